"""Choosing how PiecewiseExponentialPH fits its strata.

Each stratum's baseline has a prior that counts like a few tenths of an event. Over many strata those priors add up,
and bias the coefficients. Cox's partial likelihood needs no baseline, so the default priors then use that likelihood
for the coefficients. benchmarks/small_strata.py compares the two.
"""

from typing import NamedTuple

import numpy as np

from ..._checks.matched_sets import MANY_GROUPS, Groups
from ..._input.clusters import FEW_ROWS
from ..._input.labels import MOST_STRATA
from ..._input.outcome import Outcome
from ..._risk_sets.stacked import stacked_sets

# Efron's rule for ties shrinks the coefficients if an event is tied, on average, with more than this share of its risk
# set. The piecewise likelihood then does better, unless the strata have fewer than _FEW_EVENTS each on average.
_COARSE_SHARE = 0.1
_FEW_EVENTS = 30


class StrataMethod(NamedTuple):
    """How the strata are fitted. The default is the ordinary fit, with a baseline for each stratum."""

    # Whether the coefficients come from the partial likelihood.
    is_partial: bool = False
    # Whether the baselines are stored, so that the model has curves.
    has_baselines: bool = True
    # Whether resolution="auto" is to take the times as exact.
    has_exact_times: bool = False
    # Whether each stratum's cases share one time, so that ties need the exact conditional likelihood.
    has_exact_ties: bool = False
    # Whether the bootstrap gives all the rows of a stratum one random weight.
    resamples_strata: bool = False

    @classmethod
    def choose(cls, y: Outcome, strata: np.ndarray, allows_partial: bool, is_robust: bool) -> "StrataMethod":
        """Return the method for these outcomes, where `strata` has the index of each row's stratum.

        `allows_partial` is false if the user's arguments need the piecewise likelihood.
        """
        groups = Groups.of(strata, y)
        n_strata = len(groups.n_cases)
        are_too_many = n_strata > MOST_STRATA
        if y.in_interval.any():
            return cls(has_baselines=not are_too_many)
        are_matched = groups.n_matched() > 0
        are_small = n_strata >= MANY_GROUPS and len(y) < FEW_ROWS * n_strata
        suits_partial = n_strata >= MANY_GROUPS and not _are_coarsely_timed(y, strata, groups)
        is_partial = allows_partial and (are_too_many or are_matched or suits_partial)
        has_exact_ties = is_partial and groups.have_cases_at_one_time
        # An exact set needs one weight for all its rows.
        are_whole = are_small or are_matched or (has_exact_ties and groups.n_cases.max() > 1)
        resamples_strata = is_robust and are_whole and (is_partial or are_too_many)
        # The rates of a stratum that is resampled whole would not vary between the draws, and so are not stored.
        has_baselines = not (are_too_many or resamples_strata)
        return cls(is_partial, has_baselines, are_matched or not has_baselines, has_exact_ties, resamples_strata)


def _are_coarsely_timed(y: Outcome, strata: np.ndarray, groups: Groups) -> bool:
    """Return whether the strata have many events each, and in large ties."""
    if groups.n_cases.mean() < _FEW_EVENTS:
        return False
    sets = stacked_sets(y.with_events_at_zero_moved(np.finfo(float).tiny), strata)[1]
    tied_with = (sets.ties - 1).clip(min=0) / sets.n_at_risk[sets.n_events > 0]
    return bool(np.average(tied_with, weights=sets.ties) > _COARSE_SHARE)
