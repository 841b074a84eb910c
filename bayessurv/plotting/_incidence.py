"""The plot of competing risks."""

from typing import Any

from .._data.observed import aalen_johansen
from .._data.pairing import pair_by_position
from .._posterior.averages import average_incidence_draws
from .._posterior.intervals import interval_of
from ..inspection._reading import final_estimator, read_populations
from ..models._competing import CompetingRisks
from ._canvas import UNDERNEATH, draw_band
from ._frame import Frame, band_opacity, key, plot_times, since
from ._groups import weights_of_rows

_N_TIMES = 121  # an incidence costs several times as much as a survival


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
    """Each cause's cumulative incidence with its 95% pointwise band, over the estimate of Aalen and Johansen.

    Parameters
    ----------
    model : fitted CompetingRisks, or a pipeline or a search that ends in one
    X : array-like, or None for a covariate-free model
        The incidences are averaged over its rows. Pass one row for one subject's.
    y : array-like, optional
        Causes and times, of any length, whose estimate is drawn underneath.
    ax, times, given, sample_weight
        As in `plot_survival`.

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
    estimator = final_estimator(model, "plot_incidence")
    if not isinstance(estimator, CompetingRisks):
        raise ValueError(
            f"plot_incidence needs CompetingRisks, got {type(estimator).__name__}. With one cause, use plot_survival."
        )
    y, sample_weight = pair_by_position(None, y=y, sample_weight=sample_weight)
    hazards, (people,) = read_populations(model, estimator, [X], given, weights_of_rows(X, y, sample_weight))
    start = float(people.given[0])
    times, observed = plot_times(estimator._axis, times, given, start, _N_TIMES), None
    if y is not None:
        outcome, causes = estimator._read_causes(y, sample_weight)
        kept = outcome.weights > 0
        observed = aalen_johansen(outcome[kept], [causes[kept] == own for own in range(len(hazards.causes))], start)
    bands = zip(*interval_of(average_incidence_draws(hazards, people, times, by_cause=True), 0.95), strict=True)
    labels = [cause if isinstance(cause, str) else f"Cause {cause}" for cause in estimator._causes]
    frame, opacity = Frame(ax, labels + ["Aalen-Johansen"] * bool(observed)), band_opacity(len(labels))
    lines = [draw_band(frame.ax, times, band, label, opacity) for band, label in zip(bands, labels, strict=True)]
    if observed:
        for line, incidence in zip(lines, observed[1], strict=True):
            frame.ax.step(observed[0], incidence, where="post", **UNDERNEATH | {"color": line.get_color()})
        lines.append(key("Aalen-Johansen", **UNDERNEATH))
    frame.ax.set_ylabel(since("Cumulative incidence", start, "event-free"))
    frame.ax.set_ylim(0, min(frame.ax.get_ylim()[1], 1.02))
    frame.draw_legend(lines)
    return frame.ax if ax is None else ax
