"""The plot of the cumulative incidences of competing risks.

A group is a set of rows whose incidences are averaged. Without the argument `by`, all rows form one group.
"""

from typing import Any, NamedTuple

import numpy as np

from .._checks.continued_rows import warn_if_averaging_start_stop_rows
from .._input.frames import count_rows
from .._input.outcome import Outcome
from .._input.pairing import pair_by_position
from .._input.weights import read_weights
from .._posterior.at_risk_curves import Stretches
from .._posterior.averages import Population
from .._posterior.competing import CauseRows
from .._posterior.competing_fit import CompetingFit
from .._posterior.intervals import interval_of
from .._risk_sets.observed import aalen_johansen
from .._wrappers import unwrap
from ..inspection._reading import fit_of, imputed_for_average
from ._canvas import CLASSICAL_STYLE, draw_band, name_of_cause, remark_on_weights
from ._frame import Frame, band_opacity, label_with_start, legend_entry, plot_times
from ._groups import Groups, check_outcome_for_each_row, groups_by, weights_of_rows
from ._risk_table import draw_risk_table, times_of_risk_table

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
    by: Any = None,
    at_risk: Any = False,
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
    ax, times, given, sample_weight, at_risk
        As in `plot_survival`. The curves start at the time `given`, for subjects who are then free of all causes.
    by : column of X, or array-like of shape (n_samples,), optional
        As in `plot_survival`. Each group then has a colour, and each cause a style of line.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from sksurv.datasets import load_bmt
    >>> from bayessurv import CompetingRisks, JumpHazard
    >>> from bayessurv.plotting import plot_incidence
    >>> X, y = load_bmt()
    >>> model = CompetingRisks(JumpHazard(random_state=0)).fit(X, y)
    >>> plot_incidence(model, X, y, by="dis", at_risk=True).get_ylabel()
    'Cumulative incidence'
    """
    fit = fit_of(model, "plot_incidence")
    if not isinstance(fit, CompetingFit):
        name = type(unwrap(model)[0]).__name__
        raise ValueError(f"plot_incidence needs CompetingRisks, got {name}. With one cause, use plot_survival.")
    y, sample_weight = pair_by_position(None, y=y, sample_weight=sample_weight)
    outcome, cause_of_row = (None, np.empty(0)) if y is None else fit.read_causes(y, sample_weight)
    subjects = _Subjects.read(model, fit, X, y, outcome, by, given, sample_weight)
    groups, start = subjects.groups, subjects.start
    times = plot_times(fit.axis, times, given, start, fit.limiting_strata(subjects.rows), _N_TIMES)
    table_times = times_of_risk_table(at_risk, outcome, fit.axis, times)
    bands = [interval_of(subjects.incidence_draws(fit, members, times), 0.95) for members in groups.rows]

    # These index the rows of y in each group. Without `by`, y need not be as long as X.
    members_of_y = [] if outcome is None else groups.rows if by is not None else [np.flatnonzero(outcome.weights)]
    names = [name_of_cause(cause) for cause in fit.causes]
    labels = names if by is None else [f"{name}, {group}" for group in groups.labels for name in names]
    classical_label = "Aalen-Johansen" + remark_on_weights(fit, sample_weight)
    legend_labels = labels if outcome is None else [*labels, classical_label]
    frame = Frame(ax, legend_labels, groups.title, None if table_times is None else groups.labels)

    def style_of(group: int, cause: int) -> dict[str, Any]:
        return {} if by is None else {"color": f"C{group}", "linestyle": _line_style(cause)}

    lines: list[Any] = []
    for group, band in enumerate(bands):
        for cause, curve in enumerate(zip(*band, strict=True)):
            style = style_of(group, cause)
            lines.append(draw_band(frame.ax, times, curve, labels[len(lines)], band_opacity(len(labels)), **style))
    if outcome is not None:
        for group, members in enumerate(members_of_y):
            failed = [cause_of_row[members] == cause for cause in range(len(names))]
            steps, incidences = aalen_johansen(outcome[members], failed, start)
            for cause, incidence in enumerate(incidences):
                style = {"color": lines[group * len(names) + cause].get_color()} | style_of(group, cause)
                frame.ax.step(steps, incidence, where="post", **CLASSICAL_STYLE | style)
        lines.append(legend_entry(classical_label, **CLASSICAL_STYLE))
    frame.ax.set_ylabel(label_with_start("Cumulative incidence", start, "event-free"))
    frame.ax.set_ylim(0, min(frame.ax.get_ylim()[1], 1.02))
    ends = [float(fit.follow_up(subjects.rows[members]).min()) for members in groups.rows]
    frame.mark_follow_up(ends, [line.get_color() for line in lines[:: len(names)]])
    frame.draw_legend(lines)
    if outcome is not None and table_times is not None:
        colors = [f"C{group}" for group in range(len(members_of_y))]
        draw_risk_table(frame, fit, table_times, [outcome[members] for members in members_of_y], start, colors)
    return frame.ax if ax is None else ax


class _Subjects(NamedTuple):
    """The rows of X with their weights, their groups, and the time `start` at which they are free of all causes."""

    rows: CauseRows
    weights: np.ndarray
    groups: Groups
    start: float
    # The rows' outcomes if only the rows at risk at each time are to be averaged, and otherwise None.
    with_entries: Outcome | None

    @classmethod
    def read(
        cls,
        model: Any,
        fit: CompetingFit,
        X: Any,
        y: Any,
        outcome: Outcome | None,
        by: Any,
        given: Any,
        sample_weight: Any,
    ) -> "_Subjects":
        """Check the arguments of `plot_incidence`. `outcome` is what was read from the user's `y`."""
        if X is None and by is not None:
            raise ValueError("by groups the rows of X, which is missing. Pass the table that has that column.")
        is_paired = outcome is not None and X is not None and 1 < count_rows(X) == len(outcome)
        with_entries = outcome if outcome is not None and is_paired and outcome.entry.any() else None
        # This call warns if the pandas indexes of arguments that belong to the rows of X are in different orders.
        by, _, sample_weight = pair_by_position(
            X,
            by=by,
            y=None if by is None and with_entries is None else y,
            sample_weight=weights_of_rows(X, y, sample_weight),
        )
        rows, alive_at = fit.read_subjects(unwrap(model, X)[1], given)
        rows = imputed_for_average(fit, rows, y if is_paired else None)
        weights = read_weights(sample_weight, len(rows), "X")
        groups = Groups([""], [np.flatnonzero(weights)]) if by is None else groups_by(X, by, weights > 0)
        if by is not None and outcome is not None:
            check_outcome_for_each_row(outcome, len(rows))
        if with_entries is None:
            warn_if_averaging_start_stop_rows(fit.rows_and_subjects, int(np.count_nonzero(weights)))
        return cls(rows, weights, groups, float(alive_at[weights > 0].max()), with_entries)

    def incidence_draws(self, fit: CompetingFit, members: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the incidences averaged over the rows with the indices `members`, as an array (causes, times, draws).

        With delayed entry, Aalen-Johansen does not estimate the average of the rows' whole curves. `Stretches` then
        cuts time into short periods, and averages the predicted chances of failing over the rows at risk in each.
        """
        rows = self.rows[members]
        if self.with_entries is None:
            population = Population.of(rows, np.full(len(rows), self.start), self.weights[members])
            return fit.average_of_all(population, times, by_cause=True)
        # Each cause is a pair: its model's curves, and the rows as that model reads them. If too many rows are at risk,
        # `Stretches` follows a sample of them, spread over the predicted risks of the first cause.
        causes = fit.by_hazard(rows)
        return Stretches.of(self.with_entries[members], self.start, causes[0]).incidence_draws(causes, times)


def _line_style(cause: int) -> Any:
    """Return a solid line for the first cause, a dashed one for the second, and a further dot for each later cause."""
    return (0, (4, 1.5) + (1, 1.5) * (cause - 1)) if cause else "solid"
