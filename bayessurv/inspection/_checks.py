"""Holding a model against rows and their outcomes."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from .._checks.trend_test import TrendTests
from .._input.arguments import check_choice
from .._input.outcome import Outcome, read_outcome, refuse_bounds
from .._input.pairing import pair_by_position
from .._input.recording.resolution import HEAVY_TIE
from .._posterior.fit import Fit
from .._posterior.residuals import RESIDUAL_KINDS, residuals_of
from .._risk_sets.training import TrainingData
from .._wrappers import unwrap
from ._reading import fit_of, proportional_link, single_fit


def residuals(model: Any, X: Any, y: Any, kind: str = "martingale") -> np.ndarray:
    """Each row's residual, from H: the posterior mean of its cumulative hazard between its entry and its time.

    If the training times were rounded, an event counts with the part of its last unit that it is expected to have
    lived through. So martingale residuals sum to about zero on coarse times too.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like
    y : array-like
        An event and a time, and any entry. Not intervals.
    kind : {"martingale", "cox_snell", "deviance"}, default="martingale"
        The event flag less H, to plot against a column for a missing bend. H itself, which is a censored unit
        exponential if the model is right. Or the first made more symmetric, to find rows that fit badly.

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
    fit, X = single_fit(model, "residuals"), unwrap(model, X)[1]
    cure = "a residual needs the time of each event. Use plot_survival(model, X, y, by=...) or plot_calibration."
    outcome, axis = read_outcome(y), fit.axis
    refuse_bounds(outcome, "residuals", cure)
    # A gamma process has no resolution to say that its times were rounded.
    tied = max(baseline.unsplit.largest_tie for baseline in fit.curves.core.baselines) >= HEAVY_TIE
    resolution = fit.resolution_of_scores if tied else axis.resolution
    rows = fit.design.read(X, outcome)
    scored = outcome.on(axis).as_scored(axis, resolution, rows.strata)
    return residuals_of(fit.curves, rows, scored, kind)


def check_proportional_hazards(model: Any, X: Any, y: Any, *, sample_weight: Any = None) -> pd.DataFrame:
    """For each column, a test for a trend in its coefficient over the rank of time.

    It is the score test of R's ``cox.zph``, on Schoenfeld residuals with Efron's rule for ties. A small p-value says
    that the effect changes: list the column in ``time_varying``, or make it a stratum. A column that is already
    time-varying is tested for a trend within its pieces. A smooth column is tested for a trend in any part of its
    curve. Since ``time_varying`` changes only a column's linear term, cut such a column into classes if it fails.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        Not `~bayessurv.MonotoneAalen`, which does not assume proportional hazards.
    X, y, sample_weight
        The training data. Not intervals.

    Returns
    -------
    DataFrame
        By column: ``statistic``, a chi-square on one degree of freedom, and ``p_value``. They are 0 and 1 if the rows
        say nothing of a trend, as for a constant column. A smooth column's test has up to seven degrees of freedom, and
        its statistic is converted to the chi-square on one that has the same p-value.
        `~bayessurv.CompetingRisks` gives them by (cause, column).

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
    fit, X = fit_of(model, "check_proportional_hazards"), unwrap(model, X)[1]
    return fit.by_cause_on(X, y, sample_weight, _test_trends)


def _test_trends(fit: Fit, X: Any, y: Outcome) -> pd.DataFrame:
    who, advice = "check_proportional_hazards", "Its `effects` method shows how each effect changes over time."
    link = proportional_link(fit, who, f"does not assume proportional hazards. {advice}")
    refuse_bounds(y, who, "the test needs the order of the events. Fit with time_varying='all', and use plot_effects.")
    rows, y = fit.design.read(X, y), y[y.weights > 0]
    if not y.event.any():
        raise ValueError(f"{who} needs events, and y has none. Pass the training data.")
    names, statistics = fit.design.names, np.zeros(0)
    if names:
        data = TrainingData.from_rows(fit.design, rows, y.on(fit.axis))
        varying = np.isin(np.arange(len(names)), link.varying_columns)
        tests = TrendTests(link, fit.n_draws, data)
        statistics = tests.of_columns(varying)
        for index, column in enumerate(link.smooth_columns):
            assert link.smooth is not None
            statistic, df = tests.of_term(partial(link.smooth.basis.with_line, index), varying[column])
            statistics[column] = chdtri(1, max(chdtrc(df, statistic), np.finfo(float).tiny)) if df else 0.0
    return pd.DataFrame({"statistic": statistics, "p_value": chdtrc(1, statistics)}, pd.Index(names, name="column"))
