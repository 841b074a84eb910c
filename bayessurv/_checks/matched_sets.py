"""Recognising matched case-control sets and small strata, and warning if a model gets their coefficients wrong.

A *group* is a stratum, or the rows that share a frailty. `codes` has the index of each row's group.
"""

from typing import NamedTuple

import numpy as np

from .._input.labels import ADVICE_FOR_MATCHED_SETS, listed
from .._input.outcome import Outcome
from .._input.weights import are_fractional
from .._risk_sets.stacked import means_within_strata, stacked_sets
from .._risk_sets.training import TrainingData
from .._warnings import warn

# From this number of strata on, the priors of their baselines add up to enough to bias the coefficients.
MANY_GROUPS = 15
# The exact conditional likelihood costs as many passes over a set's rows as the set has cases, up to this number.
MOST_CASES_FOR_EXACT = 50
# At least this share of many groups must look like matched sets. In an ordinary cohort of pairs, at most half of the
# pairs have exactly one event by chance.
_LEAST_SHARE_OF_SETS = 0.9
# With fewer than MANY_GROUPS, at least this many must look like matched sets, and at least this share. The others may
# only be incomplete sets, which lack cases or controls.
_LEAST_SETS = 5
_LEAST_SHARE_OF_FEW_SETS = 0.7
# Efron's rule draws a warning only if the `tie_share` is above this.
_LEAST_TIE_SHARE = 0.1
# Frailty groups with more events than this are more likely clusters of a cohort that was examined once.
_MOST_CASES_IN_FRAILTY_GROUP = 5


class Groups(NamedTuple):
    """How the events lie in the groups. Each array has an entry for each group that has rows."""

    n_cases: np.ndarray
    # Whether the group has events, all at one time.
    has_one_time: np.ndarray
    # Whether a row without an event is at risk at the time of the group's first event.
    has_controls: np.ndarray

    @classmethod
    def of(cls, codes: np.ndarray, y: Outcome) -> "Groups":
        groups, group = np.unique(codes, return_inverse=True)
        first_event, last_event = np.full(len(groups), np.inf), np.zeros(len(groups))
        np.minimum.at(first_event, group[y.event], y.time[y.event])
        np.maximum.at(last_event, group[y.event], y.time[y.event])
        is_control = ~y.event & (y.entry <= first_event[group]) & (y.time >= first_event[group])
        n_cases = np.bincount(group, y.event if are_fractional(y.weights) else y.event * y.weights)
        return cls(n_cases, first_event == last_event, np.bincount(group, is_control) > 0)

    def n_matched(self, most_cases: float = MOST_CASES_FOR_EXACT) -> int:
        """Return the number of groups that look like matched sets, or zero unless nearly all of them do."""
        matched = self.has_one_time & self.has_controls & (self.n_cases <= most_cases)
        if len(matched) >= MANY_GROUPS:
            return int(matched.sum()) if matched.mean() >= _LEAST_SHARE_OF_SETS else 0
        is_incomplete = (self.n_cases == 0) | (self.has_one_time & ~self.has_controls)
        enough = max(_LEAST_SETS, _LEAST_SHARE_OF_FEW_SETS * len(matched))
        return int(matched.sum()) if matched.sum() >= enough and (matched | is_incomplete).all() else 0

    @property
    def have_cases_at_one_time(self) -> bool:
        """Whether nearly every group with several events has them at one time, so that their order is unknown.

        That also holds for matched sets of which many have lost their cases or their controls.
        """
        several = self.n_cases > 1
        return bool(self.has_one_time[several].sum() >= _LEAST_SHARE_OF_SETS * several.sum())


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
            f"roughly {share**2:.0%}. Use finer times, or pass the column as `frailty` or `cluster` in place of `strata`."
        )


def warn_of_matched_frailties(data: TrainingData) -> None:
    """Warn if the frailty groups look like matched case-control sets."""
    groups = Groups.of(data.rows.groups, data.y)
    if len(groups.n_cases) >= MANY_GROUPS and (n_matched := groups.n_matched(_MOST_CASES_IN_FRAILTY_GROUP)):
        _warn_of_matched_sets(n_matched, groups, "frailty", ADVICE_FOR_MATCHED_SETS)


def warn_of_strata(data: TrainingData, conditions_on_one_case: bool, level_is_automatic: bool) -> None:
    """Warn if the strata look like matched sets, or are so small that their baselines bias the coefficients.

    `conditions_on_one_case` says whether the model's priors give the conditional likelihood of a set with one case.
    Small strata draw no warning unless `level_is_automatic`, since a user's prior for the baselines is meant to pull.
    """
    groups = Groups.of(data.rows.strata, data.y)
    n_strata = len(groups.n_cases)
    if n_matched := groups.n_matched(np.inf):
        sets_are_too_large = not groups.n_matched(MOST_CASES_FOR_EXACT)
        if sets_are_too_large:
            advice = "sets this large need logistic regression with a term for each set, in another package."
            _warn_of_matched_sets(n_matched, groups, "strata", advice)
        elif not (conditions_on_one_case and groups.n_cases.max() <= 1):
            _warn_of_matched_sets(n_matched, groups, "strata", ADVICE_FOR_MATCHED_SETS)
    # Measured in standard errors, the bias is about sqrt(n_strata / mean events in a stratum).
    elif level_is_automatic and n_strata >= MANY_GROUPS and groups.n_cases.mean() < n_strata:
        advice = f"Pass the column as `{'cluster' if data.design.is_robust else 'frailty'}` in place of `strata`."
        needs_rates = data.y.given_as_bounds or data.design.has_background_or_cure or data.external
        if not (needs_rates or are_too_coarse_for_efron(data.y, data.rows.strata, groups)):
            advice += " Or use PiecewiseExponentialPH(strata=...) with its default priors, which is stratified Cox."
        warn(
            f"The {n_strata:,} strata have only {groups.n_cases.sum():g} events together, so the priors of their "
            f"baselines bias the coefficients and narrow their intervals. {advice}"
        )


def warn_of_matching_columns(data: TrainingData) -> None:
    """Warn of covariates that vary only between the strata, about which the partial likelihood says nothing."""
    X, strata = data.covariates, data.rows.strata
    within = X - means_within_strata(X, strata, np.ones(len(X)), len(data.design.strata))[strata]
    is_matched = (abs(within).max(axis=0) <= 1e-12 * abs(X).max(axis=0)) & (data.columns.spread > 0)
    if names := [name for name, matched in zip(data.design.names, is_matched, strict=True) if matched]:
        warn(
            f"The data say nothing about the effect of {listed(names)}, since it is constant within each stratum, as a "
            "matching variable is. Its interval is that of the prior. Leave it out, or keep only its interactions."
        )


def _warn_of_matched_sets(n_matched: int, groups: Groups, argument: str, advice: str) -> None:
    warn(
        f"{n_matched:,} of the {len(groups.n_cases):,} groups of `{argument}` look like matched case-control sets: "
        "each has its cases at one time, and controls at risk then. If the sets were chosen to have a case, this fit's "
        f"coefficients are wrong, and {advice}"
    )
