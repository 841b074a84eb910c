"""Plots of survival and hazard."""

from typing import Any

import numpy as np

from .._data.at_risk import RiskSets
from .._data.covariates import column_names
from .._data.labels import NO_GROUP
from .._data.outcome import Outcome, read_outcome
from .._data.turnbull import turnbull_curve
from .._data.weights import read_weights
from .._posterior.intervals import curve_intervals, interval_of
from ..models._base import BayesianSurvivalModel
from ._canvas import draw_band, draw_legend, fitted_estimator, panels

_MOST_CURVES = 10  # as many as there are colours
_UNDERNEATH = {"color": "0.25", "linewidth": 1, "zorder": 1.5}


def plot_survival(
    model: Any, X: Any = None, y: Any = None, ax: Any = None, *, given: float | None = None, sample_weight: Any = None
) -> Any:
    """Survival curves with 95% pointwise bands, over Kaplan-Meier.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like, optional
        Up to ten rows get a curve each, labelled by a DataFrame's index. More rows get their average curve,
        which is what Kaplan-Meier estimates. The default is the training mean of the covariates, in each stratum and
        in a new frailty group.
    y : array-like, optional
        An outcome, of any length, whose Kaplan-Meier estimate is drawn underneath. Intervals get Turnbull's
        estimate, as a straight line wherever it says only how far the curve falls.
    ax : matplotlib.axes.Axes, optional
    given : float, optional
        All curves are of those alive at this time, and start there. The default is the earliest training entry,
        or the latest of those of the rows' strata.
    sample_weight : array-like, optional
        For the rows of `y`, and for those of `X` if they are averaged and are as many.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.plotting import plot_survival
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> plot_survival(model, X[:2], y).get_ylabel()
    'Survival probability'
    """
    outcome = None if y is None else read_outcome(y, sample_weight)
    ax, lines, start = _plot_curves(model, X, ax, given, "survival", sample_weight)
    outcome = None if outcome is None else outcome[outcome.weights > 0]
    if outcome is not None and outcome.given_as_bounds:
        lines += ax.plot(*turnbull_curve(outcome, start), label="Turnbull", **_UNDERNEATH)
    elif outcome is not None:
        lines += ax.step(*_kaplan_meier(outcome, start), where="post", label="Kaplan-Meier", **_UNDERNEATH)
    ax.set(ylim=(0, 1.02), ylabel="Survival probability" + f", given alive at {start:g}" * (start > 0))
    draw_legend(ax, lines)
    return ax


def plot_hazard(model: Any, X: Any = None, ax: Any = None, *, given: float | None = None) -> Any:
    """The posterior mean hazard with its 95% pointwise band. The gamma-process models have none.

    Parameters
    ----------
    model, X, ax, given
        As in `plot_survival`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.plotting import plot_hazard
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> plot_hazard(model).get_ylabel()
    'Hazard'
    """
    ax, lines, _ = _plot_curves(model, X, ax, given, "hazard")
    ax.set_ylabel("Hazard")
    ax.set_ylim(bottom=0, auto=None)
    draw_legend(ax, lines)
    return ax


def _kaplan_meier(y: Outcome, start: float) -> tuple[np.ndarray, np.ndarray]:
    """Of those alive at `start`."""
    y = y.with_events_at_zero_moved(np.finfo(float).tiny)
    sets = RiskSets.from_outcome(y[y.order()])
    later = (sets.edges[1:] > start) & (sets.n_at_risk > 0)
    survival = (1 - sets.n_events[later] / sets.n_at_risk[later]).clip(min=0).cumprod()
    return np.r_[start, sets.edges[1:][later]], np.r_[1, survival]


def _typical_rows(estimator: BayesianSurvivalModel) -> np.ndarray:
    """One in each stratum. With frailty they are from a new group, so that their curves average over groups."""
    rows, columns = estimator._typical_row.copy(), estimator._label_columns
    if len(rows) > _MOST_CURVES:
        raise ValueError(
            f"This model has {len(rows)} strata, too many to draw a curve for each. Pass X: up to {_MOST_CURVES} rows "
            "for a curve each, or more for their average."
        )
    if columns.groups:
        rows[:, -columns.n_codes] = NO_GROUP - 1
    return rows


def _typical_labels(estimator: BayesianSurvivalModel) -> list[str]:
    if strata := estimator._label_columns.stratum_names():
        return [str(name) for name in strata]
    return ["At the mean covariates" if not estimator._covariate_free and column_names(estimator) else "Posterior mean"]


def _plot_curves(
    model: Any, X: Any, ax: Any, given: Any, kind: str, sample_weight: Any = None
) -> tuple[Any, list, float]:
    """The axes, the lines, and the time at which they start."""
    estimator, encoded = fitted_estimator(model, X)
    rows = _typical_rows(estimator) if X is None else estimator._read_rows(encoded)
    hazards, axis, known = estimator._hazards, estimator._axis, estimator._axis.known
    if np.ndim(given) or (start := float(axis.read_given(given, rows).max())) >= axis.last_time:
        raise ValueError(f"given must be one time before the end of the follow-up, {axis.last_time:g}, got {given!r}.")
    times, alive_at = axis.read(np.linspace(start, axis.last_time, 241)), np.full(len(rows), start)
    if len(known) <= 120:  # both sides of each place where a curve may jump
        times = np.unique(np.r_[times, known * (1 - 1e-6), known, known * (1 + 1e-6)].clip(start, times[-1]))
    if len(rows) > _MOST_CURVES:
        weights = read_weights(sample_weight if np.size(sample_weight) == len(rows) else None, len(rows))
        blocks = hazards.draws_by_rows(rows, alive_at, times, kind)
        total = sum(np.einsum("r,rtd->td", weights[some], draws)[None] for some, draws in blocks)
        bands, labels = interval_of(total / weights.sum(), 0.95), [f"Average of {len(rows)} rows"]
    else:
        bands = curve_intervals(hazards, rows, alive_at, times, kind, 0.95, simultaneous=False)
        index = X.index if hasattr(X, "columns") and hasattr(X, "index") else range(len(rows))
        labels = [name if isinstance(name, str) else f"Row {name}" for name in index]
        if X is None:
            labels = _typical_labels(estimator)
    ax = panels(ax, 1, 1, (5.4, 3.4))
    return ax, [draw_band(ax, times, band, label) for *band, label in zip(*bands, labels, strict=True)], start
