"""The times that were meant, from those that rounding left."""

from typing import Any

import numpy as np

# Relative differences within which two times are one.
SAME_TIME = 1e-8
SAME_TIME_IN_FLOAT32 = 3e-7  # a few roundings of 6e-8

# A unit of time may be cut into so many parts: 12 for months in years, and 1461 for days in years of 365.25.
_PARTS_OF_A_UNIT = np.r_[10 ** np.arange(5), 2:10_000]
_MOST_CHANCE_FIT = 0.25  # that any one time lies on a grid. A finer grid proves nothing.

_ZERO_FROM_SAS = 16.0**-65  # what `pandas.read_sas` makes of a zero in a transport file


def restore_zeros(values: np.ndarray) -> np.ndarray:
    """Return a copy of the floats in which a zero that was read from a SAS transport file is zero again."""
    return np.where(values == _ZERO_FROM_SAS, 0.0, values)


def restore_recorded(times: np.ndarray, dtype: Any) -> tuple[np.ndarray, float]:
    """From a column's floats and the type that it had: the times as float64 would hold them, and their tolerance.

    Times that were once float32, as `Surv.from_arrays` leaves them, are known by their bits.
    """
    fractional = times[np.isfinite(times) & (times != times.round())]
    if not len(fractional) or not (_is_narrow(dtype) or _were_float32(times, fractional)):
        return times, SAME_TIME
    times = _as_decimals(times, dtype)
    parts = _grid_of(np.unique(abs(times[np.isfinite(times)])))
    return (times * parts).round() / parts if parts else times, SAME_TIME_IN_FLOAT32


def restore_each(times: np.ndarray, dtype: Any) -> tuple[np.ndarray, float]:
    """The same for times that are asked for, of which none may change how another is read."""
    return (_as_decimals(times, dtype), SAME_TIME_IN_FLOAT32) if _is_narrow(dtype) else (times, SAME_TIME)


def merge_near_equal(times: np.ndarray, tolerance: float = SAME_TIME) -> np.ndarray:
    """Give times that differ only by rounding one value."""
    distinct, index = np.unique(times, return_inverse=True)
    done = 0
    for start in np.flatnonzero(np.diff(distinct) <= tolerance * distinct[1:]).tolist():
        if start >= done:
            # Measured from the group's first time, or a dense run of times would collapse into one.
            done = start + 1 + int(np.searchsorted(distinct[start + 1 :], distinct[start] * (1 + tolerance), "right"))
            # The value that prints shortest is the one that was meant: 0.3, not 0.30000000000000004.
            distinct[start:done] = min(distinct[start:done].tolist(), key=lambda time: len(repr(time)))
    return distinct[index]


def snap(times: np.ndarray, known: np.ndarray, tolerance: float = SAME_TIME) -> np.ndarray:
    """Replace each time by the one among the sorted `known` that it equals up to rounding."""
    if not len(known):
        return times
    after = np.searchsorted(known, times).clip(max=len(known) - 1)
    before = (after - 1).clip(min=0)
    nearest = known[np.where(times - known[before] < known[after] - times, before, after)]
    return np.where(abs(times - nearest) <= tolerance * nearest, nearest, times)


def _is_narrow(dtype: Any) -> bool:
    return _float_bytes(dtype) < 8


def _float_bytes(dtype: Any) -> int:
    """Of a type of NumPy or pandas, and 8 if it is no float or does not say."""
    return getattr(dtype, "itemsize", 8) if dtype.kind == "f" else 8


def _were_float32(times: np.ndarray, fractional: np.ndarray) -> bool:
    """All fit into one, and some fill it, as halves and quarters of a unit do not."""
    with np.errstate(over="ignore"):
        if not np.array_equal(times.astype(np.float32), times, equal_nan=True):
            return False
    return bool(((np.frexp(fractional)[0] * 2**16 % 1 != 0) & (fractional * 2**8 % 1 != 0)).any())


def _grid_of(distinct: np.ndarray) -> int:
    """Into how many parts the unit is cut, if all these ordered times are whole parts up to rounding; or else zero."""

    def are_whole(multiples: np.ndarray) -> np.ndarray:
        return abs(multiples - multiples.round()) <= SAME_TIME_IN_FLOAT32 * multiples

    parts = _PARTS_OF_A_UNIT[2 * SAME_TIME_IN_FLOAT32 * distinct[-1] * _PARTS_OF_A_UNIT <= _MOST_CHANCE_FIT]
    for time in distinct[:: len(distinct) // 20 + 1]:
        parts = parts[are_whole(time * parts)]
    return next((int(each) for each in parts[:20] if are_whole(distinct * each).all()), 0)


def _as_decimals(times: np.ndarray, dtype: Any) -> np.ndarray:
    """Each as the decimal that rounds to it, if that is short enough for its type to hold."""
    narrow = np.float16 if _float_bytes(dtype) == 2 else np.float32
    restored, digits = times, np.finfo(narrow).precision
    with np.errstate(all="ignore"):  # zeros and infinities give NaN, and so stay as they are
        for n_digits in (digits + 1, digits):
            scale = 10.0 ** (n_digits - 1 - np.floor(np.log10(abs(times)))).clip(min=0)
            decimals = (times * scale).round() / scale
            restored = np.where(decimals.astype(narrow) == times, decimals, restored)
    return restored
