"""Forecasts for particular subjects: when each will fail, and how many will fail within some period.

A row fails when its cumulative hazard since `given`, the time at which it is known to be alive, reaches a standard
exponential *threshold*. With competing risks it fails at the first of the times that the causes give.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._checks.continued_rows import warn_if_averaging_start_stop_rows
from .._input.arguments import Seed, check_prob, make_generator
from .._input.labels import is_unlabelled
from .._input.outcome import Outcome
from .._input.pairing import pair_by_position
from .._input.rows import NO_GROUP, Rows
from .._posterior.blocks import memory_blocks
from .._posterior.competing import CauseRows
from .._posterior.extrapolation import warn_if_past_thin_end, warn_past_follow_up
from .._posterior.fit import Fitted
from .._posterior.incomplete import conditioned_on_outcomes
from .._posterior.survival_times import passage_times, row_blocks
from .._warnings import warn
from .._wrappers import unwrap
from ..exceptions import ExtrapolationWarning
from ._reading import fit_of

# `expected_events` warns if more than this share of the expected events come after the follow-up.
_MOST_SHARE_PAST_FOLLOW_UP = 0.25
# A forecast warns if a row starts before the earliest training entry by more than this share of the follow-up.
_LONG_BEFORE_ENTRY = 0.1
# A forecast warns if more than this share of the rows are survivors in frailty groups that the training data lacked.
_MOST_SHARE_OF_NEW_SURVIVORS = 0.1
# `sample_times` refuses to return more times than this, which would take 4 GB.
_MOST_TIMES = 500_000_000


def sample_times(model: Any, X: Any, *, given: Any = None, random_state: Seed = None) -> np.ndarray:
    """Simulate the event time of each row, once in every posterior draw.

    Each draw gives one possible future for all the rows together. So anything that you compute within a draw, such as
    the date of the 300th event, varies over the draws by both the uncertainty of the model and the play of chance.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        With :class:`~bayessurv.CompetingRisks`, the times are those of a failure from any cause.
    X : array-like, or None for a covariate-free model
        A row for each subject. None stands for one row, or for one row for each time in `given`. Rows with the same new
        frailty label form one group, whose fates are linked. Missing values are imputed in the light of each row's
        survival until `given`.
    given : float, or array-like of shape (n_samples,), optional
        The time at which each row is known to be alive, such as its age now, or its time in the study so far. The
        default is the earliest entry in the training data, or in the row's stratum.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None

    Returns
    -------
    ndarray of shape (n_draws, n_samples)
        The times are on the clock of ``y``, so subtract `given` for the time that remains. They are neither censored
        nor rounded. A time beyond 100 T, where T is the last training time, is ``inf``. Times past the follow-up rest
        on the model's ``tail``, and give no warning. Under a gamma process, rows tie only at the training event
        times. Those that fail at any other shock get times that are very close, but not equal.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import sample_times
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> weeks = sample_times(model, X[:5], given=26, random_state=0)
    >>> weeks.shape, bool(weeks.min() > 26)
    ((4000, 5), True)
    """
    fit = fit_of(model, "sample_times")
    rows, alive_at = _read_subjects(model, fit, X, given)
    if fit.n_draws * len(rows) > _MOST_TIMES:
        raise ValueError(
            f"{fit.n_draws:,} draws of {len(rows):,} rows are more than the limit of {_MOST_TIMES:,} times. Pass "
            f"Posterior(model).thinned({max(_MOST_TIMES // len(rows), 1)}), or use expected_events for a count."
        )
    warn_if_past_thin_end(np.inf, fit.axis, fit.limiting_strata(rows))
    rng = make_generator(random_state)
    times = np.full((fit.n_draws, len(rows)), np.inf)
    for curves, cause_rows in fit.by_hazard(rows):
        for subjects in row_blocks(curves, cause_rows, alive_at):
            thresholds = rng.exponential(size=(len(subjects), fit.n_draws))
            found = passage_times(subjects, thresholds, fit.axis, lambda times: times.max(axis=1))
            times[:, subjects.places] = np.minimum(times[:, subjects.places], found.T)
    return times


def expected_events(model: Any, X: Any, within: Any, *, given: Any = None, prob: float = 0.95) -> pd.DataFrame:
    """Return how many of the rows will fail within a period, with a prediction interval for that count.

    Each row fails at most once. For recurrent events, use ``average(..., kind="events")``.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        With :class:`~bayessurv.CompetingRisks`, failures from all causes count.
    X : array-like, or None for a covariate-free model
        A row for each subject who is still at risk, as in `sample_times`.
    within : float or array-like
        The lengths of the periods. Each row's period starts at that row's `given`.
    given : float, or array-like of shape (n_samples,), optional
        As in `sample_times`.
    prob : float, default=0.95
        The probability that the count falls within the interval, ends included.

    Returns
    -------
    DataFrame
        A row for each length in `within`. ``estimate`` is the posterior mean of the count. ``lower`` and ``upper`` are
        whole numbers, and allow for both the uncertainty of the model and the play of chance. They come from one
        simulated count in each posterior draw, with a fixed seed.

    Warns
    -----
    ExtrapolationWarning
        If over a quarter of the expected failures come after the follow-up.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import expected_events
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> still_free = y["week"] > 26
    >>> arrests = expected_events(model, X[still_free], within=[13, 26], given=26)
    >>> bool(arrests.loc[26, "lower"] < y["arrest"][still_free].sum() < arrests.loc[26, "upper"])
    True
    """
    check_prob(prob)
    fit = fit_of(model, "expected_events")
    rows, alive_at = _read_subjects(model, fit, X, given)
    periods = fit.axis.read(within, "within")
    if X is None and not np.ndim(given):
        warn("X is None, so the count is for one subject. For n subjects, pass given with n times, as np.zeros(n).")
    # Row i's periods end at ends[:, i].
    ends = fit.axis.read((periods[:, None] + alive_at).ravel(), "given + within").reshape(len(periods), len(rows))
    strata = fit.limiting_strata(rows)
    last_ends, follow_up = ends.max(axis=0, initial=0), fit.axis.follow_up(strata)
    warn_if_past_thin_end(last_ends, fit.axis, strata)
    means, counts = np.zeros(len(periods)), np.zeros((len(periods), fit.n_draws))
    mean_within_follow_up = 0.0
    rng = np.random.default_rng(0)
    for block in memory_blocks(len(rows), fit.n_draws):
        # All periods share the thresholds, so a longer period never has a lower count.
        thresholds = rng.exponential(size=(len(alive_at[block]), fit.n_draws))
        all_ends = np.vstack([np.minimum(last_ends, follow_up)[block], ends[:, block]])
        cumulative_hazards = fit.cumulative_hazards(rows[block], alive_at[block], all_ends)
        mean_within_follow_up += _mean_count(next(cumulative_hazards))
        for index, cumulative in enumerate(cumulative_hazards):
            means[index] += _mean_count(cumulative)
            counts[index] += (cumulative > thresholds).sum(axis=0)
    if mean_within_follow_up < (1 - _MOST_SHARE_PAST_FOLLOW_UP) * means.max(initial=0):
        what = f"{1 - mean_within_follow_up / means.max():.0%} of the failures expected within {periods.max():g} come"
        advice = "Shorter periods, or younger subjects, rely less on that."
        warn_past_follow_up(what, fit, strata[last_ends > follow_up], advice)
    lower, upper = np.quantile(counts, [(1 - prob) / 2, (1 + prob) / 2], axis=1, method="inverted_cdf")
    return pd.DataFrame({"estimate": means, "lower": lower, "upper": upper}, pd.Index(periods, name="within"))


def _mean_count(cumulative_hazards: np.ndarray) -> float:
    """Return the posterior mean of the number of failures, from the rows' cumulative hazards (rows, draws)."""
    return float(-np.expm1(-cumulative_hazards).sum(axis=0).mean())


def _read_subjects(model: Any, fit: Fitted, X: Any, given: Any) -> tuple[Rows, np.ndarray]:
    """Return the rows of `X` as separate subjects, and the time at which each is known to be alive.

    Survivors tend to be of low risk, so missing values are imputed in the light of each row's survival until then.
    """
    (given,) = pair_by_position(X, given=given)
    rows, alive_at = fit.read_subjects(unwrap(model, X)[1], given)
    warn_if_averaging_start_stop_rows(fit.rows_and_subjects, len(rows))
    hazards = [(curves, _with_unlabelled_apart(part)) for curves, part in fit.by_hazard(rows.as_separate_subjects())]
    parts = [part for _, part in hazards]
    origins = fit.axis.read_given(None, rows.strata)
    _warn_of_given(fit, parts[0], alive_at, origins)
    if (alive_at > origins)[rows.incomplete].any():
        survived = Outcome.exact(np.zeros(len(rows), bool), alive_at, np.minimum(origins, alive_at))
        parts = conditioned_on_outcomes([(curves, part, survived) for curves, part in hazards])
    return (CauseRows.of(parts) if isinstance(rows, CauseRows) else parts[0]), alive_at


def _with_unlabelled_apart(rows: Rows) -> Rows:
    """Return the rows with each one whose frailty label is missing in a new group by itself."""
    unlabelled = is_unlabelled(rows.groups)
    reference = None if rows.reference is None else _with_unlabelled_apart(rows.reference)
    return replace(rows, groups=rows.groups - unlabelled * unlabelled.cumsum(), reference=reference)


def _warn_of_given(fit: Fitted, rows: Rows, alive_at: np.ndarray, origins: np.ndarray) -> None:
    """Warn if rows start long before the earliest training entries, `origins`, or after them in an unseen group."""
    too_early = origins - alive_at > _LONG_BEFORE_ENTRY * (fit.axis.last_time - origins)
    if too_early.any():
        warn(
            f"In {too_early.sum()} of {len(rows)} rows, given is long before the earliest training entry at "
            f"{origins[too_early].max():g}. The data say nothing of the hazard until then. Pass only rows that old.",
            ExtrapolationWarning,
        )
    new_survivors = (rows.groups < NO_GROUP) & (alive_at > origins)
    if new_survivors.mean() > _MOST_SHARE_OF_NEW_SURVIVORS:
        warn(
            f"{new_survivors.sum()} of {len(rows)} rows are survivors in frailty groups that `fit` did not see. Their "
            "survival so far is not taken as a sign of low frailty, so too many failures are forecast. Refit with "
            "these groups in the training data, and with these rows censored at given."
        )
