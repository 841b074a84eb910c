"""The monotone additive model of Timková."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._baselines.additive.effects import effect_draws, effects_table
from .._baselines.additive.link import AdditiveLink
from .._baselines.additive.sampler import AdditiveSampler
from .._baselines.additive.sign_test import warn_if_opposed
from .._baselines.step.curves import StepBaseline
from .._data.covariates import column_names
from .._data.training import TrainingData
from .._mcmc.hyperparameters import draw, only_learned, prior_mean
from .._mcmc.runner import Arrays, Runner
from .._posterior.export import Labels
from .._posterior.hazard_draws import Hazards
from . import _hazard_rate
from ._arguments import (
    Fixed,
    Learnable,
    Numbers,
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
from ._base import BayesianSurvivalModel
from ._constructor import with_arguments
from ._jump_times import JumpTimes, check_jump_times, cures_for_jump_times, knots_of, resolve_jump_times
from ._model import Draws, Priors

Constraints = int | list[int] | np.ndarray | dict[str, int]


@with_arguments
class MonotoneAalen(BayesianSurvivalModel):
    """Additive hazards with time-varying effects, under which no survival curve can rise.

    The hazard is alpha_0(t) plus the sum of z_j alpha_j(t), where each z_j is non-negative and each alpha_j is
    a positive step function as in `JumpHazard`. Below, T is the last training time.

    Parameters
    ----------
    a0 : float, default=1.0
        The shape of the gamma prior of each term's first level.
    b0 : float, list of float or "auto", default="auto"
        Its rate, or one for each term in the order of ``posterior_["n_jumps"]``, where ``inf`` leaves a column's
        term out. With "auto" the terms share the crude rate up to the first few events equally.
    a : float, Gamma or "auto", default="auto"
        A jump multiplies the level by Ga(a, a), so a large `a` means small jumps. "auto" is 5.
    c : float, default=0.0
        Jumps come at the rate d exp(-c t). Above zero it rules out knots, and makes ``jump_times="auto"`` uniform.
    d : float, Gamma or "auto", default="auto"
        "auto" shares 24 jumps in the follow-up among the terms, but gives each from four to eight.
    {jump_times}
    monotonic_cst : int, list of int or dict, default=1
        1 if a column can only raise the hazard (z = x less its training minimum), -1 if it can only lower it
        (z = its training maximum less x), and 0 for both terms, so that the effect may have either sign. One
        value, one for each column, or a dict by column name in which a column left out is 0. `fit` warns when
        the data clearly oppose a sign. At prediction z is clipped at zero.
    shift : bool, default=True
        With False a rising term has z = x itself, which must not be negative, as in the paper.
    {resolution}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``n_jumps`` for the intercept and then each column's rising and falling term, and each learned
        hyperparameter.
    {attributes}

    References
    ----------
    Timková, J. (2014). Bayesian nonparametric estimation of hazard rate in monotone Aalen model.
    *Kybernetika* 50, 849-868.

    Examples
    --------
    >>> from bayessurv import MonotoneAalen
    >>> from bayessurv.datasets import load_rossi
    >>> X, y = load_rossi()
    >>> model = MonotoneAalen(monotonic_cst={"age": -1, "prio": 1}, random_state=0).fit(X[["age", "prio"]], y)
    >>> model.posterior_["n_jumps"].shape
    (4, 1000, 3)
    """

    a0: float = 1.0
    b0: Fixed | Numbers = "auto"
    a: Learnable = "auto"
    c: float = 0.0
    d: Learnable = "auto"
    jump_times: JumpTimes = "auto"
    monotonic_cst: Constraints = 1
    shift: bool = True
    resolution: Fixed = "auto"

    if TYPE_CHECKING:  # it has no strata; at run time an annotation would make an argument
        _hazards: Hazards

    predict_hazard_function = _hazard_rate.predict_hazard_function
    loo = _hazard_rate.loo

    def effects(
        self, times: Any, cumulative: bool = True, prob: float = 0.95, simultaneous: bool = False
    ) -> pd.DataFrame:
        """The net effect of one unit of each column, over time.

        Parameters
        ----------
        times : array-like
        cumulative : bool, default=True
            Whether to give the effect on the cumulative hazard, rather than on the hazard. It counts from time zero:
            with delayed entry, only its changes after the earliest entry rest on data.
        prob : float, default=0.95
            The probability of the equal-tailed interval.
        simultaneous : bool, default=False
            Whether to widen each term's intervals to a band that holds the share `prob` of its draws at all the given
            times, as in `predict_interval`.

        Returns
        -------
        DataFrame
            Indexed by (term, time), with the columns ``mean``, ``sd``, ``lower``, ``upper`` and ``median``. The first
            term, "intercept", is the curve with every column at its training minimum (at zero with ``shift=False``).

        Examples
        --------
        >>> from bayessurv import MonotoneAalen
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> additive = MonotoneAalen(monotonic_cst=0, random_state=0).fit(X[["age", "prio"]], y)
        >>> bool(additive.effects([52]).loc[("age", 52), "upper"] < 0)
        True
        """
        check_is_fitted(self)
        names, times = ["intercept", *column_names(self)], self._axis.read(times)
        return effects_table(self._hazards.baseline, self._contrasts, names, times, cumulative, prob, simultaneous)

    def _check_arguments(self) -> None:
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

    def _resolve_priors(self, data: TrainingData) -> Priors:
        constraints = _constraint_of_each(self.monotonic_cst, column_names(self), hasattr(self, "feature_names_in_"))
        jumps_a_unit = float(-np.expm1(-self.c * data.last_time) / self.c) if self.c else data.last_time
        link = self._link(data, constraints)
        typical_z = link.z(data.columns.centre[None])[0] * np.r_[True, data.columns.spread[link.column] > 0]
        n_live = int(np.count_nonzero(typical_z))
        jump_times, factor = resolve_jump_times(self.jump_times, data, self.d, self.c)
        d = or_auto(self.d, min(max(24 / n_live, 4), 8) * factor / jumps_a_unit)
        check_jump_limit("d", d, prior_mean(d) * jumps_a_unit, data.last_time)
        b0: Any = self.b0
        if is_auto(b0):
            shape = self.a0 * n_live
            b0 = np.where(typical_z > 0, shape * typical_z / data.first_level(shape), np.inf)
        elif are_numbers(b0, infinite=True):
            b0 = one_each("b0", b0, len(typical_z), "term: the intercept, then each column's rising and falling one")
        return {
            "a0": self.a0,
            "b0": b0,
            "a": or_auto(self.a, 5.0),
            "c": self.c,
            "d": d,
            "jump_times": jump_times,
            "monotonic_cst": constraints,
        }

    def _link(self, data: TrainingData, constraints: np.ndarray, b0: Any = 1.0) -> AdditiveLink:
        """An infinite b0 holds its term at zero."""
        column, falling = np.nonzero(np.c_[constraints >= 0, constraints <= 0])
        lowest = data.X.min(axis=0)
        if not self.shift and (negative := np.flatnonzero((lowest < 0) & (constraints >= 0))).size:
            raise ValueError(
                f"With shift=False, X must not be negative, but is in {[column_names(self)[i] for i in negative]}. "
                "Use shift=True."
            )
        sign = np.where(falling, -1.0, 1.0) * np.broadcast_to(np.isfinite(b0), len(column) + 1)[1:]
        return AdditiveLink(column, sign, np.where(falling, data.X.max(axis=0)[column], lowest[column] * self.shift))

    def _sample(self, data: TrainingData, priors: Priors, runner: Runner) -> tuple[Draws, Arrays]:
        link, knots = self._link(data, priors["monotonic_cst"], priors["b0"]), knots_of(priors["jump_times"])
        warn_if_opposed(data.placed, priors["monotonic_cst"], column_names(self))
        loadings = np.ascontiguousarray(link.z(data.X).T)
        arguments: Priors = {name: priors[name] for name in ("a0", "a", "c", "d")} | {"knots": knots}
        b0 = np.broadcast_to(priors["b0"], len(loadings))
        b0 = np.where(np.isfinite(b0), b0, b0[0])  # the path of a term that is held at zero is never seen
        maker = partial(AdditiveSampler, sets=data.sets, loadings=loadings, b0=b0, **arguments)
        [draws], _, acceptance = runner.run([maker])
        baseline = StepBaseline.from_chain(draws, runner.draw_seeds, data.last_time, decay=float(self.c), knots=knots)
        self._contrasts = link.contrasts(data.X.min(axis=0) * self.shift)
        deciles = data.ends.quantile(np.arange(1, 10) / 10)
        cumulative = baseline.evaluate(np.r_[data.origin, deciles], slice(0, baseline.n_draws))
        self._term_scores = (cumulative[1:] - cumulative[0]).mean(axis=(0, 2))
        return self._draws(baseline, link, draws["n_jumps"], priors), acceptance

    def _draw_from_prior(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> Draws:
        link, knots = self._link(data, priors["monotonic_cst"], priors["b0"]), knots_of(priors["jump_times"])
        first = rng.gamma(self.a0, size=len(link.column) + 1) / priors["b0"]
        d, a = draw(priors["d"], rng), draw(priors["a"], rng)
        baseline = StepBaseline.from_prior(
            first, draw_seeds(rng, 1), d, a, data.last_time, decay=float(self.c), knots=knots
        )
        return self._draws(baseline, link, baseline.count_jumps(data.last_time)[None], priors)

    def _draws(self, baseline: StepBaseline, link: AdditiveLink, n_jumps: np.ndarray, priors: Priors) -> Draws:
        learned = only_learned(priors, a=baseline.concentration, d=baseline.jump_rate)
        return Draws({"n_jumps": n_jumps} | learned, Hazards(baseline, link))

    def _risk_scores(self, X: np.ndarray) -> np.ndarray:
        return (self._hazards.link.load(X, slice(0, 1)).z_in(0) * self._term_scores).sum(axis=1)

    def _cures_for_misfit(self) -> list[str]:
        return cures_for_jump_times(self.jump_times, self.priors_["jump_times"], self.c) + super()._cures_for_misfit()

    def _labels(self) -> Labels:
        signs = {1: ["+"], -1: ["-"], 0: ["+", "-"]}
        terms = zip(column_names(self), self.priors_["monotonic_cst"], strict=True)
        names = ["intercept", *(f"{name} {sign}" for name, cst in terms for sign in signs[cst])]
        return {"n_jumps": [("term", names)]}

    def _monitored(self, data: TrainingData) -> Arrays:
        """The columns' effects stand in for coefficients."""
        late = self._monitored_times(data)[-1:]
        effects = effect_draws(self._hazards.baseline, self._contrasts[1:], late, True, self._axis.origin)[:, 0]
        return super()._monitored(data) | {
            f"the effect of {name}": draws.reshape(self.n_chains, -1)
            for name, draws in zip(column_names(self), effects, strict=True)
            if draws.any()
        }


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
