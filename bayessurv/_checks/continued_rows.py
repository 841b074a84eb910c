"""Telling whether rows continue one another, as one subject's rows in a start-stop table do.

The outcome does not identify subjects. A row *continues* another if it enters at the time at which the other ends. Only
a *late* entry, which is one after the table's earliest entry, can continue a row. An entry and an end *match* if their
times are equal. With rounded times that also happens by chance, so further evidence is needed. A *clue* is that the two
rows are adjacent in the table, or that they have equal covariates.
"""

from dataclasses import replace

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._warnings import warn

# A table counts as start-stop if at least this share of its rows continue another. Fewer such rows hardly change an
# average of predictions over the rows.
_LEAST_SHARE_OF_ROWS = 0.1
# An event should end a subject's follow-up. A warning is given if at least this share of the events are continued.
_LEAST_SHARE_OF_EVENTS = 0.05
# The warning also needs at least this many continued events.
_LEAST_EVENTS = 3
# The share that "most" means below, as in "most ends match an entry" and "a clue holds for most entries".
_MAJORITY = 0.5
# Matching times count as evidence without any clue only if there are at least this many matches.
_LEAST_MATCHES = 15
# The number of entries with a clue must exceed the number expected by chance. The margin required is _ERRORS_BY_CHANCE
# Poisson standard errors plus _COUNT_BY_CHANCE entries.
_ERRORS_BY_CHANCE = 4
_COUNT_BY_CHANCE = 2
# Two tables have about as many rows if the numbers are within this relative difference.
_ABOUT_AS_MANY = 0.25


def count_subjects(rows: Rows, y: Outcome) -> tuple[int, int] | None:
    """Return the number of rows and the estimated number of subjects, or None if few rows continue another."""
    n_continuing = max(_count_continuing(rows, y, ending) for ending in (~y.event, np.ones(len(y), bool)))
    return (len(y), len(y) - n_continuing) if n_continuing >= _LEAST_SHARE_OF_ROWS * len(y) else None


def start_stop_size(counts: tuple[int, int] | None, *sizes: int) -> int:
    """Return the size of a table that seems to have the training table's start-stop rows, or zero if none does.

    `counts` has the training table's numbers of rows and of subjects, or is None if it is no start-stop table. `sizes`
    has the number of rows of each table to judge.

    Only the size nearest to the number of training rows is judged. It must be about the number of training rows, and no
    nearer to the number of subjects than to the number of training rows.
    """
    if counts is None:
        return 0
    n_training, n_subjects = counts
    n_rows = min(sizes, key=lambda size: abs(size - n_training))
    return n_rows if abs(n_rows - n_training) <= min(_ABOUT_AS_MANY * n_training, abs(n_rows - n_subjects)) else 0


def warn_if_averaging_start_stop_rows(counts: tuple[int, int] | None, *sizes: int) -> None:
    """Warn if predictions seem to be averaged over the start-stop rows of the training table, not over subjects.

    The arguments are those of `start_stop_size`.
    """
    if n_rows := start_stop_size(counts, *sizes):
        assert counts is not None
        n_training, n_subjects = counts
        warn(
            f"The {n_training} training rows seem to be the start-stop rows of about {n_subjects} subjects. If these "
            f"{n_rows} rows are such rows too, their average counts a long survivor many times, and overstates "
            "survival. Pass one row for each subject. Its covariates are then held fixed for good. If they changed "
            "during the study, that is not the study's survival: for that, fit the model to the baseline values alone, "
            "or see plot_survival(model, X, y)."
        )


def warn_if_rows_go_on_after_events(rows: Rows, y: Outcome, causes: np.ndarray) -> None:
    """Warn if many rows continue a row that ended in an event. `causes` has each row's cause as an integer."""
    endings = [y.event, *(y.event & (causes == code) for code in np.unique(causes[y.event]))]
    n_continuing = max(_count_continuing(rows, y, ending) for ending in endings)
    if n_continuing >= max(_LEAST_SHARE_OF_EVENTS * y.event.sum(), _LEAST_EVENTS):
        warn(
            f"About {n_continuing} rows of y enter at the time of another row's event, as in an illness-death or other "
            "multi-state table. CompetingRisks takes every event as the end of a subject's follow-up, so its "
            "incidences are wrong for such a table. Keep only each subject's rows up to the first event."
        )


def _count_continuing(rows: Rows, y: Outcome, ending: np.ndarray) -> int:
    """Return the number of rows that continue a row marked in the mask `ending`, by the clue that finds the most.

    Return zero if chance could explain the evidence.
    """
    late = y.entry > y.entry.min()
    if not (late.any() and ending.any()):
        return 0
    time_codes = np.unique(np.r_[y.entry[late], y.time[ending]], return_inverse=True)[1]
    entries, ends = _counts_by_code(time_codes, late.sum())
    # A time with 3 entries and 5 ends gives 3 matches, since each end is continued at most once, and 15 possible pairs.
    n_matched = np.minimum(entries, ends).sum()
    n_pairs = (entries * ends.astype(float)).sum()
    if not n_matched:
        return 0
    # The times alone suffice if every late entry matches an end, and most ends at those times match an entry.
    if n_matched >= max(late.sum(), _MAJORITY * ends[entries > 0].sum(), _LEAST_MATCHES):
        return int(n_matched)
    # The first clue is that a row enters when the row just above it ends.
    n_adjacent = (ending[:-1] & (y.entry[1:] == y.time[:-1]) & late[1:]).sum()
    # The second clue is that a row enters when a row with equal covariates, stratum and frailty group ends.
    # Values that are missing in both rows count as equal.
    row_keys = np.nan_to_num(replace(rows, completions=None).sort_keys())
    covariate_codes = np.unique(row_keys, axis=0, return_inverse=True)[1].ravel()
    keys = np.r_[covariate_codes[late], covariate_codes[ending]] * len(entries) + time_codes
    n_alike = np.minimum(*_counts_by_code(np.unique(keys, return_inverse=True)[1], late.sum())).sum()
    chance_alike = ((np.bincount(covariate_codes) / len(y)) ** 2).sum()
    # Each clue has its observed count, and the expected number of possible pairs that show it by chance.
    clues = (n_adjacent, n_pairs / len(y)), (n_alike, n_pairs * chance_alike)
    return int(max(count if _beyond_chance(count, expected, n_matched) else 0 for count, expected in clues))


def _beyond_chance(count: int, expected_pairs: float, n_matched: int) -> bool:
    """Return whether a clue holds for far more of the `n_matched` entries than chance would explain.

    `count` is the number of entries with the clue, and `expected_pairs` is the number of pairs of an entry and an end
    that would show it by chance. The clue must also hold for most of the entries that chance leaves unexplained.
    """
    # An entry may be in several chance pairs, so this is the expected number of entries that are in at least one.
    by_chance = -n_matched * np.expm1(-expected_pairs / n_matched)
    return bool(
        count - by_chance
        > max(_COUNT_BY_CHANCE + _ERRORS_BY_CHANCE * by_chance**0.5, _MAJORITY * (n_matched - by_chance))
    )


def _counts_by_code(codes: np.ndarray, n_entries: int) -> tuple[np.ndarray, np.ndarray]:
    """Return how often each integer code occurs among the entries, and how often among the ends.

    The first `n_entries` of the `codes` belong to entries, and the rest to ends.
    """
    n_codes = codes.max() + 1
    return np.bincount(codes[:n_entries], minlength=n_codes), np.bincount(codes[n_entries:], minlength=n_codes)
