"""The curves of groups of rows, with the bands of the posterior and of the prior."""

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
from ._groups import MOST_CURVES, Groups, each_or_all, follows_rows, groups_by, typical_rows

_PRIOR = {"facecolor": "0.97", "edgecolor": "0.85", "hatch": "///", "linewidth": 0, "zorder": 0}
_PRIOR_DRAWS, _PRIOR_ROWS, _PRIOR_STRETCHES = 400, 100, 10  # a band so wide needs no more


class GroupCurves(NamedTuple):
    """One for each group, of rows that are all alive at `start`."""

    fit: Fit
    n_rows: int
    groups: Groups
    populations: list[Population]
    start: float
    times: np.ndarray
    followed: list[tuple[Rows, Outcome]]  # each group's rows and outcomes, if its curve is of those at risk

    @classmethod
    def read(
        cls, model: Any, fit: Fit, X: Any, by: Any, times: Any, given: Any, sample_weight: Any, y: Outcome | None = None
    ) -> "GroupCurves":
        if X is None and by is not None:
            raise ValueError("by groups the rows of X, which is missing. Pass the table that has that column.")
        if X is None:
            rows, groups = typical_rows(fit)
        else:
            rows = fit.design.read(unwrap(model, X)[1])
            groups = each_or_all(X, len(rows))
        weighted = by is not None or len(rows) > MOST_CURVES
        by, sample_weight = pair_by_position(X, by=by, sample_weight=sample_weight if weighted else None)
        weights = read_weights(sample_weight, len(rows), "X")
        if by is not None:
            groups = groups_by(X, by, weights > 0)
        start = 0.0 if np.ndim(given) else float(fit.axis.read_given(given, rows.strata[weights > 0]).max())
        populations = [Population.of(rows[own], np.full(len(own), start), weights[own]) for own in groups.rows]
        followed = []
        if weighted and y is not None and follows_rows(y, len(rows)):
            followed = [(rows[own], y[own]) for own in groups.rows]
            groups = groups if by is not None else groups._replace(labels=["Expected of those at risk"])
        elif weighted:
            warn_if_averaging_start_stop_rows(fit.rows_and_subjects, int(np.count_nonzero(weights)))
        times = plot_times(fit.axis, times, given, start)
        return cls(fit, len(rows), groups, populations, start, times, followed)

    def samples(self, y: Outcome, grouped: bool) -> list[Outcome]:
        if grouped and len(y) != self.n_rows:
            raise ValueError(
                f"With `by`, y needs an outcome for each of the {self.n_rows} rows of X, but has {len(y)}."
            )
        return [y[rows] for rows in (self.groups.rows if grouped else [y.weights > 0])]

    def draw(self, kind: str, prior: bool, ax: Any, others: list[str], table: list[str] | None) -> tuple[Frame, list]:
        """With what the legend is to show of them. `others` are its further labels."""
        bands, prior_bands = self._bands(kind), self._prior_bands(kind) if prior else []
        frame = Frame(ax, self.groups.labels + others + ["Prior"] * bool(prior), self.groups.title, table)
        labelled = zip(bands, self.groups.labels, strict=True)
        shown = [draw_band(frame.ax, self.times, band, label, band_opacity(len(bands))) for band, label in labelled]
        if prior:
            limits = frame.ax.get_ylim()  # a prior's hazard may dwarf the posterior's
            fills = [frame.ax.fill_between(self.times, lower, upper, **_PRIOR) for _, lower, upper in prior_bands]
            frame.ax.set_ylim(top=min(frame.ax.get_ylim()[1], 2 * limits[1]))
            fills[0].set_label("Prior")
            shown.append(fills[0])
        return frame, shown

    def _bands(self, kind: str) -> list:
        curves, times = self.fit.curves, self.times
        if self.followed:
            return [interval_of(draws, 0.95) for draws in self._of_those_at_risk([curves], MOST_STRETCHES)]
        if all(len(people.rows) == 1 for people in self.populations):  # at one evaluation of the baseline
            rows = Rows.joined([people.rows for people in self.populations])
            bands = curve_intervals(curves, rows, np.full(len(rows), self.start), times, kind, 0.95, False)
            return list(zip(*bands, strict=True))
        draws = (average_draws(curves, people, times, kind, self.fit.axis) for people in self.populations)
        return [interval_of(each, 0.95) for each in draws]

    def _prior_bands(self, kind: str) -> list:
        if self.followed:
            priors = list(self.fit.prior_curves(_PRIOR_DRAWS))
            return [interval_of(draws, 0.95) for draws in self._of_those_at_risk(priors, _PRIOR_STRETCHES)]
        samples = [people.thinned(_PRIOR_ROWS) for people in self.populations]
        draws = [
            [average_draws(curves, people, self.times, kind, self.fit.axis)[:, 0] for people in samples]
            for curves in self.fit.prior_curves(_PRIOR_DRAWS)
        ]
        return list(zip(*interval_of(np.stack(draws, axis=2), 0.95), strict=True))

    def _of_those_at_risk(self, all_curves: list[Curves], most_stretches: int) -> Iterator[np.ndarray]:
        """Yield each group's survival under all draws of these curves, as an array (times, draws)."""
        for rows, y in self.followed:
            stretches = Stretches.of(y, self.start, (self.fit.curves, rows), most_stretches)
            yield np.hstack([stretches.survival_draws([(curves, rows)], self.times) for curves in all_curves])
