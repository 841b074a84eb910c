"""The monotone additive model of Timková."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._data.covariates import column_names, column_spread
from .._data.risk_sets import RiskSets
from .._data.training import TrainingData
from .._posterior.effects import effect_draws, effects_table
from .._posterior.export import Labels
from .._posterior.hazards import Hazards
from .._posterior.links import AdditiveLink
from .._posterior.step_baseline import StepBaseline
from .._sampling.aalen_chain import AalenChain
from .._sampling.runner import Runner
from ._arguments import (
    Fixed,
    Learnable,
    Seed,
    check_at_least,
    check_flag,
    check_jump_limit,
    check_positive,
    draw,
    draw_seeds,
    is_auto,
    only_learned,
    or_auto,
    prior_mean,
)
from ._base import HazardRateModel
from ._constraints import Constraints, check_constraints, constraint_of_each, warn_if_opposed
from ._model import Draws


class MonotoneAalen(HazardRateModel):
    """Additive hazards with time-varying effects, under which no survival curve can rise.

    The hazard is alpha_0(t) plus the sum of z_j alpha_j(t), where each z_j is non-negative and each alpha_j is
    a positive step function as in `JumpHazard`. Below, T is the last training time.

    Parameters
    ----------
    a0 : float, default=1.0
        The shape of the gamma prior of each term's first level.
    b0 : float or "auto", default="auto"
        Its rate. "auto" differs by term, so that the terms share the crude event rate equally.
    a : float, Gamma or "auto", default="auto"
        A jump multiplies the level by Ga(a, a), so a large `a` means small jumps. "auto" is 5.
    c : float, default=0.0
        Jumps come at the rate d exp(-c t).
    d : float, Gamma or "auto", default="auto"
        "auto" shares 24 jumps in the follow-up among the terms, but gives each from four to eight.
    monotonic_cst : int, list of int or dict, default=1
        1 if a column can only raise the hazard (z = x less its training minimum), -1 if it can only lower it
        (z = its training maximum less x), and 0 for both terms, so that the effect may have either sign. One
        value, one for each column, or a dict by column name in which a column left out is 0. `fit` warns when
        the data clearly oppose a sign. At prediction z is clipped at zero.
    shift : bool, default=True
        With False a rising term has z = x itself, which must not be negative, as in the paper.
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

    def __init__(
        self,
        *,
        a0: float = 1.0,
        b0: Fixed = "auto",
        a: Learnable = "auto",
        c: float = 0.0,
        d: Learnable = "auto",
        monotonic_cst: Constraints = 1,
        shift: bool = True,
        n_draws: int = 1000,
        n_warmup: int = 500,
        n_chains: int = 4,
        thin: int = 1,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(n_draws, n_warmup, n_chains, thin, n_jobs, random_state, verbose)
        self.a0, self.b0, self.a, self.c, self.d = a0, b0, a, c, d
        self.monotonic_cst, self.shift = monotonic_cst, shift

    def effects(self, times: Any, cumulative: bool = True, prob: float = 0.95) -> pd.DataFrame:
        """The net effect of one unit of each column, over time.

        Parameters
        ----------
        times : array-like
        cumulative : bool, default=True
            Whether to give the effect on the cumulative hazard, rather than on the hazard.
        prob : float, default=0.95
            The probability of the equal-tailed pointwise interval.

        Returns
        -------
        DataFrame
            Indexed by (term, time), with the columns ``mean``, ``sd``, ``lower`` and ``upper``. The first term,
            "intercept", is the curve with every column at its training minimum (at zero with ``shift=False``).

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
        names = ["intercept", *column_names(self)]
        return effects_table(self._hazards.baseline, self._contrasts, names, self._axis.read(times), cumulative, prob)

    def _check_arguments(self) -> None:
        check_positive(self, "a0")
        check_positive(self, "b0", auto=True)
        check_positive(self, "a", "d", auto=True, learnable=True)
        check_at_least(self, "c", 0)
        check_constraints(self.monotonic_cst)
        check_flag(self, "shift")

    def _resolve_priors(self, data: TrainingData) -> dict[str, Any]:
        constraints = constraint_of_each(self.monotonic_cst, column_names(self), hasattr(self, "feature_names_in_"))
        jumps_a_unit = float(-np.expm1(-self.c * data.last_time) / self.c) if self.c else data.last_time
        mean_z = self._link(data, constraints).z(data.X).mean(axis=0)
        d = or_auto(self.d, min(max(24 / int(np.count_nonzero(mean_z)), 4), 8) / jumps_a_unit)
        check_jump_limit("d", d, prior_mean(d) * jumps_a_unit, data.last_time)
        b0 = self.a0 * np.count_nonzero(mean_z) * np.where(mean_z > 0, mean_z, 1) / data.crude_rate
        return {
            "a0": self.a0,
            "b0": or_auto(self.b0, b0),
            "a": or_auto(self.a, 5.0),
            "c": self.c,
            "d": d,
            "monotonic_cst": constraints,
        }

    def _link(self, data: TrainingData, constraints: np.ndarray) -> AdditiveLink:
        column, falling = np.nonzero(np.c_[constraints >= 0, constraints <= 0])
        lowest = data.X.min(axis=0)
        if not self.shift and (negative := np.flatnonzero((lowest < 0) & (constraints >= 0))).size:
            raise ValueError(
                f"With shift=False, X must not be negative, but is in {[column_names(self)[i] for i in negative]}. "
                "Use shift=True."
            )
        sign = np.where(falling, -1.0, 1.0)
        if is_auto(self.b0):
            sign[column_spread(data.X)[column] == 0] = 0
        return AdditiveLink(column, sign, np.where(falling, data.X.max(axis=0)[column], lowest[column] * self.shift))

    def _sample(self, data: TrainingData, priors: dict[str, Any], runner: Runner) -> Draws:
        link = self._link(data, priors["monotonic_cst"])
        warn_if_opposed(data, priors["monotonic_cst"], column_names(self))
        loadings = np.ascontiguousarray(link.z(data.X).T)
        arguments = {name: priors[name] for name in ("a0", "a", "c", "d")}
        b0 = np.broadcast_to(priors["b0"], len(loadings))
        draws = runner.run(
            partial(AalenChain, sets=RiskSets.from_outcome(data.y), loadings=loadings, b0=b0, **arguments)
        )
        baseline = StepBaseline.from_chain(draws, runner.draw_seeds, data.last_time, decay=float(self.c))
        self._contrasts = link.contrasts(data.X.min(axis=0) * self.shift)
        deciles = np.quantile(data.y.time, np.arange(1, 10) / 10)
        self._term_scores = baseline.evaluate(deciles, slice(0, baseline.n_draws)).mean(axis=(0, 2))
        return self._draws(baseline, link, draws["n_jumps"], priors)

    def _draw_from_prior(self, data: TrainingData, priors: dict[str, Any], rng: np.random.Generator) -> Draws:
        link = self._link(data, priors["monotonic_cst"])
        first = rng.gamma(self.a0, size=len(link.column) + 1) / priors["b0"]
        d, a = draw(priors["d"], rng), draw(priors["a"], rng)
        baseline = StepBaseline.from_prior(first, draw_seeds(rng, 1), d, a, float(self.c), 0)
        return self._draws(baseline, link, baseline.count_jumps(data.last_time)[None], priors)

    def _draws(self, baseline: StepBaseline, link: AdditiveLink, n_jumps: np.ndarray, priors: dict[str, Any]) -> Draws:
        learned = only_learned(priors, a=baseline.calm, d=baseline.jump_rate)
        return Draws({"n_jumps": n_jumps} | learned, Hazards(baseline, link))

    def _risk_scores(self, X: np.ndarray) -> np.ndarray:
        return (self._hazards.link.load(X, slice(0, 1)).z * self._term_scores).sum(axis=1)

    def _labels(self) -> Labels:
        signs = {1: ["+"], -1: ["-"], 0: ["+", "-"]}
        terms = zip(column_names(self), self.priors_["monotonic_cst"], strict=True)
        return {
            "n_jumps": (
                "term",
                ["intercept", *(f"{name} {sign}" for name, cst in terms for sign in signs[cst])],
            )
        }

    def _watched(self, data: TrainingData, times: np.ndarray) -> dict[str, np.ndarray]:
        """The columns' effects stand in for coefficients."""
        effects = effect_draws(self._hazards.baseline, self._contrasts[1:], times[-1:], cumulative=True)[:, 0]
        return super()._watched(data, times) | {
            f"the effect of {name}": draws.reshape(self.n_chains, -1)
            for name, draws in zip(column_names(self), effects, strict=True)
            if draws.any()
        }
