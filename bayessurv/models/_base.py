"""The base class of every estimator but `CompetingRisks`, with the methods that they share.

The method `fit` stores a `Fit`, an object that holds the posterior draws. The other methods validate their input
through that object, and leave the computing to the subpackage `_posterior`.

The gamma-process models are `GammaWearPH` and `GammaProcessPH`. Their cumulative hazard rises only by jumps, so they
have no hazard rate.
"""

from abc import ABCMeta, abstractmethod
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from .._input.arguments import (
    Seed,
    argument_error,
    check_at_least,
    check_choice,
    draw_seeds,
    is_integer,
    make_generator,
)
from .._input.discount import read_discount
from .._mcmc.runner import Runner
from .._persistence.states import load_estimator, save_estimator
from .._posterior import scores
from .._posterior.curve_draws import KINDS, curve_draws, curve_intervals
from .._posterior.extrapolation import read_horizons, warn_if_any_is_past
from .._posterior.fit import Fit, stored_fit
from .._posterior.parameters import to_arviz
from .._posterior.survival_times import medians, restricted_mean_draws, restricted_means
from ..results import Dic, Interval
from ._common import checked_fit, predictive_curves, read_request, with_survival_tags
from ._constructor import with_arguments
from ._docstrings import fill_docstring
from ._specification import Specification

# More draws than this, over all chains, are refused before any memory is asked for.
_MOST_DRAWS = 2**40


@with_arguments
class SurvivalModel(BaseEstimator, metaclass=ABCMeta):
    """A Bayesian model of one hazard, with the sampler's settings and all methods of prediction and scoring.

    A subclass declares its arguments as annotated attributes, and builds its prior from them in `_specification`.
    """

    formula: str | None = None
    missing: Literal["raise", "impute"] = "raise"
    n_draws: int = 1000
    n_warmup: int = 500
    n_chains: int = 4
    thin: int = 1
    n_jobs: int | None = None
    random_state: Seed = None
    verbose: int = 0

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Replace each line such as ``{sampling}`` in the subclass's docstring by a paragraph from `_docstrings.py`."""
        super().__init_subclass__(**kwargs)
        cls.__doc__ = fill_docstring(cls.__doc__)

    @abstractmethod
    def _specification(self) -> Specification:
        """Return the model that the estimator's arguments describe."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model, by taking random samples, called draws, from its posterior with Markov chain Monte Carlo.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features), or None
            The covariates, as numbers, text or categories, and any columns that `strata`, `frailty` or `cluster` name.
            With a `formula`, any other columns are ignored. For a model without covariates, pass None, or a table that
            has no columns or only constant ones. See :doc:`/guide/tables`.
        y : structured array, data frame or array of shape (n_samples, 2)
            An event flag and a time, in either order. All models but `GammaWearPH` and `GammaProcessPH` also take
            interval-censored data, as two fields ``lower`` and ``upper`` for an event in (lower, upper]. A further
            field named ``entry`` gives delayed entry. A row censored at time zero adds nothing. If times were rounded
            to a unit (the `resolution`), an event at time zero is taken to lie in the first unit. If times are exact,
            it is moved to half the smallest positive time. See :doc:`/reference/input`.
        sample_weight : array-like of shape (n_samples,), optional
            The number of identical subjects that each row stands for. A weight of zero drops the row. Only
            `PiecewiseExponentialPH` takes fractions. Sampling or propensity weights are not counts, and need that model
            with ``robust=True``. See :doc:`/guide/weights`.

        Returns
        -------
        self
            A fit that fails or is interrupted leaves the estimator as it was.

        Warns
        -----
        ConvergenceWarning
            If the sampler's independent runs (its chains) disagree or get stuck, so that the draws are unreliable.
        MisfitWarning
            If, in some period, the observed number of events is far from the number that the model expects.
        OutlierWarning
            If a few values of a column lie wildly far from the rest.
        ExtrapolationWarning
            If, with delayed entry, fewer than five rows are at risk for a long time at the start.
        UserWarning
            If the table seems to have a mistake or an ambiguity (:doc:`/reference/input`), if the weights, strata or
            frailty groups suggest a study that needs another model, such as matched case-control sets
            (:doc:`/guide/weights`, :doc:`/guide/matched`), or if a default prior holds a coefficient far from
            where the data alone would put it (:doc:`/reference/warnings`).

        Examples
        --------
        >>> from bayessurv import JumpHazard
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> JumpHazard(random_state=0).fit(X, y).posterior_["coef"].shape
        (4, 1000, 7)
        """
        fit, attributes = self._specification().fit(X, y, sample_weight, self._runner())
        # The column names of an earlier fit must not survive a fit to a table without names.
        kept = {name: value for name, value in vars(self).items() if name != "feature_names_in_"}
        # All attributes change in one step, so that Ctrl-C leaves nothing half done.
        self.__dict__ = kept | attributes | {"_fitted": fit}
        return self

    def predict(self, X: Any) -> np.ndarray:
        """Return a risk score for each row: higher means an earlier event.

        The score is the posterior mean of the row's log hazard ratio, and ranks rows within a stratum. It includes the
        frailty of the row's group, if `fit` saw that group. A time-varying coefficient, which has one value for each
        piece of time, enters as the mean of those values. The score ignores any `background` and any chance of `cure`.

        For `MonotoneAalen` the score is the posterior mean of the row's cumulative hazard since the earliest entry.
        That is evaluated at the nine deciles of the training times, and the nine values are averaged.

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
        """Return the posterior mean of each row's survival curve.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), or None
            For a model without covariates, None stands for one row.
        return_array : bool, default=False
            Whether to return values rather than functions.
        times : array-like, optional
            The times at which to give the values, in any order. They may lie between 0 and 100 T, where T is the last
            training time. The default is ``unique_times_``, the distinct training times.
        given : float or array-like of shape (n_samples,), optional
            A time at which the rows are known to be alive, or one such time for each row. In each posterior draw, the
            survival S(t) then becomes S(t) / S(given) after that time, and 1 before it. The default is the earliest
            entry time in the training data, or in the row's stratum if the model has strata. Without delayed entry that
            is 0.

        Returns
        -------
        ndarray
            With ``return_array=True``, the values, of shape (n_samples, n_times). Otherwise, one
            `sksurv.functions.StepFunction` for each row. Calling such a function evaluates the model exactly, at any
            times.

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
        return predictive_curves(self, X, return_array, times, given, "survival")

    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False, *, times: Any = None, given: Any = None
    ) -> np.ndarray:
        """Return each row's cumulative hazard: minus the log of `predict_survival_function`, with the same arguments.

        Examples
        --------
        >>> from bayessurv import PiecewiseExponentialPH
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
        >>> model.predict_cumulative_hazard_function(X[:1], return_array=True, times=[0, 26]).round(1)
        array([[0. , 0.1]])
        """
        return predictive_curves(self, X, return_array, times, given, "cumulative_hazard")

    def predict_draws(
        self, X: Any, times: Any, kind: str = "survival", *, given: Any = None, discount: float = 0.0
    ) -> np.ndarray:
        """Return each row's curve in every draw from the posterior.

        A draw is one plausible set of values for all the model's unknowns, in the light of the data. Compute any
        quantity in each draw, and the spread of the results shows how uncertain that quantity is.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), or None
        times : array-like of shape (n_times,)
        kind : {"survival", "cumulative_hazard", "hazard", "rmst"}, default="survival"
            `GammaWearPH` and `GammaProcessPH` have no hazard rate, and refuse "hazard". "rmst" is the restricted mean
            survival time of `predict_rmst`, and `times` then has its horizons.
        given : float or array-like of shape (n_samples,), optional
            As in `predict_survival_function`. The hazard is zero before this time.
        discount : float, default=0.0
            With ``kind="rmst"``, as in `predict_rmst`.

        Returns
        -------
        ndarray of shape (n_chains * n_draws, n_samples, n_times)
            The draws are in the order of ``posterior_``: those of the sampler's first run (or chain), then those of its
            second, and so on.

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
        check_choice("kind", kind, (*KINDS, "rmst"))
        discount = read_discount(discount, fit.axis, kind)
        if kind != "rmst":
            return curve_draws(fit.curves, *read_request(fit, X, given, times), kind)
        rows, alive_at = fit.read_subjects(X, given)
        horizons = read_horizons(fit, times, "times", rows, alive_at, given is not None, discount)
        return restricted_mean_draws(fit.curves, rows, alive_at, horizons, discount, fit.axis)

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
        """Return the posterior mean of each row's curve, with an equal-tailed credible band.

        Parameters
        ----------
        X, times, kind, given
            As in `predict_draws`. For a restricted mean, use `predict_rmst`.
        prob : float, default=0.95
            The posterior probability that the curve lies within the band.
        simultaneous : bool, default=False
            With False, `prob` holds at each time separately. With True, it holds for the whole curve: each row's band
            is widened, to more extreme quantiles, until at least the share `prob` of the drawn curves stay inside it at
            all the `times`.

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
        return curve_intervals(fit.curves, *read_request(fit, X, given, times), kind, prob, simultaneous)

    def predict_median(self, X: Any, *, given: Any = None) -> np.ndarray:
        """Return each row's median survival time, at which `predict_survival_function` falls to one half.

        The median is ``inf`` if the curve is still above one half at 100 T, where T is the last training time. `given`
        is as in `predict_survival_function`. The median still counts from time zero: subtract `given` for the time that
        remains.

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
        rows, alive_at = fit.read_subjects(X, given)
        times = medians(fit.curves, rows, alive_at, fit.axis)
        warn_if_any_is_past("The median", times, fit, rows)
        return times

    def predict_rmst(
        self, X: Any, horizon: float, prob: float = 0.95, *, given: Any = None, discount: float = 0.0
    ) -> Interval:
        """Return the restricted mean survival time: the area under the survival curve from `given` to `horizon`.

        The area is computed in each posterior draw. It is exact where the hazard is step-shaped, and otherwise within
        0.1%, unless a row's expected remaining life is only a few per cent of its `given`. The area in one draw may
        then be off by some per cent.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), or None
        horizon : float
            A time on the clock of ``y``. ``np.inf`` gives the mean lifetime, or with `given` the mean remaining life.
            That counts time up to 100 T, where T is the last training time.
        prob : float, default=0.95
            The probability of the credible interval.
        given : float or array-like of shape (n_samples,), optional
            As in `predict_survival_function`. A row whose `given` is past the horizon gets zero.
        discount : float, default=0.0
            A continuous rate for each unit of time, which multiplies the curve by exp(-discount * (t - given)). For
            3.5% a year it is ``np.log(1.035)`` if ``y`` counts years, and ``np.log(1.035) / 12`` for months.

        Returns
        -------
        estimate, lower, upper : ndarray of shape (n_samples,)
            The posterior mean and an equal-tailed credible interval, as a named tuple. With ``horizon=np.inf`` the
            estimate is the posterior median, because the lifetime may be vast in a few draws.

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
        discount = read_discount(discount, fit.axis)
        end = float(read_horizons(fit, horizon, "horizon", rows, alive_at, given is not None, discount)[0])
        return restricted_means(fit.curves, rows, alive_at, end, discount, prob, fit.axis)

    def log_predictive(self, X: Any, y: Any) -> np.ndarray:
        """Return each row's log posterior predictive likelihood: how probable the model finds the row's outcome.

        A row's likelihood is computed in each posterior draw, given survival to the row's entry. The result is the log
        of its mean over the draws.

        For a row censored at t the likelihood is the survival S(t), and for an interval-censored row it is the
        probability of the interval. For an event at an exact time t it is the density at t. If times were rounded up to
        a unit, the resolution, it is the probability of (t - resolution, t] divided by the resolution. `GammaWearPH`
        and `GammaProcessPH` have no density, so they always treat times as rounded, with the typical gap between their
        training event times as the resolution. An event's likelihood is thus always per unit of time, so the values of
        all the estimators can be compared.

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
        """Return the mean of `log_predictive` over the rows, weighted by `sample_weight`. Higher is better.

        Unlike concordance, this score depends on the baseline hazard, so it can choose among priors for the baseline.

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
        """Return the deviance information criterion (DIC), a Bayesian analogue of AIC. Lower is better.

        Pass the training data and their weights. DIC is the deviance at a point estimate, plus twice the effective
        number of parameters.

        In most models, the point estimate is the posterior mean of the coefficients, and of the baseline hazard at each
        time. For `MonotoneAalen` it is the posterior mean of each additive term at each time.

        `GammaWearPH` and `GammaProcessPH` integrate their gamma process out of the likelihood, and use the posterior
        means of the remaining parameters. (If `GammaWearPH` has a positive `sigma` and learns `c`, it takes geometric
        means of `c` and of the baseline's rates: see :doc:`/models/gamma_wear`.) With tied times, the likelihood of
        these two models is on a different scale from that of the others, so compare their DIC only with each other.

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
        return scores.dic(fit.curves, fit.require_posterior("dic").read_training_data(X, y, sample_weight))

    def summary(self, prob: float = 0.95, hazard_ratios: bool = False) -> pd.DataFrame:
        """Return a table with a row for each parameter, in which coefficients are named after their columns.

        The frailties, and the values of time-varying coefficients over time, are left out: find them in ``posterior_``
        or `to_arviz`. For a column in ``smooth``, the table has only the linear part of the effect, so read the whole
        effect from ``plot_effects`` or ``inspection.contrast``. With ``trees`` that holds for every column, and
        `hazard_ratios` gives NaN.

        Parameters
        ----------
        prob : float, default=0.95
            The probability of the highest-density interval, which is the shortest credible interval.
        hazard_ratios : bool, default=False
            Whether the coefficients' rows report exp(coef). The rows ``cure_intercept`` and ``cure_coef[...]`` are no
            hazard ratios, and stay on the scale of log odds.

        Returns
        -------
        DataFrame
            The columns ``mean``, ``sd``, ``hdi_lower`` and ``hdi_upper`` describe the posterior. The others say how
            well the sampler did (see :doc:`/reference/diagnostics`). ``mcse`` is the standard error that simulation
            adds to the mean. ``ess_bulk`` and ``ess_tail`` are effective sample sizes: how many independent draws would
            estimate the posterior's centre, and its tails, as precisely as the sampler's correlated draws do. ``r_hat``
            is close to one if the sampler's independent runs (its chains) agree. With a single chain, its two halves
            are compared. A parameter whose draws are all equal has an ``r_hat`` of one and an ``mcse`` of zero.

            With ``missing="impute"``, the last column is ``missing_share``: the share of the parameter's posterior
            variance that comes from not knowing the missing values. See :doc:`/guide/missing`.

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
        """Return the posterior draws with named coordinates, for ArviZ. Install that with ``bayessurv[arviz]``.

        Parameters
        ----------
        X, y : array-like, optional
            The training data. With them the result gains the group ``log_likelihood``, which ArviZ's ``loo`` and
            ``compare`` need. It has the log of each row's likelihood, as `log_predictive` defines it, in each draw.
            `GammaWearPH` and `GammaProcessPH` refuse these arguments.
        sample_weight : array-like of shape (n_samples,), optional
            Whole numbers. A row's log likelihood is then repeated for each subject that the row stands for.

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
        fit.require_posterior("The log likelihood that to_arviz(X, y) stores for `loo`")
        terms = scores.pointwise_log_likelihood(fit.curves, *fit.read_for_scores(X, y, sample_weight)[:2])
        return to_arviz(fit.parameters, fit.design.names, terms.reshape(fit.n_chains, -1, terms.shape[1]))

    @property
    def coef_names_(self) -> np.ndarray:
        return np.array(checked_fit(self).design.names, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = with_survival_tags(super().__sklearn_tags__())
        tags.input_tags.allow_nan = self.missing == "impute"
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return save_estimator(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(load_estimator(state, type(self).__name__))

    def _true_survival(self, X: Any, times: Any) -> np.ndarray:
        """Return the survival, as an array (rows, times), of a model that `simulate.from_prior` drew from the prior.

        That function simulates data from the model, and returns this method as their true ``survival``. Saved results
        refer to the method by name, so it must not be renamed.
        """
        fit = stored_fit(self)
        return fit.curves.predictive(*fit.read_subjects(X, None), fit.axis.read(times), "survival")

    def _runner(self) -> Runner:
        """Check the sampler's settings, draw the seeds, and return the `Runner` that will run the chains."""
        for name, least in (("n_draws", 1), ("n_warmup", 0), ("n_chains", 1), ("thin", 1)):
            check_at_least(self, name, least, integer=True)
        if not isinstance(self.verbose, bool):
            check_at_least(self, "verbose", 0, integer=True)
        if self.n_jobs is not None and (not is_integer(self.n_jobs) or self.n_jobs == 0):
            raise argument_error("n_jobs", "None, a positive integer, or -1 for all cores", self.n_jobs)
        rng = make_generator(self.random_state)
        n_chains, n_draws = int(self.n_chains), int(self.n_draws)
        if n_chains * n_draws > _MOST_DRAWS:
            raise MemoryError(f"No memory for {n_chains} chains of {n_draws} draws. Lower n_draws.")
        # The pilot seed is for the work that tunes the proposals before the chains start. Each posterior draw gets a
        # seed too, from which that draw's hazard is simulated beyond the end of the follow-up.
        pilot_seed, *chain_seeds = draw_seeds(rng, n_chains + 1).tolist()
        return Runner(
            chain_seeds, pilot_seed, draw_seeds(rng, n_chains * n_draws), int(self.n_warmup), n_draws, int(self.thin),
            self.n_jobs, bool(self.verbose),
        )  # fmt: skip
