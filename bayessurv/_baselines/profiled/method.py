"""Choosing how PiecewiseExponentialPH fits its strata.

Each stratum's baseline has a prior that counts like a few tenths of an event. Over many strata those priors add up,
and bias the coefficients. Cox's partial likelihood needs no baseline, so the default priors then use that likelihood
for the coefficients. benchmarks/small_strata.py compares the two.
"""

from typing import NamedTuple

import numpy as np

from ..._checks.matched_sets import MANY_GROUPS, Groups, are_too_coarse_for_efron
from ..._input.labels import MOST_STRATA
from ..._input.outcome import Outcome

# Strata are small if a row's stratum has fewer rows than this on average. The rows of so small a risk set do not
# contribute independently, so the bootstrap resamples such strata whole. benchmarks/small_strata.py checks this.
_FEW_ROWS = 20


class StrataMethod(NamedTuple):
    """How the strata are fitted. The default is the ordinary fit, with a baseline for each stratum."""

    # Whether the coefficients come from the partial likelihood.
    is_partial: bool = False
    # Whether the baselines are stored, so that the model has curves.
    has_baselines: bool = True
    # Whether resolution="auto" is to take the times as exact.
    ignores_rounding: bool = False
    # Whether ties get the exact conditional likelihood in place of Efron's rule, since each stratum's cases share a
    # time.
    is_conditional: bool = False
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
        are_matched = groups.are_exact_sets
        is_partial = allows_partial and (
            are_too_many or are_matched or (n_strata >= MANY_GROUPS and not are_too_coarse_for_efron(y, strata, groups))
        )
        is_conditional = is_partial and groups.have_cases_at_one_time
        are_small = n_strata >= MANY_GROUPS and np.bincount(strata)[strata].mean() < _FEW_ROWS
        # The conditional likelihood of a set with several cases has no place for a separate weight on each row.
        needs_one_weight = are_small or are_matched or (is_conditional and groups.n_cases.max() > 1)
        resamples_strata = bool(is_robust and needs_one_weight and (is_partial or are_too_many))
        # The rates of a stratum that is resampled whole would not vary between the draws, and so are not stored.
        has_baselines = not (are_too_many or resamples_strata)
        return cls(
            is_partial=is_partial,
            has_baselines=has_baselines,
            ignores_rounding=are_matched or not has_baselines,
            is_conditional=is_conditional,
            resamples_strata=resamples_strata,
        )
