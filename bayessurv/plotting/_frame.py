"""The frame of a plot over time: its times, its size, its legend, and the table of numbers at risk."""

from typing import Any

import numpy as np

from .._input.time_axis import TimeAxis
from ._canvas import AS_TYPED, draw_legend, panels

_SIZE = 5.4, 3.4  # in inches
_INCHES_A_LETTER = 0.075
_MOST_INSIDE, _LONGEST_INSIDE = 5, 30  # entries of a legend, and letters of one, that leave room for the curves
_LONGEST_BESIDE = 14  # letters of a label to the left of its numbers; a longer one goes above them
_LONGEST_ON_AXIS = 46  # letters in a line
_LINE, _UNDER_AXIS = 12.5, 42  # in points


def plot_times(axis: TimeAxis, times: Any, given: Any, start: float, n_times: int = 241) -> np.ndarray:
    """The user's, or else from `start` to the end of the follow-up."""
    if np.ndim(given) or (times is None and start >= axis.last_time):
        raise ValueError(f"given must be one time before the end of the follow-up, {axis.last_time:g}, got {given!r}.")
    if times is not None:
        if len(chosen := np.unique(axis.read(times))) < 2:
            raise ValueError(
                f"times must be two or more times at which to draw, such as np.linspace(0, 10, 200), got {times!r}."
            )
        return chosen
    grid, known = axis.read(np.linspace(start, axis.last_time, n_times)), axis.known
    if len(known) > n_times // 2:
        return grid
    around = known * (1 - 1e-6), known, known * (1 + 1e-6)  # both sides of each place where a curve may jump
    return np.unique(np.concatenate([grid, *around]).clip(start, grid[-1]))


class Frame:
    """The axes given, or a new figure with room for a legend of these labels and a table with those rows."""

    def __init__(self, ax: Any, labels: list[str], title: str | None = None, table: list[str] | None = None) -> None:
        longest = max(map(len, [*labels, title or ""]))
        self._title, self._table = title, table or []
        self._legend_outside = ax is None and (len(labels) > _MOST_INSIDE or longest > _LONGEST_INSIDE)
        self._labels_above = max(map(len, self._table), default=0) > _LONGEST_BESIDE
        self._table_height = _LINE * (bool(table) + len(self._table) * (1 + self._labels_above))
        width = _SIZE[0] + self._legend_outside * (0.6 + _INCHES_A_LETTER * longest)
        self.ax = np.ravel(panels(ax, 1, 1, (width, _SIZE[1] + self._table_height / 72)))[0]

    def draw_legend(self, lines: list) -> None:
        beside = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)} if self._legend_outside else {}
        draw_legend(self.ax, lines, title=self._title, alignment="left", **beside)

    def ticks(self) -> np.ndarray:
        """Round times from the left end of the axis to the right."""
        (low, high), ticks = self.ax.get_xlim(), self.ax.get_xticks()
        step = ticks[1] - ticks[0]
        return np.r_[low, ticks[(ticks > low + 0.6 * step) & (ticks <= high + 1e-9 * step)].clip(max=high)]

    def draw_table(self, header: str, times: np.ndarray, counts: list[np.ndarray], colors: list[Any]) -> None:
        """It is text of the same axes, so that it keeps its place under the ticks in any figure."""
        self.ax.set_xticks(times, [f"{time:.6g}" for time in times])
        left, line = self.ax.get_xlim()[0], 0
        indent = -3.0 * max(len(_count(row[0])) for row in counts)  # half the width of the first numbers
        self._write(header, left, line, indent, ha="left", fontweight="bold")
        for label, row, color in zip(self._table, counts, colors, strict=True):
            line += 1
            if self._labels_above:
                self._write(label, left, line, indent, ha="left", color=color)
                line += 1
            else:
                self._write(label, left, line, indent - 8, ha="right", color=color)
            for time, count in zip(times, row, strict=True):
                self._write(_count(count), time, line, 0, ha="center")
        self._make_room()

    def _write(self, text: str, time: float, line: int, shift: float, **style: Any) -> None:
        self.ax.annotate(
            text, (time, 0), (shift, -_UNDER_AXIS - _LINE * line), xycoords=("data", "axes fraction"),
            textcoords="offset points", annotation_clip=False, va="top", fontsize="small", **AS_TYPED, **style,
        )  # fmt: skip

    def _make_room(self) -> None:
        """In a figure that does not lay itself out, the table would fall off the bottom or onto the axes below."""
        if self.ax.figure.get_layout_engine() is None:
            left, bottom, width, height = self.ax.get_position().bounds
            room = min((self._table_height + 8) / 72 * self.ax.figure.dpi / self.ax.figure.bbox.height, 0.6 * height)
            self.ax.set_position([left, bottom + room, width, height - room])


def since(label: str, start: float, state: str = "alive") -> str:
    text = label + f", given {state} at {start:g}" * (start > 0)
    return text if len(text) <= _LONGEST_ON_AXIS else text.replace(", given", ",\ngiven")


def band_opacity(n_bands: int) -> float:
    """Many bands would hide each other."""
    return min(0.2, 0.7 / n_bands)


def key(label: str, **style: Any) -> Any:
    """An entry of the legend that stands for several lines."""
    from matplotlib.lines import Line2D

    return Line2D([], [], label=label, **style)


def _count(value: float) -> str:
    return f"{value:.0f}" if value == round(value) or value >= 100 else f"{value:.1f}"
