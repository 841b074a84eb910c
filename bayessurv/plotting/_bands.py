"""The curves that `plot_survival` and `plot_hazard` draw for groups of rows, with 95% bands of the posterior and prior.

A group's curve is usually the average of its rows' curves. With delayed entry, or several rows for one subject
(start-stop rows), the Kaplan-Meier curve in the same plot estimates something else. The model's counterpart of it is
the *at-risk curve*. For that, time is cut into `Stretches`. The predicted chance of surviving a stretch is averaged
over the rows at risk at its start, and the curve is the running product of those averages.

A band is a triple of arrays over time: (estimate, lower, upper). A `Fit` holds the fitted model, and its `Curves` give
any row's curve in each draw.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._checks.continued_rows import warn_if_averaging_start_stop_rows
from .._input.outcome import Outcome
from .._input.pairing import pair_by_position
from .._input.rows import Rows
from .._input.weights import read_weights
from .._posterior.at_risk_curves import MOST_STRETCHES, Stretches
from .._posterior.averages import Population, average_draws
from .._posterior.curve_draws import curve_intervals
from .._posterior.curves import Curves
from .._posterior.fit import Fit
from .._posterior.intervals import interval_of
from .._wrappers import unwrap
from ._canvas import draw_band
from ._frame import Frame, band_opacity, plot_times
from ._groups import (
    MOST_CURVES,
    Groups,
    check_outcome_for_each_row,
    default_groups,
    groups_by,
    has_entries_for_rows,
    typical_rows,
)

_PRIOR_STYLE = {"facecolor": "0.97", "edgecolor": "0.85", "hatch": "///", "linewidth": 0, "zorder": 0}
# The prior's band is so wide that a rough calculation will do. It uses this many draws from the prior.
_PRIOR_DRAWS = 400
# For the prior's band, a group's average is taken over at most this many of its rows.
_PRIOR_ROWS = 100
# For the prior's band, an at-risk curve cuts time at no more than this many points.
_PRIOR_STRETCHES = 10


class GroupCurves(NamedTuple):
    """The groups of rows that get a curve each, and the times at which the curves are drawn.

    `n_rows` counts all rows, including those of weight zero. `groups` has each curve's label and the indices of its
    rows. `populations` has each group's distinct rows and their weights. All rows are known to be alive at `start`, and
    the curves are drawn at `times`. `at_risk_data` has each group's rows and outcomes if at-risk curves are wanted, and
    is empty otherwise.
    """

    fit: Fit
    n_rows: int
    groups: Groups
    populations: list[Population]
    start: float
    times: np.ndarray
    at_risk_data: list[tuple[Rows, Outcome]]

    @classmethod
    def read(
        cls, model: Any, fit: Fit, X: Any, by: Any, times: Any, given: Any, sample_weight: Any, y: Outcome | None = None
    ) -> "GroupCurves":
        """Check the arguments of `plot_survival` or `plot_hazard`, and decide which rows each curve stands for.

        `by` names or lists the values that group the rows, and `given` is the time at which the rows are known to be
        alive. Without `X`, each stratum gets one row at the mean covariates. Rows are averaged if there is a `by`, or
        if they are too many for a curve each. At-risk curves are chosen if rows are averaged, `y` has an outcome for
        each row, and some rows enter after time zero.
        """
        if X is None and by is not None:
            raise ValueError("by groups the rows of X, which is missing. Pass the table that has that column.")
        if X is None:
            rows, groups = typical_rows(fit)
        else:
            rows = fit.design.read(unwrap(model, X)[1])
            groups = default_groups(X, len(rows))
        # Weights matter only if rows are averaged, and not if each row gets a curve.
        averaged = by is not None or len(rows) > MOST_CURVES
        by, sample_weight = pair_by_position(X, by=by, sample_weight=sample_weight if averaged else None)
        weights = read_weights(sample_weight, len(rows), "X")
        if by is not None:
            groups = groups_by(X, by, weights > 0)
        if averaged and rows.completions and y is not None and len(y) == len(rows):
            rows = fit.given_outcomes(rows, y.read_by_axis(fit.axis))
        # A `given` with several times is refused by `plot_times` below.
        start = 0.0 if np.ndim(given) else float(fit.axis.read_given(given, rows.strata[weights > 0]).max())
        populations = [
            Population.of(rows[members], np.full(len(members), start), weights[members]) for members in groups.rows
        ]
        at_risk_data = []
        if averaged and y is not None and has_entries_for_rows(y, len(rows)):
            at_risk_data = [(rows[members], y[members]) for members in groups.rows]
            if by is None:
                groups = groups._replace(labels=["Expected of those at risk"])
        elif averaged:
            warn_if_averaging_start_stop_rows(fit.rows_and_subjects, int(np.count_nonzero(weights)))
        times = plot_times(fit.axis, times, given, start, fit.limiting_strata(rows))
        return cls(fit, len(rows), groups, populations, start, times, at_risk_data)

    def split_outcome(self, y: Outcome, grouped: bool) -> list[Outcome]:
        """Return each group's part of `y` if `grouped`, and otherwise one part with all rows of positive weight."""
        if not grouped:
            return [y[y.weights > 0]]
        check_outcome_for_each_row(y, self.n_rows)
        return [y[members] for members in self.groups.rows]

    def draw(
        self, kind: str, prior: bool, ax: Any, extra_labels: list[str], table_labels: list[str] | None
    ) -> tuple[Frame, list]:
        """Draw each group's curve and band, and return the plot's frame and the Matplotlib artists for its legend.

        `kind` is "survival" or "hazard", and `prior` adds the prior's bands. The frame leaves room for what the caller
        will add: `extra_labels` in the legend, and a table of numbers at risk with a row for each of `table_labels`.
        """
        bands = self._posterior_bands(kind)
        prior_bands = self._prior_bands(kind) if prior else []
        legend_labels = self.groups.labels + extra_labels
        if prior:
            legend_labels.append("Prior")
        frame = Frame(ax, legend_labels, self.groups.title, table_labels)
        labelled = zip(bands, self.groups.labels, strict=True)
        artists = [draw_band(frame.ax, self.times, band, label, band_opacity(len(bands))) for band, label in labelled]
        if kind == "hazard" and min(self._follow_ups) < self.times[-1] <= self.fit.axis.last_time:
            # This plot is of the follow-up, which the tail of a stratum that ended early must not dwarf.
            pairs = zip(bands, self._follow_ups, strict=True)
            if highest := max(upper[self.times <= end].max(initial=0) for (_, _, upper), end in pairs):
                frame.ax.set_ylim(top=min(frame.ax.get_ylim()[1], 2 * highest))
        if prior:
            # The prior's band may dwarf the posterior's, so the axis is cut off at twice the height that the posterior
            # needs.
            posterior_top = frame.ax.get_ylim()[1]
            fills = [frame.ax.fill_between(self.times, lower, upper, **_PRIOR_STYLE) for _, lower, upper in prior_bands]
            frame.ax.set_ylim(top=min(frame.ax.get_ylim()[1], 2 * posterior_top))
            fills[0].set_label("Prior")
            artists.append(fills[0])
        return frame, artists

    def mark_follow_up(self, frame: Frame, lines: list) -> None:
        """Mark the end of each group's follow-up. `lines` are the artists that `draw` returned."""
        frame.mark_follow_up(self._follow_ups, [line.get_color() for line in lines[: len(self.populations)]])

    @property
    def _follow_ups(self) -> list[float]:
        """The end of each group's follow-up, which is the earliest among its strata."""
        return [float(self.fit.follow_up(population.rows).min()) for population in self.populations]

    def _posterior_bands(self, kind: str) -> list:
        """Return each group's band under the posterior."""
        curves, times = self.fit.curves, self.times
        if self.at_risk_data:
            return [interval_of(draws, 0.95) for draws in self._at_risk_draws([curves], MOST_STRETCHES)]
        if all(len(population.rows) == 1 for population in self.populations):
            # Each group has a single distinct row, so there is nothing to average. The rows are predicted together, so
            # that the baseline hazard is evaluated only once.
            rows = Rows.joined([population.rows for population in self.populations])
            bands = curve_intervals(curves, rows, np.full(len(rows), self.start), times, kind, 0.95, False)
            return list(zip(*bands, strict=True))
        by_group = (average_draws(curves, population, times, kind, self.fit.axis) for population in self.populations)
        return [interval_of(draws, 0.95) for draws in by_group]

    def _prior_bands(self, kind: str) -> list:
        """Return each group's band under the prior."""
        if self.at_risk_data:
            priors = list(self.fit.prior_curves(_PRIOR_DRAWS))
            return [interval_of(draws, 0.95) for draws in self._at_risk_draws(priors, _PRIOR_STRETCHES)]
        thinned = [population.thinned(_PRIOR_ROWS) for population in self.populations]
        # Each `curves` holds a single draw from the prior. Stacked, they give an array (groups, times, draws).
        draws = [
            [average_draws(curves, population, self.times, kind, self.fit.axis)[:, 0] for population in thinned]
            for curves in self.fit.prior_curves(_PRIOR_DRAWS)
        ]
        return list(zip(*interval_of(np.stack(draws, axis=2), 0.95), strict=True))

    def _at_risk_draws(self, all_curves: list[Curves], most_stretches: int) -> Iterator[np.ndarray]:
        """Yield each group's at-risk survival curve under every draw in `all_curves`, as an array (times, draws)."""
        for rows, y in self.at_risk_data:
            stretches = Stretches.of(y, self.start, (self.fit.curves, rows), most_stretches)
            yield np.hstack([stretches.survival_draws([(curves, rows)], self.times) for curves in all_curves])
