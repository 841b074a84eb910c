"""The plot of the cumulative incidences of competing risks."""

from typing import Any

import numpy as np

from .._input.frames import count_rows
from .._input.outcome import Outcome
from .._input.pairing import pair_by_position
from .._posterior.at_risk_curves import Stretches
from .._posterior.competing_fit import CompetingFit
from .._posterior.intervals import interval_of
from .._risk_sets.observed import aalen_johansen
from .._wrappers import unwrap
from ..inspection._reading import fit_of, read_populations
from ._canvas import CLASSICAL_STYLE, draw_band
from ._frame import Frame, band_opacity, label_with_start, legend_entry, plot_times
from ._groups import weights_of_rows

# The default grid has this many time points. That is fewer than for survival, as incidences are much slower to compute.
_N_TIMES = 121


def plot_incidence(
    model: Any,
    X: Any,
    y: Any = None,
    ax: Any = None,
    *,
    times: Any = None,
    given: float | None = None,
    sample_weight: Any = None,
) -> Any:
    """Plot each cause's cumulative incidence with its 95% pointwise credible band, and Aalen-Johansen's estimate.

    Parameters
    ----------
    model : fitted CompetingRisks, or a pipeline or a search that ends in one
    X : array-like, or None for a covariate-free model
        The incidences are averaged over the rows of `X`. Pass one row for the incidences of one subject.
    y : array-like, optional
        Causes and times, of any length, whose Aalen-Johansen estimate is drawn underneath. If `y` has entry times and
        is as long as `X`, the average uses, at each time, only the rows that are then at risk: each incidence rises
        according to their mean predicted chance of failing from its cause.
    ax, times, given, sample_weight
        As in `plot_survival`. The curves start at the time `given`, for subjects who are then free of all causes.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sksurv.datasets import load_bmt
    >>> from bayessurv import CompetingRisks, JumpHazard
    >>> from bayessurv.plotting import plot_incidence
    >>> _, y = load_bmt()
    >>> model = CompetingRisks(JumpHazard(random_state=0)).fit(None, y)
    >>> plot_incidence(model, None, y).get_ylabel()
    'Cumulative incidence'
    """
    fit = fit_of(model, "plot_incidence")
    if not isinstance(fit, CompetingFit):
        name = type(unwrap(model)[0]).__name__
        raise ValueError(f"plot_incidence needs CompetingRisks, got {name}. With one cause, use plot_survival.")
    y, sample_weight = pair_by_position(None, y=y, sample_weight=sample_weight)
    outcome, cause_of_row = (None, np.empty(0)) if y is None else fit.read_causes(y, sample_weight)
    is_paired = outcome is not None and X is not None and 1 < count_rows(X) == len(outcome)
    # Either branch gives the draws as an array (causes, times, draws).
    if outcome is not None and is_paired and outcome.entry.any():
        # Each row of X is paired with a row of y, so this call warns if their pandas indexes are in different orders.
        pair_by_position(X, y=y)
        start, times, draws = _at_risk_incidences(fit, unwrap(model, X)[1], y, outcome, times, given)
    else:
        (population,) = read_populations(
            model, fit, [X], given, weights_of_rows(X, y, sample_weight), y if is_paired else None
        )
        start = float(population.given[0])
        times = plot_times(fit.axis, times, given, start, _N_TIMES)
        draws = fit.average_of_all(population, times, by_cause=True)
    observed = None
    if outcome is not None:
        kept = outcome.weights > 0
        observed = aalen_johansen(outcome[kept], [cause_of_row[kept] == index for index in range(len(draws))], start)
    bands = zip(*interval_of(draws, 0.95), strict=True)
    labels = [cause if isinstance(cause, str) else f"Cause {cause}" for cause in fit.causes]
    frame = Frame(ax, [*labels, "Aalen-Johansen"] if observed else labels)
    opacity = band_opacity(len(labels))
    lines = [draw_band(frame.ax, times, band, label, opacity) for band, label in zip(bands, labels, strict=True)]
    if observed:
        observed_times, observed_incidences = observed
        for line, incidence in zip(lines, observed_incidences, strict=True):
            frame.ax.step(observed_times, incidence, where="post", **CLASSICAL_STYLE | {"color": line.get_color()})
        lines.append(legend_entry("Aalen-Johansen", **CLASSICAL_STYLE))
    frame.ax.set_ylabel(label_with_start("Cumulative incidence", start, "event-free"))
    frame.ax.set_ylim(0, min(frame.ax.get_ylim()[1], 1.02))
    frame.draw_legend(lines)
    return frame.ax if ax is None else ax


def _at_risk_incidences(
    fit: CompetingFit, X: Any, y: Any, outcome: Outcome, times: Any, given: Any
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the start of the curves, their times, and the incidences averaged over the rows at risk at each time.

    The incidences are an array (causes, times, draws). `Stretches` cuts time into short periods. In each, the predicted
    chances of failing are averaged over the rows at risk at its start, and the curves are built up from those averages.
    With delayed entry, Aalen-Johansen estimates these curves, and not the average of the rows' whole curves.
    """
    rows, alive_at = fit.read_subjects(X, given)
    rows = fit.with_outcomes(rows, y)
    start = float(alive_at[outcome.weights > 0].max())
    times = plot_times(fit.axis, times, given, start, _N_TIMES)
    # Each cause is a pair: its model's curves, and the rows as that model reads them. If too many rows are at risk,
    # `Stretches` follows a sample of them, spread over the predicted risks of the first cause.
    causes = list(zip(fit.curves.causes, rows.by_cause, strict=True))
    return start, times, Stretches.of(outcome, start, causes[0]).incidence_draws(causes, times)
