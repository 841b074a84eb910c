"""The prior of `MonotoneAalen`. Its covariates are inside the baseline, so it is a whole model's prior."""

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
    check_at_least,
    check_flag,
    check_jump_limit,
    check_positive,
    draw_seeds,
    is_auto,
    is_number,
    one_each,
    or_auto,
    refuse,
)
from ..._input.hyperparameters import draw, prior_mean
from ..._mcmc.runner import Arrays, Runner
from ..._posterior.factorised import FactorisedCurves
from ..._posterior.model_prior import Draws, ModelPrior, Traits
from ..._posterior.parameters import Dimension, Parameter, if_learned
from ..._risk_sets.training import TrainingData
from ..step.curves import StepBaseline
from ..step.jump_times import advice_for_jump_times, check_jump_times, knots_of, names_needing_data, resolve_jump_times
from .effects import effect_draws
from .kernels import AdditiveSampler
from .link import AdditiveLink

_USED = ["a0", "b0", "a", "c", "d", "jump_times", "monotonic_cst"]


@dataclass(frozen=True)
class AdditivePrior(ModelPrior):
    a0: Any
    b0: Any
    a: Any
    c: Any
    d: Any
    jump_times: Any
    monotonic_cst: Any
    shift: Any
    link: Any = None  # a resolved prior has the `AdditiveLink` of the training rows

    @property
    def traits(self) -> Traits:
        return Traits()

    def check(self) -> None:
        check_positive(self, "a0")
        if not are_numbers(self.b0, infinite=True):
            check_positive(self, "b0", auto=True)
        elif not (np.array(self.b0) > 0).all() or np.isinf(np.array(self.b0)[:1]).any():
            raise refuse("b0", "positive for each term, and finite for the intercept", self.b0)
        check_positive(self, "a", "d", auto=True, learnable=True)
        check_at_least(self, "c", 0)
        check_jump_times(self.jump_times, self.c)
        _check_constraints(self.monotonic_cst)
        check_flag(self, "shift")

    def resolved(self, data: TrainingData) -> Self:
        constraints = _constraint_of_each(self.monotonic_cst, data.design.names, data.design.feature_names is not None)
        jumps_a_unit = float(-np.expm1(-self.c * data.last_time) / self.c) if self.c else data.last_time
        link = self._link(data, constraints)
        typical_z = link.z(data.columns.centre[None])[0] * np.r_[True, data.columns.spread[link.column] > 0]
        n_live = int(np.count_nonzero(typical_z))
        jump_times, factor = resolve_jump_times(self.jump_times, data, self.d, self.c)
        n_jumps = min(max(auto.JUMPS_OF_ALL_TERMS / n_live, auto.LEAST_JUMPS_A_TERM), auto.MOST_JUMPS_A_TERM)
        d = or_auto(self.d, n_jumps * factor / jumps_a_unit)
        check_jump_limit("d", d, prior_mean(d) * jumps_a_unit, data.last_time)
        b0 = self.b0
        if is_auto(b0):
            shape = self.a0 * n_live
            b0 = np.where(typical_z > 0, shape * typical_z / data.first_level(shape), np.inf)
        elif are_numbers(b0, infinite=True):
            b0 = one_each("b0", b0, len(typical_z), "term: the intercept, then each column's rising and falling one")
        a, link = or_auto(self.a, float(auto.CONCENTRATION)), self._link(data, constraints, b0)
        return replace(self, b0=b0, a=a, d=d, jump_times=jump_times, monotonic_cst=constraints, link=link)

    def arguments_for(self, resolved: Self) -> dict[str, Any]:
        return {name: copy(getattr(resolved, name)) for name in _USED}

    def needing_data(self, resolved: Self) -> list[str]:
        return names_needing_data(self, _USED)

    def advice_for_misfit(self, resolved: Self) -> list[str]:
        advice = advice_for_jump_times(self.jump_times, resolved.jump_times, self.c)
        return advice + advice_for_auto(self, ["b0", "a", "d"])

    def sample(self, data: TrainingData, runner: Runner) -> tuple[Draws, Arrays]:
        warn_if_opposed(data.placed, self.monotonic_cst, data.design.names)
        loadings, knots = np.ascontiguousarray(self.link.z(data.covariates).T), knots_of(self.jump_times)
        b0 = np.broadcast_to(self.b0, len(loadings))
        b0 = np.where(np.isfinite(b0), b0, b0[0])  # the path of a term that is held at zero is never seen
        arguments = {"a0": self.a0, "b0": b0, "a": self.a, "c": self.c, "d": self.d, "knots": knots}
        [draws], _, acceptance = runner.run([partial(AdditiveSampler, sets=data.sets, loadings=loadings, **arguments)])
        baseline = StepBaseline.from_chain(draws, runner.draw_seeds, data.last_time, decay=float(self.c), knots=knots)
        deciles = data.ends.quantile(np.arange(1, 10) / 10)
        cumulative = baseline.evaluate(np.r_[data.origin, deciles], slice(0, baseline.n_draws))
        link = replace(self.link, term_scores=(cumulative[1:] - cumulative[0]).mean(axis=(0, 2)))
        return self._describe(baseline, link, draws["n_jumps"]), acceptance

    def draw(self, data: TrainingData, rng: np.random.Generator) -> Draws:
        first = rng.gamma(self.a0, size=len(self.link.column) + 1) / self.b0
        d, a, knots = draw(self.d, rng), draw(self.a, rng), knots_of(self.jump_times)
        seeds, decay = draw_seeds(rng, 1), float(self.c)
        baseline = StepBaseline.from_prior(first, seeds, d, a, data.last_time, decay=decay, knots=knots)
        return self._describe(baseline, self.link, baseline.count_jumps(data.last_time)[None])

    def checked_effects(self, curves: FactorisedCurves, data: TrainingData) -> Arrays:
        """The columns' cumulative effects stand in for coefficients."""
        late = checked_times(data)[-1:]
        effects = effect_draws(curves.baselines[0], self.link.contrasts[1:], late, True, data.origin)
        return {f"the effect of {name}": draws for name, draws in zip(data.design.names, effects[:, 0], strict=True)}

    def _link(self, data: TrainingData, constraints: np.ndarray, b0: Any = 1.0) -> AdditiveLink:
        """An infinite b0 holds its term at zero."""
        column, falling = np.nonzero(np.c_[constraints >= 0, constraints <= 0])
        lowest = data.covariates.min(axis=0)
        if not self.shift and (negative := np.flatnonzero((lowest < 0) & (constraints >= 0))).size:
            raise ValueError(
                f"With shift=False, X must not be negative, but is in {[data.design.names[i] for i in negative]}. "
                "Use shift=True."
            )
        sign = np.where(falling, -1.0, 1.0) * np.broadcast_to(np.isfinite(b0), len(column) + 1)[1:]
        origin = np.where(falling, data.covariates.max(axis=0)[column], lowest[column] * self.shift)
        return AdditiveLink(column, sign, origin).with_contrasts(lowest * self.shift)

    def _describe(self, baseline: StepBaseline, link: AdditiveLink, n_jumps: np.ndarray) -> Draws:
        terms = term_dimension(self.monotonic_cst)
        learned = if_learned("a", self.a, baseline.concentration) + if_learned("d", self.d, baseline.jump_rate)
        return Draws([Parameter("n_jumps", n_jumps, (terms,)), *learned], FactorisedCurves((baseline,), link))


def term_dimension(constraints: np.ndarray) -> Dimension:
    """Return the axis of the intercept, and then of each column's rising and falling term."""
    columns, falling = np.nonzero(np.c_[constraints >= 0, constraints <= 0])
    return Dimension("term", ["intercept", *(" -" if each else " +" for each in falling)], [None, *columns.tolist()])


def _check_constraints(constraints: Any) -> None:
    if isinstance(constraints, Mapping):
        values = list(constraints.values())
    else:
        values = list(constraints) if np.iterable(constraints) else [constraints]
    if not all(is_number(value) and value in (-1, 0, 1) for value in values):
        raise refuse("monotonic_cst", "1, -1 or 0, or a list or a dict by column name of those", constraints)


def _constraint_of_each(constraints: Any, names: list[str], named: bool) -> np.ndarray:
    """A column that a dict leaves out is unconstrained, as in scikit-learn."""
    if isinstance(constraints, Mapping):
        if not named and constraints:
            raise ValueError("monotonic_cst is a dict, but X has no column names. Pass a DataFrame, or use a list.")
        unknown = [name for name in constraints if name not in names]
        if unknown:
            raise ValueError(f"monotonic_cst names columns that X lacks: {unknown}. Its columns are {names}.")
        return np.array([constraints.get(name, 0) for name in names], dtype=int)
    if np.ndim(constraints) and len(constraints) != len(names):
        raise ValueError(f"monotonic_cst has {len(constraints)} values, but X has {len(names)} columns. Give one each.")
    return np.broadcast_to(constraints, len(names)).astype(int)
