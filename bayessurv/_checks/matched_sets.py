"""Recognising matched case-control sets and small strata, and warning if a model gets their coefficients wrong.

A *group* is a stratum, or the rows that share a frailty. `codes` has the index of each row's group.
"""

from typing import NamedTuple

import numpy as np

from .._input.labels import ADVICE_FOR_MATCHED_SETS, listed
from .._input.outcome import Outcome
from .._input.weights import are_fractional
from .._numerics.blas import single_threaded_blas
from .._risk_sets.partial_likelihood import PartialLikelihood
from .._risk_sets.stacked import stacked_sets
from .._risk_sets.training import TrainingData
from .._warnings import warn

# From this number of strata on, the priors of their baselines add up to enough to bias the coefficients.
MANY_GROUPS = 15
# The exact conditional likelihood of a set costs its cases times its subjects. A set always gets it with up to
# _FEW_CASES cases, and larger sets get it while their costs add up to at most _MOST_EXTRA_COST.
_FEW_CASES = 50
_MOST_EXTRA_COST = 2_000_000
# With more cases than this the exact likelihood could overflow, and it lists at most this many subjects of one set.
_MOST_CASES = 500
_MOST_SUBJECTS = 10_000
# At least this share of the groups must look like matched sets, since the others may have lost their cases or their
# controls. In an ordinary cohort, at most half of the groups have exactly one event by chance.
_LEAST_SHARE_OF_SETS = 0.7
# Up to this share of the groups may have events at several times, or be too large, without making the table a cohort.
_MOST_SHARE_OF_EXCEPTIONS = 0.1
# Fewer groups than this could look like matched sets by chance, so they count as such only if all times are equal.
_LEAST_SETS = 5
# Efron's rule draws a warning only if the `tie_share` is above this.
_LEAST_TIE_SHARE = 0.1
# Frailty groups or clusters with more events than this more likely belong to a cohort that was examined once.
_MOST_CASES_IN_GROUP = 5
# Information below this size, for each event, is rounding error.
_ROUNDING = 1e-10


class Groups(NamedTuple):
    """How the events lie in the groups. Each array has an entry for each group that has rows."""

    n_cases: np.ndarray
    # Whether the group has events, all at one time.
    has_one_time: np.ndarray
    # The number of subjects without an event who are at risk at the time of the group's first event.
    n_controls: np.ndarray
    # Whether the whole table has a single time, as is usual for matched sets.
    has_single_time: bool

    @classmethod
    def of(cls, codes: np.ndarray, y: Outcome) -> "Groups":
        groups, group = np.unique(codes, return_inverse=True)
        first_event, last_event = np.full(len(groups), np.inf), np.zeros(len(groups))
        np.minimum.at(first_event, group[y.event], y.time[y.event])
        np.maximum.at(last_event, group[y.event], y.time[y.event])
        is_control = ~y.event & (y.entry <= first_event[group]) & (y.time >= first_event[group])
        counts = 1 if are_fractional(y.weights) else y.weights
        n_cases, n_controls = (np.bincount(group, rows * counts) for rows in (y.event, is_control))
        return cls(n_cases, first_event == last_event, n_controls, not np.ptp(np.r_[y.lower, y.time]))

    def n_matched(self, allowed: np.ndarray | bool = True) -> int:
        """Return the number of groups that look like matched sets, or zero if the table does not.

        Only the groups in the mask `allowed` can count as sets.
        """
        matched = self.has_one_time & (self.n_controls > 0) & allowed
        is_incomplete = (self.n_cases == 0) | (self.has_one_time & (self.n_controls == 0))
        are_enough = matched.sum() >= max(
            2 if self.has_single_time else _LEAST_SETS, _LEAST_SHARE_OF_SETS * len(matched)
        )
        are_few_exceptions = np.mean(~(matched | is_incomplete)) <= _MOST_SHARE_OF_EXCEPTIONS
        return int(matched.sum()) if are_enough and are_few_exceptions else 0

    @property
    def are_exact_sets(self) -> bool:
        """Whether the groups look like matched sets that can get the exact conditional likelihood."""
        return self.n_matched(allow_exact_likelihood(self.n_cases, self.n_cases + self.n_controls)) > 0

    @property
    def have_cases_at_one_time(self) -> bool:
        """Whether nearly every group with several events has them at one time, so that their order is unknown.

        That also holds for matched sets of which many have lost their cases or their controls.
        """
        several = self.n_cases > 1
        return bool(self.has_one_time[several].sum() >= (1 - _MOST_SHARE_OF_EXCEPTIONS) * several.sum())


def allow_exact_likelihood(n_cases: np.ndarray, n_subjects: np.ndarray) -> np.ndarray:
    """Return a mask of the sets, with these numbers of cases and of all subjects, whose exact likelihood is quick."""
    is_possible = (n_cases <= _MOST_CASES) & (n_subjects <= _MOST_SUBJECTS)
    extra_cost = (1.0 * n_cases * n_subjects)[is_possible & (n_cases > _FEW_CASES)].sum()
    return is_possible & ((n_cases <= _FEW_CASES) | (extra_cost <= _MOST_EXTRA_COST))


def tie_share(y: Outcome, codes: np.ndarray) -> float:
    """Return the share of its stratum's risk set with which an event is tied, on average over the events.

    Efron's rule shrinks the coefficients by about the square of this share (benchmarks/small_strata.py).
    """
    y = (y.unweighted if are_fractional(y.weights) else y).with_events_at_zero_moved(np.finfo(float).tiny)
    sets = stacked_sets(y, codes)[1]
    return float((sets.ties * ((sets.ties - 1) / sets.n_at_risk[sets.n_events > 0])).sum() / max(y.n_events, 1))


def are_too_coarse_for_efron(y: Outcome, codes: np.ndarray, groups: Groups) -> bool:
    """Return whether Efron's rule would bias the coefficients more than a piecewise baseline for each stratum would.

    The baselines' relative bias is about 1.5 divided by the mean number of events in a stratum.
    """
    return bool(tie_share(y, codes) ** 2 * groups.n_cases.mean() > 1.5)


def warn_of_large_ties(y: Outcome, codes: np.ndarray) -> None:
    """Warn if Efron's rule would shrink a coefficient of ordinary size by more than a standard error."""
    share = tie_share(y, codes)
    if share > _LEAST_TIE_SHARE and share**2 * Groups.of(codes, y).n_cases.sum() ** 0.5 > 1:
        warn(
            f"The times are so coarse that an event is tied with {share:.0%} of its stratum's risk set. So many strata "
            "need the partial likelihood, and its rule for ties, Efron's, then pulls the coefficients toward zero by "
            f"roughly {share**2:.0%}. Use finer times, or pass the column as `frailty` or `cluster` in place "
            "of `strata`."
        )


def warn_of_matched_groups(codes: np.ndarray, y: Outcome, argument: str) -> None:
    """Warn if the groups of `argument`, which is "frailty" or "cluster", look like matched case-control sets."""
    groups = Groups.of(codes, y)
    if len(groups.n_cases) >= MANY_GROUPS and (n_matched := groups.n_matched(groups.n_cases <= _MOST_CASES_IN_GROUP)):
        _warn_of_matched_sets(n_matched, groups, argument, ADVICE_FOR_MATCHED_SETS)


def warn_of_counted_sets(strata: np.ndarray, y: Outcome) -> None:
    """Warn if the counts in `y` seem to say how often each matched set occurs. The rows must not have been merged."""
    if are_fractional(y.weights) or y.weights.max() == 1 or not strata.any():
        return
    is_one_count_a_set = len(np.unique(np.c_[strata, y.weights], axis=0)) == len(np.unique(strata))
    if is_one_count_a_set and Groups.of(strata, y).n_matched():
        warn(
            "Each stratum looks like a matched set, and has one sample_weight for all its rows. A count repeats a row "
            "within its set, which makes one large set, and not several. If the counts say how often each set occurs, "
            "the coefficients are wrong: repeat each set's rows under new labels, and leave out sample_weight."
        )


def warn_of_strata(data: TrainingData, conditions_on_one_case: bool, small_strata_bias: bool) -> None:
    """Warn if the strata look like matched sets, or are so small that their baselines bias the coefficients.

    `conditions_on_one_case` says whether the model's priors give the conditional likelihood of a set with one case.
    Small strata draw no warning unless `small_strata_bias`. That is false under a user's prior for the baselines, which
    is meant to pull, and for coupled strata, which share one prior.
    """
    groups = Groups.of(data.rows.strata, data.y)
    n_strata = len(groups.n_cases)
    if n_matched := groups.n_matched():
        if not groups.are_exact_sets:
            advice = "sets this large need logistic regression with a term for each set, in another package."
            _warn_of_matched_sets(n_matched, groups, "strata", advice)
        elif not (conditions_on_one_case and groups.n_cases.max() <= 1):
            _warn_of_matched_sets(n_matched, groups, "strata", ADVICE_FOR_MATCHED_SETS)
    # Measured in standard errors, the bias is about sqrt(n_strata / mean events in a stratum).
    elif small_strata_bias and n_strata >= MANY_GROUPS and groups.n_cases.mean() < n_strata:
        advice = f"Pass the column as `{'cluster' if data.design.is_robust else 'frailty'}` in place of `strata`."
        needs_rates = data.y.given_as_bounds or data.design.has_background_or_cure or data.external
        if not (needs_rates or are_too_coarse_for_efron(data.y, data.rows.strata, groups)):
            advice += " Or use PiecewiseExponentialPH(strata=...) with its default priors, which is stratified Cox."
        warn(
            f"The {n_strata:,} strata have only {groups.n_cases.sum():g} events together, so the priors of their "
            f"baselines bias the coefficients and narrow their intervals. {advice}"
        )


def warn_of_matching_columns(data: TrainingData) -> None:
    """Warn of coefficients about which the partial likelihood says nothing, alone or in some combination."""
    columns = np.flatnonzero(data.columns.spread)
    if not 0 < len(columns) < data.y.n_events:
        return
    with single_threaded_blas():
        likelihood = PartialLikelihood(data, columns)
        information = likelihood.expand(np.zeros(len(likelihood.design))).information
        # This matrix carries the information from the likelihood's axes to the standardised columns.
        loadings = likelihood.basis * data.columns.spread[columns, None] * likelihood.variances
        values, directions = np.linalg.eigh(loadings @ information @ loadings.T)
    is_unknown = (directions[:, values < _ROUNDING * data.y.n_events] ** 2).sum(axis=1) > _ROUNDING**0.5
    if names := [data.design.names[column] for column in columns[is_unknown]]:
        warn(
            f"The data cannot tell the effect of {listed(names)}, so the interval is largely that of the prior. Among "
            "the rows at risk with a case, each is constant, as a matching variable is, or follows from the other "
            "columns. Leave one out, or keep only its interactions. Check also that no control's time is before its "
            "case's."
        )


def _warn_of_matched_sets(n_matched: int, groups: Groups, argument: str, advice: str) -> None:
    warn(
        f"{n_matched:,} of the {len(groups.n_cases):,} groups of `{argument}` look like matched case-control sets: "
        "each has its cases at one time, and controls at risk then. If the sets were chosen to have a case, this fit's "
        f"coefficients are wrong, and {advice}"
    )
