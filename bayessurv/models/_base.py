"""The base of all estimators of one hazard. Each method has the `Fit` read its input, and calls one function."""

from abc import ABCMeta, abstractmethod
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from .._input.arguments import Seed, check_at_least, draw_seeds, is_integer, make_generator, refuse
from .._mcmc.runner import Runner
from .._persistence.states import load_estimator, save_estimator
from .._posterior import scores
from .._posterior.curve_draws import curve_draws, curve_intervals
from .._posterior.extrapolation import warn_if_horizon_is_early
from .._posterior.fit import Fit, stored_fit
from .._posterior.parameters import to_arviz
from .._posterior.survival_times import medians, restricted_means
from ..results import Dic, Interval
from ._common import checked_fit, curves_of, with_survival_tags
from ._constructor import with_arguments
from ._docstrings import fill_docstring
from ._specification import Specification


@with_arguments
class SurvivalModel(BaseEstimator, metaclass=ABCMeta):
    """A subclass declares its arguments, and says in `_specification` what they mean."""

    n_draws: int = 1000
    n_warmup: int = 500
    n_chains: int = 4
    thin: int = 1
    n_jobs: int | None = None
    random_state: Seed = None
    verbose: int = 0

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = fill_docstring(cls.__doc__)

    @abstractmethod
    def _specification(self) -> Specification: ...

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Sample the posterior.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features), or None
            Numeric covariates, and any columns that `strata` or `frailty` name. None, no columns or constant columns
            give the covariate-free model.
        y : structured array, data frame or array of shape (n_samples, 2)
            An event flag and a time, in either order. The models with a hazard rate also take two fields ``lower``
            and ``upper``, for an event in (lower, upper]. A further field named ``entry`` gives delayed entry.
            A row censored at time zero adds nothing. An event there lies in (0, resolution], or with exact times
            counts at half the smallest positive time. See :doc:`/data`.
        sample_weight : array-like of shape (n_samples,), optional
            The number of identical subjects that each row stands for; zero drops it. Only `PiecewiseExponentialPH`
            takes fractions. See :doc:`/designs`.

        Returns
        -------
        self
            A fit that fails or is interrupted leaves the estimator as it was.

        Warns
        -----
        ConvergenceWarning
            If chains disagree or stick.
        MisfitWarning
            If the events observed over time are not those that the model expects.
        OutlierWarning
            If a few values of a column lie wildly far from the rest.
        ExtrapolationWarning
            If, with delayed entry, fewer than five rows are at risk over a long first stretch.
        UserWarning
            If the table seems to have a slip or an ambiguity that :doc:`/data` lists, if the weights or the groups need
            another method (:doc:`/designs`), or if a default prior overrules the data (:doc:`/diagnostics`).

        Examples
        --------
        >>> from bayessurv import JumpHazard
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> JumpHazard(random_state=0).fit(X, y).posterior_["coef"].shape
        (4, 1000, 7)
        """
        fit, attributes = self._specification().fit(X, y, sample_weight, self._runner())
        kept = {name: value for name, value in vars(self).items() if name != "feature_names_in_"}
        self.__dict__ = kept | attributes | {"_fitted": fit}  # in one step, so that Ctrl-C leaves nothing half done
        return self

    def predict(self, X: Any) -> np.ndarray:
        """A risk score for each row: higher means an earlier event.

        It is the posterior mean of the log hazard ratio, with a known group's frailty and averaged over any pieces of
        time, and ranks rows within a stratum. For `MonotoneAalen` it is that of the cumulative hazard from the earliest
        entry, averaged over the deciles of the training times.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> model.predict(X[:3]).shape
        (3,)
        """
        fit: Fit = checked_fit(self)
        return fit.curves.core.link.risk_scores(fit.design.read(X))

    def predict_survival_function(
        self, X: Any, return_array: bool = False, *, times: Any = None, given: Any = None
    ) -> np.ndarray:
        """The posterior mean of each row's survival curve.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), or None
            None is one row of a covariate-free model.
        return_array : bool, default=False
            Whether to return values rather than functions.
        times : array-like, optional
            In any order, from 0 to 100 times the last training time. The default is ``unique_times_``.
        given : float or array-like of shape (n_samples,), optional
            A time at which the rows are known to be alive, or one for each. A draw's survival is then S(t) / S(given),
            and 1 before. The default is the earliest training entry, of the row's stratum if there are any,
            which is 0 without delayed entry.

        Returns
        -------
        ndarray
            Of shape (n_samples, n_times), or else one `sksurv.functions.StepFunction` a row. Calling one
            evaluates the model exactly at the times given.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> model.predict_survival_function(X[:1], return_array=True, times=[0, 52]).round(1)
        array([[1. , 0.7]])
        >>> float(model.predict_survival_function(X[:1])[0](0))
        1.0
        """
        return curves_of(self, X, return_array, times, given, "survival")

    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False, *, times: Any = None, given: Any = None
    ) -> np.ndarray:
        """Minus the log of `predict_survival_function`, with the same arguments.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> model.predict_cumulative_hazard_function(X[:1], return_array=True, times=[0, 26]).round(1)
        array([[0. , 0.1]])
        """
        return curves_of(self, X, return_array, times, given, "cumulative_hazard")

    def predict_draws(self, X: Any, times: Any, kind: str = "survival", *, given: Any = None) -> np.ndarray:
        """Every posterior draw of the rows' curves.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), or None
        times : array-like of shape (n_times,)
        kind : {"survival", "cumulative_hazard", "hazard"}, default="survival"
            The gamma-process models have no hazard rate.
        given : float or array-like of shape (n_samples,), optional
            As in `predict_survival_function`. Before it the hazard is zero.

        Returns
        -------
        ndarray of shape (n_chains * n_draws, n_samples, n_times)
            Chain after chain, in the order of ``posterior_``.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> model.predict_draws(X[:2], [13, 26, 52]).shape
        (4000, 2, 3)
        """
        fit: Fit = checked_fit(self)
        return curve_draws(fit.curves, *fit.read_subjects(X, given), fit.axis.read(times), kind)

    def predict_interval(
        self,
        X: Any,
        times: Any,
        kind: str = "survival",
        prob: float = 0.95,
        simultaneous: bool = False,
        *,
        given: Any = None,
    ) -> Interval:
        """The mean of `predict_draws` with an equal-tailed credible band.

        Parameters
        ----------
        X, times, kind, given
            As in `predict_draws`.
        prob : float, default=0.95
        simultaneous : bool, default=False
            Whether to widen each row's band to the narrowest pair of pointwise quantiles that holds the share
            `prob` of its draws at all the given times.

        Returns
        -------
        estimate, lower, upper : ndarray of shape (n_samples, n_times)
            As a named tuple.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> band = model.predict_interval(X[:2], [26, 52])
        >>> bool((band.lower < band.estimate).all())
        True
        """
        fit: Fit = checked_fit(self)
        return curve_intervals(fit.curves, *fit.read_subjects(X, given), fit.axis.read(times), kind, prob, simultaneous)

    def predict_median(self, X: Any, *, given: Any = None) -> np.ndarray:
        """The time at which each row's predictive curve reaches one half.

        It is ``inf`` if the curve does not within 100 times the last training time. `given` is as in
        `predict_survival_function`, and the median stays on the same clock: subtract `given` for the time that remains.

        Warns
        -----
        ExtrapolationWarning
            If a median lies past the follow-up of its row's stratum.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_gastric
        >>> model = PiecewiseExponentialPH(random_state=0).fit(*load_gastric())
        >>> bool(model.predict_median(None)[0] < 600 < model.predict_median(None, given=365)[0])
        True
        """
        fit: Fit = checked_fit(self)
        return medians(fit.curves, *fit.read_subjects(X, given), fit.axis)

    def predict_rmst(self, X: Any, horizon: float, prob: float = 0.95, *, given: Any = None) -> Interval:
        """The restricted mean survival time: the area under the survival curve from `given` to `horizon`.

        `given` is as in `predict_survival_function`, and a row whose `given` is past the horizon gets zero. The area is
        exact for step-shaped hazards, and within 0.1% for the other models. Under a gamma process that holds for
        each draw only from the earliest entry: after a later `given`, a row that fails within a few hundredths of the
        time gone by has errors of some per cent in its draws, which average out.

        Returns
        -------
        estimate, lower, upper : ndarray of shape (n_samples,)
            The posterior mean and an equal-tailed interval of probability `prob`, as a named tuple.

        Warns
        -----
        ExtrapolationWarning
            If the horizon lies past the follow-up of some row's stratum.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> bool(43 < model.predict_rmst(X[:1], horizon=52).estimate[0] < 47)
        True
        """
        fit: Fit = checked_fit(self)
        rows, alive_at = fit.read_subjects(X, given)
        if np.size(horizon) != 1:
            raise ValueError(f"horizon must be a single time, got {np.size(horizon)}. Call once for each.")
        end = float(fit.axis.read(horizon, "horizon")[0])
        if given is None:
            warn_if_horizon_is_early(end, alive_at.max())
        return restricted_means(fit.curves, rows, alive_at, end, prob, fit.axis)

    def log_predictive(self, X: Any, y: Any) -> np.ndarray:
        """Each row's log posterior predictive likelihood.

        That is the log of the mean over draws, given the row's entry, of S(t) for a censored row and of the probability
        of an interval. An event recorded at t has the probability of (t - resolution, t] divided by the resolution, or
        the density if that is zero. The gamma-process models have no density, and always use the typical gap between
        their training event times. So all six are on one scale.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> model.log_predictive(X, y).shape
        (432,)
        """
        fit: Fit = checked_fit(self)
        return scores.log_predictive(fit.curves, *fit.read_for_scores(X, y)[:2])

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The mean of `log_predictive`, under any weights.

        Unlike concordance it sees the baseline, so it can choose a prior.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> round(model.score(X, y), 1)
        -1.6
        """
        if sample_weight is None:
            return float(self.log_predictive(X, y).mean())
        fit: Fit = checked_fit(self)
        rows, outcome, _ = fit.read_for_scores(X, y, sample_weight)
        return float(np.average(scores.log_predictive(fit.curves, rows, outcome), weights=outcome.weights))

    def dic(self, X: Any, y: Any, sample_weight: Any = None) -> Dic:
        """The deviance information criterion, given the training data and their weights. Lower is better.

        The models with a hazard rate plug in the posterior mean of the coefficients and the pointwise
        posterior mean of the baseline hazard (of each term, for `MonotoneAalen`). The gamma-process models
        integrate the process out, and plug in the means of their parameters (geometric ones for the rates and
        a learned c, if sigma is positive). With ties their likelihood is on another scale, so compare their values
        only with each other.

        Returns
        -------
        dic, p_d : float
            The criterion and the effective number of parameters, as a named tuple.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> 7 < model.dic(X, y).p_d < 16
        True
        """
        fit: Fit = checked_fit(self)
        return scores.dic(fit.curves, fit.read_training_data(X, y, sample_weight))

    def summary(self, prob: float = 0.95, hazard_ratios: bool = False) -> pd.DataFrame:
        """A row for each parameter, with coefficients named after the columns.

        The frailties and the coefficients' paths over time are in ``posterior_`` and in `to_arviz`. A smooth column's
        row has only its linear term, so read its effect from ``plot_effects`` or ``inspection.contrast``.

        Parameters
        ----------
        prob : float, default=0.95
            The probability of the highest-density interval.
        hazard_ratios : bool, default=False
            Whether the coefficients' rows report exp(coef).

        Returns
        -------
        DataFrame
            With the columns ``mean``, ``sd``, ``hdi_lower``, ``hdi_upper``, ``mcse``, ``ess_bulk``,
            ``ess_tail`` and ``r_hat``. A single chain's R-hat compares its halves. Draws that are all equal
            have an R-hat of one and no error.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> float(model.summary(hazard_ratios=True).loc["fin", "mean"].round(1))
        0.7
        """
        return checked_fit(self).summary(prob, hazard_ratios)

    def to_arviz(self, X: Any = None, y: Any = None, sample_weight: Any = None) -> Any:
        """The posterior with named coordinates, for ArviZ, which the extra ``arviz`` installs.

        Parameters
        ----------
        X, y : array-like, optional
            The training data. They add the group ``log_likelihood``, with each row's term in each draw on the scale of
            `loo`, so that ArviZ's ``loo`` and ``compare`` work. The gamma-process models refuse them.
        sample_weight : array-like of shape (n_samples,), optional
            Whole numbers. A row's term then comes once for each of its subjects.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> model.to_arviz().posterior["coef"].dims
        ('chain', 'draw', 'feature')
        >>> model.to_arviz(X, y).log_likelihood["y"].shape
        (4, 1000, 432)
        """
        fit: Fit = checked_fit(self)
        if X is None and y is None and sample_weight is None:
            return to_arviz(fit.parameters, fit.design.names)
        if not fit.has_hazard_rate:
            raise ValueError(
                f"{type(self).__name__}.to_arviz takes no X, y or sample_weight: under a gamma process the rows have "
                "no pointwise log likelihood, and so no `loo`. Call to_arviz() alone, and compare by cross-validation."
            )
        if y is None:
            raise ValueError("to_arviz needs y too, for the log likelihood. Call to_arviz(X, y), or to_arviz() alone.")
        terms = scores.pointwise_log_likelihood(fit.curves, *fit.read_for_scores(X, y, sample_weight)[:2])
        return to_arviz(fit.parameters, fit.design.names, terms.reshape(fit.n_chains, -1, terms.shape[1]))

    def __sklearn_tags__(self) -> Tags:
        return with_survival_tags(super().__sklearn_tags__())

    def __getstate__(self) -> dict[str, Any]:
        return save_estimator(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(load_estimator(state, type(self).__name__))

    def _true_survival(self, X: Any, times: Any) -> np.ndarray:
        """The ``survival`` of a truth from `simulate.from_prior`. Saved truths find it by this name."""
        fit = stored_fit(self)
        return fit.curves.predictive(*fit.read_subjects(X, None), fit.axis.read(times), "survival")

    def _runner(self) -> Runner:
        for name, least in (("n_draws", 1), ("n_warmup", 0), ("n_chains", 1), ("thin", 1)):
            check_at_least(self, name, least, integer=True)
        if not isinstance(self.verbose, bool):
            check_at_least(self, "verbose", 0, integer=True)
        if self.n_jobs is not None and (not is_integer(self.n_jobs) or self.n_jobs == 0):
            raise refuse("n_jobs", "None, a positive integer, or -1 for all cores", self.n_jobs)
        rng = make_generator(self.random_state)
        n_chains, n_draws = int(self.n_chains), int(self.n_draws)
        if n_chains * n_draws > 2**40:
            raise MemoryError(f"No memory for {n_chains} chains of {n_draws} draws. Lower n_draws.")
        pilot, *seeds = draw_seeds(rng, n_chains + 1).tolist()
        return Runner(
            seeds, pilot, draw_seeds(rng, n_chains * n_draws), int(self.n_warmup), n_draws, int(self.thin),
            self.n_jobs, bool(self.verbose),
        )  # fmt: skip
