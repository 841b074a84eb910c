"""Checks of a fitted model against data: residuals, and a test of proportional hazards.

The resolution is the unit to which event times were rounded. A model's link turns a row's covariates into its relative
risk, in each posterior draw. A smooth column is one whose effect may be non-linear: a linear term plus a weighted sum
of basis functions. A time-varying column has a separate coefficient in each of several pieces of time.
`pair_by_position` warns if the pandas indexes of its arguments have the rows in different orders.
"""

from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from .._baselines.wear.coupled_curves import CoupledCurves
from .._checks.trend_test import TrendTests
from .._checks.trend_test_at_mean import trend_statistics_at_mean
from .._input.arguments import check_choice
from .._input.clusters import joined_clusters
from .._input.labels import MOST_STRATA
from .._input.outcome import Outcome, read_outcome, refuse_bounds
from .._input.pairing import pair_by_position
from .._input.recording.resolution import HEAVY_TIE
from .._input.rows import Rows
from .._input.weights import as_sampling_weights
from .._posterior.excess import posterior_excess
from .._posterior.fit import Fit
from .._posterior.residuals import RESIDUAL_KINDS, residuals_of
from .._predictor.proportional_link import ProportionalLink
from .._risk_sets.training import TrainingData
from .._warnings import warn
from .._wrappers import unwrap
from ._reading import fit_of, proportional_link, single_fit

# If covariates are missing, the test of proportional hazards takes the median over this many completed tables.
_COMPLETED_TABLES = 5


def residuals(model: Any, X: Any, y: Any, kind: str = "martingale") -> np.ndarray:
    """Return each row's residual.

    Residuals are computed from H, the posterior mean of the row's cumulative hazard between its entry and its time.

    If the training times were rounded, an event happened somewhere within its last unit of time. H then includes only
    the part of that unit that the subject is expected to have lived through. So martingale residuals sum to about zero
    even if the unit is long.

    If the model's ``background`` is a column, H is the net cumulative hazard, and an event counts by its chance of not
    being due to the background. Cox-Snell residuals are then no unit exponentials.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like
    y : array-like
        An event flag and a time, and optionally an entry time. Interval-censored data are refused.
    kind : {"martingale", "cox_snell", "deviance"}, default="martingale"
        The martingale residual is the event flag minus H. Plot it against a column to find a non-linear effect that the
        model misses. The Cox-Snell residual is H itself, which is a censored unit exponential if the model is right.
        The deviance residual is a more symmetric form of the martingale residual, for finding rows that fit badly.

    Returns
    -------
    ndarray of shape (n_samples,)

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import residuals
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> bool(abs(residuals(model, X, y).mean()) < 0.01)
    True
    """
    check_choice("kind", kind, RESIDUAL_KINDS)
    pair_by_position(X, y=y)
    fit = single_fit(model, "residuals").require_curves()
    X = unwrap(model, X)[1]
    advice = "a residual needs the time of each event. Use plot_survival(model, X, y, by=...) or plot_calibration."
    outcome = read_outcome(y)
    refuse_bounds(outcome, "residuals", advice)
    # `GammaWearPH` and `GammaProcessPH` are fitted with a resolution of zero. But if at least HEAVY_TIE of their
    # training events share a time, the residuals take times as rounded to `fit.resolution_of_scores`, the typical gap
    # between event times. In the other models that equals `axis.resolution`, so the choice makes no difference.
    axis = fit.axis
    heavily_tied = max(baseline.unsplit.largest_tie for baseline in fit.curves.core.baselines) >= HEAVY_TIE
    resolution = fit.resolution_of_scores if heavily_tied else axis.resolution
    rows = fit.design.read(X, outcome)
    outcome = outcome.read_by_axis(axis)
    rows = fit.given_outcomes(rows, outcome)
    scored = outcome.as_scored(axis, resolution, rows.strata)
    return residuals_of(fit.curves, rows, scored, kind)


def check_proportional_hazards(model: Any, X: Any, y: Any, *, sample_weight: Any = None) -> pd.DataFrame:
    """Test each column for a trend in its coefficient over the rank of time.

    This is the score test of R's ``cox.zph``, on Schoenfeld residuals with Efron's rule for ties. A small p-value says
    that the effect changes: list the column in ``time_varying``, or make it a stratum.

    A column that is already in ``time_varying`` is tested for a trend that remains within its pieces of time. For a
    column in ``smooth``, the test asks whether any part of its non-linear effect changes over time. If so, replace the
    column by a few categories, because ``time_varying`` lets only the linear part of an effect change.

    With missing covariates, the result is the median over five imputations. Those follow the fitted model, so the test
    has less power for a column that is often missing.

    For a fit with ``robust=True`` or ``cluster``, the test has the sandwich variance, which allows for sampling weights
    and clusters.

    With a ``background`` or ``cure``, the test is of the excess hazard of the uncured. Each event counts by its chance
    of being due to that hazard, and each row by its chance of being uncured. The p-values are then too large.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        Not :class:`~bayessurv.MonotoneAalen`, which does not assume proportional hazards.
    X, y, sample_weight
        The training data. Interval-censored data are refused.

    Returns
    -------
    DataFrame
        A row for each column, with ``statistic``, a chi-square on one degree of freedom, and ``p_value``. They are 0
        and 1 if the data say nothing about a trend, as for a constant column. A smooth column's test has up to seven
        degrees of freedom, and its statistic is converted to the chi-square on one degree that has the same p-value.
        For :class:`~bayessurv.CompetingRisks` the table is indexed by (cause, column).

    References
    ----------
    Grambsch, P. M. and Therneau, T. M. (1994). Proportional hazards tests and diagnostics based on weighted
    residuals. *Biometrika* 81, 515-526.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import check_proportional_hazards
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> list(check_proportional_hazards(model, X, y).query("p_value < 0.025").index)
    ['age']
    """
    pair_by_position(X, y=y, sample_weight=sample_weight)
    fit = fit_of(model, "check_proportional_hazards")
    X = unwrap(model, X)[1]
    return fit.by_cause_with_data(X, y, sample_weight, _test_trends)


def _test_trends(fit: Fit, X: Any, y: Outcome) -> pd.DataFrame:
    """Return each column's statistic and p-value, for a model of one hazard or for one of several competing causes.

    `X` has already passed through the earlier steps of any pipeline.
    """
    caller = "check_proportional_hazards"
    advice = "Its `effects` method shows how each effect changes over time."
    link = proportional_link(fit, caller, f"does not assume proportional hazards. {advice}")
    refuse_bounds(
        y, caller, "the test needs the order of the events. Fit with time_varying='all', and use plot_effects."
    )
    rows, all_y = fit.design.read(X, y), y
    y = y[y.weights > 0]
    if not y.event.any():
        raise ValueError(f"{caller} needs events, and y has none. Pass the training data.")
    names = fit.design.names
    if isinstance(fit.curves.core, CoupledCurves) and fit.design.terms_of_strata:
        warn(
            f"{caller} compares rows only within a stratum, so it cannot test whether coupled strata are proportional "
            "to each other, and their terms get a p-value of 1. To judge that, pass the strata's column as `by` to "
            "plot_survival(model, X, y)."
        )
    statistics = np.zeros(0)
    if names and (fit.design.is_robust or not fit.design.has_baselines):
        statistics = _statistics_at_mean(fit, link, X, rows, all_y)
    elif names:
        y = y.read_by_axis(fit.axis)
        tables = islice(fit.given_outcomes(rows, y).each_completed(), _COMPLETED_TABLES)
        by_data = (posterior_excess(fit.curves, TrainingData.from_rows(fit.design, table, y)) for table in tables)
        by_table = [_trend_statistics(fit, link, data) for data in by_data]
        statistics = np.median(by_table, axis=0)
    return pd.DataFrame({"statistic": statistics, "p_value": chdtrc(1, statistics)}, pd.Index(names, name="column"))


def _statistics_at_mean(fit: Fit, link: ProportionalLink, X: Any, rows: Rows, y: Outcome) -> np.ndarray:
    """Return the chi-squares of a robust fit, or of one without baselines. `y` includes any rows of weight zero."""
    design = fit.design
    if link.smooth or link.time_varying or link.has_trees:
        raise ValueError(
            f"With more than {MOST_STRATA} strata, check_proportional_hazards cannot allow for `smooth`, "
            "`time_varying` or `trees`. Test a fit without them, or look at the effects with plot_effects."
        )
    clusters = None
    if design.is_robust:
        y = replace(y, weights=as_sampling_weights(y.weights))
        clusters = design.read_clusters(X, y) if design.cluster.positions else np.arange(len(rows))
        clusters = joined_clusters(clusters, rows.strata) if design.resamples_strata else clusters
    y = y[y.weights > 0].read_by_axis(fit.axis).with_events_at_zero_moved(fit.axis.time_of_event_at_zero)
    if design.is_weighted and not np.ptp(y.weights):
        warn("The model was fitted with sample_weight, which this test does not remember. Pass the same weights.")
    return trend_statistics_at_mean(rows.covariates, link.risk_scores(rows), y, rows.strata, clusters)


def _trend_statistics(fit: Fit, link: ProportionalLink, data: TrainingData) -> np.ndarray:
    """Return each covariate's chi-square on one degree of freedom, from `data` that have no missing values."""
    is_time_varying = np.isin(np.arange(data.covariates.shape[1]), link.varying_columns)
    tests = TrendTests(link, fit.n_draws, data)
    statistics = tests.of_columns(is_time_varying)
    for index, column in enumerate(link.smooth_columns):
        assert link.smooth is not None
        # A smooth column's linear term and basis functions are tested together, on `df` degrees of freedom.
        statistic, df = tests.of_term(partial(link.smooth.basis.column_and_curves, index), is_time_varying[column])
        # chdtrc is the chi-square's upper tail, and chdtri its inverse. The p-value is kept above zero, so that the
        # statistic is finite.
        statistics[column] = chdtri(1, max(chdtrc(df, statistic), np.finfo(float).tiny)) if df else 0.0
    return statistics
