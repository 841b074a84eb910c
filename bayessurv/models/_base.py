"""The methods of every fitted estimator. Each reads its input and hands over to one function."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._data.recording import Recording
from .._data.training import TrainingData
from .._posterior import scores
from .._posterior.curve_family import lazy_curves
from .._posterior.curves import curve_draws, predictive_curves
from .._posterior.diagnostics import summary_table
from .._posterior.export import named_scalars, to_arviz, with_hazard_ratios
from .._posterior.extrapolation import warn_if_horizon_is_early
from .._posterior.intervals import curve_intervals
from .._posterior.survival_times import medians, restricted_means
from ..results import Dic, Interval
from ._model import Model


class BayesianSurvivalModel(Model):
    """Methods that all six estimators have."""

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
        return self._risk_scores(self._read_rows(X))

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
        return self._curves(X, return_array, times, given, "survival")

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
        return self._curves(X, return_array, times, given, "cumulative_hazard")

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
        rows, alive_at = self._read_rows_and_given(X, given)
        return curve_draws(self._hazards, rows, alive_at, self._axis.read(times), kind)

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
        rows, alive_at = self._read_rows_and_given(X, given)
        return curve_intervals(self._hazards, rows, alive_at, self._axis.read(times), kind, prob, simultaneous)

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
        rows, alive_at = self._read_rows_and_given(X, given)
        return medians(self._hazards, rows, alive_at, self._axis)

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
        rows, alive_at = self._read_rows_and_given(X, given)
        if np.size(horizon) != 1:
            raise ValueError(f"horizon must be a single time, got {np.size(horizon)}. Call once for each.")
        end = float(self._axis.read(horizon, "horizon")[0])
        if given is None:
            warn_if_horizon_is_early(end, alive_at.max())
        return restricted_means(self._hazards, rows, alive_at, end, prob, self._axis)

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
        rows, outcome, _ = self._read_for_scores(X, y)
        return scores.log_predictive(self._hazards, rows, outcome)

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
        rows, outcome, _ = self._read_for_scores(X, y, sample_weight)
        return float(np.average(scores.log_predictive(self._hazards, rows, outcome), weights=outcome.weights))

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
        rows, outcome = self._read_as_fitted(X, y, sample_weight)
        recording = Recording(self._axis.resolution, self._axis.mixed if self._has_hazard_rate else None)
        data = TrainingData.from_rows(rows, outcome, recording, self._label_columns)
        return scores.dic(self._hazards, data)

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
        check_is_fitted(self)
        posterior = with_hazard_ratios(self.posterior_) if hazard_ratios else self.posterior_
        return summary_table(named_scalars(posterior, self._labels()), prob)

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
        check_is_fitted(self)
        if X is None and y is None and sample_weight is None:
            return to_arviz(self.posterior_, self._labels())
        if not self._has_hazard_rate:
            raise ValueError(
                f"{type(self).__name__}.to_arviz takes no X, y or sample_weight: under a gamma process the rows have "
                "no pointwise log likelihood, and so no `loo`. Call to_arviz() alone, and compare by cross-validation."
            )
        if y is None:
            raise ValueError("to_arviz needs y too, for the log likelihood. Call to_arviz(X, y), or to_arviz() alone.")
        terms = scores.pointwise_log_likelihood(self._hazards, *self._read_for_scores(X, y, sample_weight)[:2])
        chains_and_draws = next(iter(self.posterior_.values())).shape[:2]
        return to_arviz(self.posterior_, self._labels(), terms.reshape(*chains_and_draws, -1))

    def _curves(self, X: Any, return_array: bool, times: Any, given: Any, kind: str) -> np.ndarray:
        rows, alive_at = self._read_rows_and_given(X, given)
        grid = self.unique_times_ if times is None else self._axis.read(times)
        if return_array:
            return predictive_curves(self._hazards, rows, alive_at, grid, kind)
        return lazy_curves(self._hazards, rows, alive_at, kind, self._axis, np.unique(grid))
