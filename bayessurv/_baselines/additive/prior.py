"""The prior of `MonotoneAalen`, which also plans its sampler and collects its draws.

A row's hazard is a sum of terms. Each term is a random step function of time, multiplied by the row's loading z, a
non-negative function of one column of X. The first term is the intercept, whose loading is always one. Each column then
has a rising term, whose loading grows with the column, or a falling term, whose loading shrinks as the column grows, or
both. There is no separate relative risk, so this one prior describes the whole model.

To resolve the prior is to replace each argument that is "auto" by a value that suits the data.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ... import _automatic as auto
from ..._checks.convergence import checked_times
from ..._checks.sign_test import warn_if_opposed
from ..._input.arguments import (
    advice_for_auto,
    are_numbers,
    argument_error,
    as_array_of_length,
    check_at_least,
    check_flag,
    check_jump_limit,
    check_positive,
    draw_seeds,
    is_auto,
    is_number,
    or_auto,
)
from ..._input.design import Design
from ..._input.hyperparameters import draw, prior_mean
from ..._input.naming import entries_by_covariates, find_covariates
from ..._mcmc.runner import Arrays, Plan, Runner, Samples
from ..._posterior.factorised import FactorisedCurves
from ..._posterior.model_prior import Draws, ModelPrior, Traits
from ..._posterior.parameters import Dimension, Parameter, if_learned
from ..._predictor.column_arguments import flexible_covariates
from ..._risk_sets.training import TrainingData
from ..step.curves import StepBaseline
from ..step.jump_times import advice_for_jump_times, check_jump_times, knots_of, names_needing_data, resolve_jump_times
from .effects import effect_draws
from .kernels import AdditiveSampler
from .link import AdditiveLink

# The arguments that the fitted model reports in `priors_`.
_USED = ["a0", "b0", "a", "c", "d", "jump_times", "monotonic_cst"]


@dataclass(frozen=True)
class AdditivePrior(ModelPrior):
    """The arguments of `MonotoneAalen`, whose docstring describes them in full.

    A step function's value between two jumps is its level. The first level is gamma with the shape a0 and the rate b0,
    or Ga(a0, b0), where `b0` may differ by term. Jumps come at the rate d exp(-c t), and each multiplies the level by a
    Ga(a, a) factor. `jump_times` may list times, called knots, and equally many jumps are then expected from each knot
    to the next.

    `monotonic_cst` holds the constraints. It is 1 for a column with a rising term, -1 for a falling term, and 0 for
    both. A rising term's loading is x minus the column's training minimum if `shift` is true, and otherwise x itself. A
    falling term's loading is the training maximum minus x.

    `link` is None until the prior is resolved. It is then the `AdditiveLink` that gives any row's loadings.
    """

    a0: Any
    b0: Any
    a: Any
    c: Any
    d: Any
    jump_times: Any
    monotonic_cst: Any
    shift: Any
    link: Any = None

    @property
    def traits(self) -> Traits:
        return Traits()

    def check(self) -> None:
        check_positive(self, "a0")
        if not are_numbers(self.b0, infinite=True):
            check_positive(self, "b0", auto=True)
        elif not (np.array(self.b0) > 0).all() or np.isinf(np.array(self.b0)[:1]).any():
            raise argument_error("b0", "positive for each term, and finite for the intercept", self.b0)
        check_positive(self, "a", "d", auto=True, learnable=True)
        check_at_least(self, "c", 0)
        check_jump_times(self.jump_times, self.c)
        _check_constraints(self.monotonic_cst)
        check_flag(self, "shift")

    def resolved(self, data: TrainingData) -> Self:
        """Return the prior with each "auto" scaled to the data, with a constraint for each column, and with a link."""
        constraints = _constraints_by_column(self.monotonic_cst, data.design)
        # A term expects this many jumps within the follow-up if d = 1.
        jumps_at_unit_rate = float(-np.expm1(-self.c * data.last_time) / self.c) if self.c else data.last_time
        link = self._make_link(data, constraints)
        # The loadings of a typical row, which has each column at its mean after outliers are removed or clipped. A
        # constant column's loadings are set to zero. A term is active if its typical loading is positive.
        typical_z = link.z(data.columns.centre[None])[0] * np.r_[True, data.columns.spread[link.column] > 0]
        n_active = int(np.count_nonzero(typical_z))
        # If stretches without events get extra knots, `factor_for_knots` raises an "auto" d, so that those knots take
        # no jumps from the rest of the follow-up.
        jump_times, factor_for_knots = resolve_jump_times(self.jump_times, data, self.d, self.c)
        jumps_per_term = min(max(auto.JUMPS_OF_ALL_TERMS / n_active, auto.LEAST_JUMPS_A_TERM), auto.MOST_JUMPS_A_TERM)
        d = or_auto(self.d, jumps_per_term * factor_for_knots / jumps_at_unit_rate)
        check_jump_limit("d", d, prior_mean(d) * jumps_at_unit_rate, data.last_time)
        b0 = self.b0
        if is_auto(b0):
            # Choose b0 so that the prior mean of the typical row's hazard starts at `first_level`, the number of early
            # events per unit of time at risk. Each active term gives an equal part of that mean. An infinite b0 holds
            # an inactive term at zero.
            shape = self.a0 * n_active
            b0 = np.where(typical_z > 0, shape * typical_z / data.first_level(shape), np.inf)
        elif are_numbers(b0, infinite=True):
            b0 = as_array_of_length(
                "b0", b0, len(typical_z), "term: the intercept, then each column's rising and falling one"
            )
        a = or_auto(self.a, float(auto.CONCENTRATION))
        link = self._make_link(data, constraints, b0)
        return replace(self, b0=b0, a=a, d=d, jump_times=jump_times, monotonic_cst=constraints, link=link)

    def arguments_for(self, resolved: Self) -> dict[str, Any]:
        """Return the resolved arguments, which the fitted model reports in `priors_`."""
        return {name: copy(getattr(resolved, name)) for name in _USED}

    def arguments_needing_data(self, resolved: Self) -> list[str]:
        """Return the names of the arguments that are set from the data, and so rule out drawing from the prior."""
        return names_needing_data(self, _USED)

    def advice_for_misfit(self, resolved: Self) -> list[str]:
        """Return the changes of argument to suggest when the fitted hazard cannot follow the data."""
        advice = advice_for_jump_times(self.jump_times, resolved.jump_times, self.c)
        return advice + advice_for_auto(self, ["b0", "a", "d"])

    def warn_of_effects(self, resolved: Self, curves: FactorisedCurves, data: TrainingData) -> None:
        """Warn if a column's effect in the data clearly has the direction that `monotonic_cst` forbids."""
        warn_if_opposed(data.with_plausible_times, resolved.monotonic_cst, data.design.names)

    def flexible_covariates(self, data: TrainingData) -> tuple[list[int], list[int]]:
        """Return all the covariates, since an additive effect's log hazard ratio bends and changes over time."""
        return flexible_covariates("all", "all", data)

    def plan(self, data: TrainingData, runner: Runner) -> Plan:
        loadings = np.ascontiguousarray(self.link.z(data.covariates).T)
        knots = knots_of(self.jump_times)
        b0 = np.broadcast_to(self.b0, len(loadings))
        # A term with an infinite b0 has loadings of zero, so its step function is never seen, and any finite b0 serves.
        b0 = np.where(np.isfinite(b0), b0, b0[0])
        arguments = {"a0": self.a0, "b0": b0, "a": self.a, "c": self.c, "d": self.d, "knots": knots}
        return Plan([partial(AdditiveSampler, sets=data.sets, loadings=loadings, **arguments)])

    def collect(self, samples: Samples, data: TrainingData, seeds: np.ndarray) -> Draws:
        (draws,) = samples.baselines
        knots = knots_of(self.jump_times)
        baseline = StepBaseline.from_chain(draws, seeds, data.last_time, decay=float(self.c), knots=knots)
        # A term's score is the integral of its step function from the earliest entry up to a time t, averaged over the
        # draws and over the deciles t of the exit times. A row's risk is ranked by the sum of loading * score.
        deciles = data.ends.quantile(np.arange(1, 10) / 10)
        cumulative = baseline.evaluate(np.r_[data.origin, deciles], slice(0, baseline.n_draws))
        link = replace(self.link, term_scores=(cumulative[1:] - cumulative[0]).mean(axis=(0, 2)))
        return self._with_parameters(baseline, link, draws["n_jumps"])

    def draw(self, data: TrainingData, rng: np.random.Generator) -> Draws:
        """Return one draw from the prior. Its jumps are not stored, but generated from its seed when needed."""
        first_levels = rng.gamma(self.a0, size=len(self.link.column) + 1) / self.b0
        d = draw(self.d, rng)
        a = draw(self.a, rng)
        knots = knots_of(self.jump_times)
        seeds = draw_seeds(rng, 1)
        baseline = StepBaseline.from_prior(first_levels, seeds, d, a, data.last_time, decay=float(self.c), knots=knots)
        return self._with_parameters(baseline, self.link, baseline.count_jumps(data.last_time)[None])

    def checked_effects(self, curves: FactorisedCurves, data: TrainingData) -> Arrays:
        """Return the draws of each column's effect on the cumulative hazard at a late time, by name.

        The model has no coefficients, so the check of convergence looks at these effects instead.
        """
        late_time = checked_times(data)[-1:]
        effects = effect_draws(curves.baselines[0], self.link.contrasts[1:], late_time, True, data.origin)
        return {f"the effect of {name}": draws for name, draws in zip(data.design.names, effects[:, 0], strict=True)}

    def _make_link(self, data: TrainingData, constraints: np.ndarray, b0: Any = 1.0) -> AdditiveLink:
        """Return the link for these constraints on the columns. A term whose b0 is infinite gets loadings of zero."""
        # For each term after the intercept, these give its column and whether it is the falling term.
        column, falling = np.nonzero(np.c_[constraints >= 0, constraints <= 0])
        lowest = data.covariates.min(axis=0)
        if not self.shift and (negative := np.flatnonzero((lowest < 0) & (constraints >= 0))).size:
            raise ValueError(
                f"With shift=False, X must not be negative, but is in {[data.design.names[i] for i in negative]}. "
                "Use shift=True."
            )
        sign = np.where(falling, -1.0, 1.0) * np.broadcast_to(np.isfinite(b0), len(column) + 1)[1:]
        reference = lowest if self.shift else np.zeros_like(lowest)
        origin = np.where(falling, data.covariates.max(axis=0)[column], reference[column])
        return AdditiveLink(column, sign, origin).with_contrasts(reference)

    def _with_parameters(self, baseline: StepBaseline, link: AdditiveLink, n_jumps: np.ndarray) -> Draws:
        """Return the draws of the hazard together with the parameters that the fitted model lists in `posterior_`."""
        terms = term_dimension(self.monotonic_cst)
        learned = if_learned("a", self.a, baseline.concentration) + if_learned("d", self.d, baseline.jump_rate)
        return Draws([Parameter("n_jumps", n_jumps, (terms,)), *learned], FactorisedCurves((baseline,), link))


def term_dimension(constraints: np.ndarray) -> Dimension:
    """Return the labels of the terms: the intercept, and then each column's rising (+) and falling (-) term, if any."""
    columns, falling = np.nonzero(np.c_[constraints >= 0, constraints <= 0])
    suffixes = [" -" if is_falling else " +" for is_falling in falling]
    return Dimension("term", ["intercept", *suffixes], [None, *columns.tolist()])


def _check_constraints(constraints: Any) -> None:
    """Raise a ValueError unless every value in the argument `monotonic_cst` is 1, -1 or 0."""
    if isinstance(constraints, Mapping):
        values = list(constraints.values())
    else:
        values = list(constraints) if np.iterable(constraints) else [constraints]
    if not all(is_number(value) and value in (-1, 0, 1) for value in values):
        raise argument_error("monotonic_cst", "1, -1 or 0, or a list or a dict by column name of those", constraints)


def _constraints_by_column(constraints: Any, design: Design) -> np.ndarray:
    """Return the argument `monotonic_cst` as an array with one value for each covariate.

    A covariate that a dict leaves out is unconstrained, as in scikit-learn.
    """
    n_covariates = len(design.names)
    if isinstance(constraints, Mapping):
        if design.feature_names is None and design.formula is None and constraints:
            raise ValueError("monotonic_cst is a dict, but X has no column names. Pass a DataFrame, or use a list.")
        by_covariate = np.zeros(n_covariates, int)
        for indices, sign in entries_by_covariates(constraints, partial(find_covariates, design, "monotonic_cst")):
            by_covariate[indices] = sign
        return by_covariate
    if np.ndim(constraints) and len(constraints) != n_covariates:
        raise ValueError(
            f"monotonic_cst has {len(constraints)} values, but X has {n_covariates} columns, once any factors or "
            "formula are expanded. Give one for each column."
        )
    return np.broadcast_to(constraints, n_covariates).astype(int)
