"""Telling whether rows continue one another, as one subject's rows in a start-stop table do.

The outcome names no subjects. A row continues another if it enters at the time at which the other ends. With rounded
times that also happens by chance, so further evidence is needed.
"""

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._warnings import warn

_LEAST_SHARE_OF_ROWS = 0.1  # that continue another. Fewer hardly move an average.
_LEAST_SHARE_OF_EVENTS, _LEAST_EVENTS = 0.05, 3  # after which a row goes on
_MOST, _LEAST_MATCHES = 0.5, 15
_ERRORS_BY_CHANCE, _COUNT_BY_CHANCE = 4, 2  # a clue must pass its chance count by so many errors, and so many more
_ABOUT_AS_MANY = 0.25  # relative difference between two numbers of rows


def count_subjects(rows: Rows, y: Outcome) -> tuple[int, int] | None:
    """Return the numbers of rows and of subjects, or None if few rows continue another."""
    n_continuing = max(_count_continuing(rows, y, ending) for ending in (~y.event, np.ones(len(y), bool)))
    return (len(y), len(y) - n_continuing) if n_continuing >= _LEAST_SHARE_OF_ROWS * len(y) else None


def warn_if_averaging_start_stop_rows(counts: tuple[int, int] | None, *sizes: int) -> None:
    """Warn if a table to be averaged has about as many rows as the fit had. `counts` is from `count_subjects`."""
    if counts is None:
        return
    n_training, n_subjects = counts
    n_rows = min(sizes, key=lambda size: abs(size - n_training))
    if abs(n_rows - n_training) <= min(_ABOUT_AS_MANY * n_training, abs(n_rows - n_subjects)):
        warn(
            f"The {n_training} training rows seem to be the start-stop rows of about {n_subjects} subjects. If these "
            f"{n_rows} rows are such rows too, their average counts a long survivor many times, and overstates "
            "survival. Pass one row for each subject. Its covariates are then held fixed for good. If they changed "
            "during the study, that is not the study's survival: for that, fit the model to the baseline values alone, "
            "or see plot_survival(model, X, y)."
        )


def warn_if_rows_go_on_after_events(rows: Rows, y: Outcome, causes: np.ndarray) -> None:
    """Warn if many rows continue one that ended in an event. `causes` has the code of each row's ending."""
    endings = [y.event, *(y.event & (causes == code) for code in np.unique(causes[y.event]))]
    n_continuing = max(_count_continuing(rows, y, ending) for ending in endings)
    if n_continuing >= max(_LEAST_SHARE_OF_EVENTS * y.event.sum(), _LEAST_EVENTS):
        warn(
            f"About {n_continuing} rows of y enter at the time of another row's event, as in an illness-death or other "
            "multi-state table. CompetingRisks takes every event as the end of a subject's follow-up, so its "
            "incidences are wrong for such a table. Keep only each subject's rows up to the first event."
        )


def _count_continuing(rows: Rows, y: Outcome, ending: np.ndarray) -> int:
    """Count the rows that continue one of the rows marked `ending`, by the clue that finds the most."""
    late = y.entry > y.entry.min()
    if not (late.any() and ending.any()):
        return 0
    time_codes = np.unique(np.r_[y.entry[late], y.time[ending]], return_inverse=True)[1]
    entries, ends = _counts_by_code(time_codes, late.sum())
    n_matched, n_pairs = np.minimum(entries, ends).sum(), (entries * ends.astype(float)).sum()
    if not n_matched:
        return 0
    # In any order of the rows: every late entry matches an end, and most ends at those times match an entry.
    if n_matched >= max(late.sum(), _MOST * ends[entries > 0].sum(), _LEAST_MATCHES):
        return int(n_matched)
    # A row enters when the row just before it ends.
    n_adjacent = (ending[:-1] & (y.entry[1:] == y.time[:-1]) & late[1:]).sum()
    # A row enters when a row with the same covariates ends.
    kinds = np.unique(rows.sort_keys(), axis=0, return_inverse=True)[1].ravel()
    keys = np.r_[kinds[late], kinds[ending]] * len(entries) + time_codes
    n_alike = np.minimum(*_counts_by_code(np.unique(keys, return_inverse=True)[1], late.sum())).sum()
    chance_alike = ((np.bincount(kinds) / len(y)) ** 2).sum()
    clues = (n_adjacent, n_pairs / len(y)), (n_alike, n_pairs * chance_alike)
    return int(max(count if _beyond_chance(count, expected, n_matched) else 0 for count, expected in clues))


def _beyond_chance(count: int, expected_pairs: float, n_matched: int) -> bool:
    """Return whether a clue holds for far more of the matched entries than so many chance pairs would explain."""
    by_chance = -n_matched * np.expm1(-expected_pairs / n_matched)  # an entry may be in several pairs
    return bool(
        count - by_chance > max(_COUNT_BY_CHANCE + _ERRORS_BY_CHANCE * by_chance**0.5, _MOST * (n_matched - by_chance))
    )


def _counts_by_code(codes: np.ndarray, n_entries: int) -> tuple[np.ndarray, np.ndarray]:
    """Count the codes of the entries, which come first, and those of the ends."""
    n_codes = codes.max() + 1
    return np.bincount(codes[:n_entries], minlength=n_codes), np.bincount(codes[n_entries:], minlength=n_codes)
