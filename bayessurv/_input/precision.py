"""Recovering the times that the user meant from times that carry floating-point error.

Ties matter in survival data, so 0.1 + 0.2 must count as the same time as 0.3, and so must 0.3 stored as float32. A
*tolerance* is the relative difference within which two times count as equal. A *grid* is the set of multiples of 1 / n,
for a whole number n.
"""

from typing import Any

import numpy as np

# The tolerance for times in float64.
SAME_TIME = 1e-8
# The tolerance for times in float32 allows for a few rounding errors of 6e-8 each.
SAME_TIME_IN_FLOAT32 = 3e-7

# Times may lie on a grid that cuts the unit of time into equal parts: 12 parts for months given in years, and 1461 for
# days given in years of 365.25 days. These are the numbers of parts to try, with the powers of ten first.
_PARTS_OF_A_UNIT = np.r_[10 ** np.arange(5), 2:10_000]
# A grid is tried only if an arbitrary time would lie on it, within the tolerance, with at most this probability. A
# finer grid would fit the times by chance.
_MOST_CHANCE_FIT = 0.25
# A grid is first tried on a sample of at most this many times.
_TIMES_TRIED_FIRST = 20
# At most this many of the grids that fit the sample are then tried on all the times.
_MOST_GRIDS_TRIED = 20

# `pandas.read_sas` returns this number for a zero in a SAS transport file.
_ZERO_FROM_SAS = 16.0**-65


def restore_zeros(values: np.ndarray) -> np.ndarray:
    """Return a copy of the floats in which a zero that was read from a SAS transport file is zero again."""
    return np.where(values == _ZERO_FROM_SAS, 0.0, values)


def restore_recorded(times: np.ndarray, dtype: Any) -> tuple[np.ndarray, float]:
    """Return a column of recorded times as float64 would have held them, and their tolerance.

    `times` has the column converted to float64, and `dtype` is the type that it had before. Times that were stored with
    less precision are replaced by the short decimals that round to them, such as 0.3 for 0.30000001. If they all lie
    near one grid, they are then moved onto it.

    A float64 column is treated in this way too if its values show that it was once float32, as happens when
    scikit-survival's `Surv.from_arrays` converts it.
    """
    fractional = times[np.isfinite(times) & (times != times.round())]
    if not len(fractional) or not (_is_below_float64(dtype) or _were_float32(times, fractional)):
        return times, SAME_TIME
    times = _as_decimals(times, dtype)
    parts = _parts_of_grid(np.unique(abs(times[np.isfinite(times)])))
    return (times * parts).round() / parts if parts else times, SAME_TIME_IN_FLOAT32


def restore_prediction_times(times: np.ndarray, dtype: Any) -> tuple[np.ndarray, float]:
    """Return the times at which a prediction is requested, as float64 would have held them, and their tolerance.

    `dtype` is the type that the times had before they were converted to float64. Times that were stored with less
    precision are replaced by the short decimals that round to them. No grid is sought, because one requested time must
    not change how another is read.
    """
    return (_as_decimals(times, dtype), SAME_TIME_IN_FLOAT32) if _is_below_float64(dtype) else (times, SAME_TIME)


def merge_near_equal(times: np.ndarray, tolerance: float = SAME_TIME) -> np.ndarray:
    """Return the times, with one common value for each group of times that are equal within the tolerance."""
    distinct, index = np.unique(times, return_inverse=True)
    group_end = 0
    for start in np.flatnonzero(np.diff(distinct) <= tolerance * distinct[1:]).tolist():
        if start >= group_end:
            # Distances are measured from the group's first time, or a dense run of times would collapse into one.
            group_end = (
                start + 1 + int(np.searchsorted(distinct[start + 1 :], distinct[start] * (1 + tolerance), "right"))
            )
            # The value that prints shortest is the one that was meant: 0.3, not 0.30000000000000004.
            distinct[start:group_end] = min(distinct[start:group_end].tolist(), key=lambda time: len(repr(time)))
    return distinct[index]


def snap(times: np.ndarray, known: np.ndarray, tolerance: float = SAME_TIME) -> np.ndarray:
    """Replace each time that is within the tolerance of one of the sorted `known` times by that known time."""
    if not len(known):
        return times
    after = np.searchsorted(known, times).clip(max=len(known) - 1)
    before = (after - 1).clip(min=0)
    nearest = known[np.where(times - known[before] < known[after] - times, before, after)]
    return np.where(abs(times - nearest) <= tolerance * nearest, nearest, times)


def _is_below_float64(dtype: Any) -> bool:
    return _float_bytes(dtype) < 8


def _float_bytes(dtype: Any) -> int:
    """Return the size in bytes of a float type of NumPy or pandas, or 8 if the type is no float or has no size."""
    return getattr(dtype, "itemsize", 8) if dtype.kind == "f" else 8


def _were_float32(times: np.ndarray, fractional: np.ndarray) -> bool:
    """Return whether float64 times seem to have been converted from float32.

    All the times must be exactly representable in float32. That alone proves little, since it also holds for times such
    as 2.5 and 0.25. So at least one of the `fractional` times (those that are not whole) must need more than 16
    significant bits and more than 8 binary places.
    """
    with np.errstate(over="ignore"):
        if not np.array_equal(times.astype(np.float32), times, equal_nan=True):
            return False
    return bool(((np.frexp(fractional)[0] * 2**16 % 1 != 0) & (fractional * 2**8 % 1 != 0)).any())


def _parts_of_grid(distinct: np.ndarray) -> int:
    """Return a number of parts n for which all the sorted times are multiples of 1 / n, or zero if none is found.

    The times need only be multiples within the tolerance for float32.
    """

    def are_whole(multiples: np.ndarray) -> np.ndarray:
        return abs(multiples - multiples.round()) <= SAME_TIME_IN_FLOAT32 * multiples

    parts = _PARTS_OF_A_UNIT[2 * SAME_TIME_IN_FLOAT32 * distinct[-1] * _PARTS_OF_A_UNIT <= _MOST_CHANCE_FIT]
    for time in distinct[:: len(distinct) // _TIMES_TRIED_FIRST + 1]:
        parts = parts[are_whole(time * parts)]
    return next((int(n_parts) for n_parts in parts[:_MOST_GRIDS_TRIED] if are_whole(distinct * n_parts).all()), 0)


def _as_decimals(times: np.ndarray, dtype: Any) -> np.ndarray:
    """Replace each time by the short decimal that rounds to it in float32 (or float16, if that is the `dtype`).

    A decimal is short if it has at most 7 significant digits (4 in float16), which is one more than the type always
    holds. A time without a short decimal stays as it is.
    """
    float_type = np.float16 if _float_bytes(dtype) == 2 else np.float32
    restored, digits = times, np.finfo(float_type).precision
    # Zeros and infinities give NaN here, and therefore stay as they are.
    with np.errstate(all="ignore"):
        # The shorter decimal comes last, so that it wins if both round to the time.
        for n_digits in (digits + 1, digits):
            scale = 10.0 ** (n_digits - 1 - np.floor(np.log10(abs(times)))).clip(min=0)
            decimals = (times * scale).round() / scale
            restored = np.where(decimals.astype(float_type) == times, decimals, restored)
    return restored
