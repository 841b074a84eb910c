"""The layout of a plot over time: the times at which it is drawn, its size, its legend, and the numbers at risk.

`start` is the time at which a plot's curves begin, and at which their subjects are known to be alive. "The table" is
the table of the numbers at risk, under the time axis.
"""

from typing import Any

import numpy as np

from .._input.time_axis import TimeAxis
from .._posterior.extrapolation import read_times
from ._canvas import AS_TYPED, draw_legend, make_panels

# The width and the height of a plot in inches, without an outside legend or a table.
_SIZE = 5.4, 3.4
# A legend outside the axes gets this much width for each letter of its longest label.
_INCHES_PER_LETTER = 0.075
# A legend with more entries than this would hide the curves, and goes outside the axes.
_MOST_ENTRIES_INSIDE = 5
# A legend with a label of more letters than this goes outside the axes too.
_LONGEST_LABEL_INSIDE = 30
# In the table, labels of up to this many letters stand to the left of their numbers, and longer ones above them.
_LONGEST_LABEL_BESIDE = 14
# An axis label of more letters than this is broken into two lines.
_LONGEST_AXIS_LABEL = 46
# The height of a line of the table, in points.
_LINE_HEIGHT = 12.5
# The table starts this many points below the axis.
_TABLE_OFFSET = 42
_POINTS_PER_INCH = 72
# The end of a follow-up is marked only if more than this share of the time axis lies past it.
_LEAST_SHARE_PAST = 0.005
# The shading gets a label if it covers more than this share of the axis.
_LEAST_SHARE_FOR_LABEL = 0.25


def plot_times(
    axis: TimeAxis, times: Any, given: Any, start: float, strata: np.ndarray, n_times: int = 241
) -> np.ndarray:
    """Return the sorted times at which to draw: the user's `times`, or a grid from `start` to the end of the follow-up.

    `axis` has the end of the follow-up and, as `known`, the times at which a curve may jump. The grid has `n_times`
    evenly spaced times, and more around those jumps if they are few. `given` is the user's argument from which `start`
    was read, and is only checked. `strata` has the codes of the strata whose curves are drawn, for warnings.
    """
    if np.ndim(given) or (times is None and start >= axis.last_time):
        raise ValueError(f"given must be one time before the end of the follow-up, {axis.last_time:g}, got {given!r}.")
    if times is not None:
        if len(chosen := np.unique(read_times(axis, times, strata, np.array([start]), given is not None))) < 2:
            raise ValueError(
                f"times must be two or more times at which to draw, such as np.linspace(0, 10, 200), got {times!r}."
            )
        return chosen
    grid = axis.read(np.linspace(start, axis.last_time, n_times))
    jump_times = axis.known
    if len(jump_times) > n_times // 2:
        return grid
    # A point just before and just after each possible jump makes the jump show as a vertical step.
    around_jumps = jump_times * (1 - 1e-6), jump_times, jump_times * (1 + 1e-6)
    return np.unique(np.concatenate([grid, *around_jumps]).clip(start, grid[-1]))


class Frame:
    """The axes of a plot over time, with room for a legend and for a table of the numbers at risk.

    `labels` and `title` are those of the legend. `table_labels` has a label for each row of the table, or is None if
    there is no table. If `ax` is None, a new figure is made, large enough for the legend and the table.
    """

    def __init__(
        self, ax: Any, labels: list[str], title: str | None = None, table_labels: list[str] | None = None
    ) -> None:
        self._title = title
        self._table_labels = table_labels or []
        longest = max(map(len, [*labels, title or ""]))
        self._legend_outside = ax is None and (len(labels) > _MOST_ENTRIES_INSIDE or longest > _LONGEST_LABEL_INSIDE)
        self._labels_above = max(map(len, self._table_labels), default=0) > _LONGEST_LABEL_BESIDE
        # A table has a header line, and one or two lines for each row. Its height is in points.
        lines_per_row = 2 if self._labels_above else 1
        n_lines = 1 + len(table_labels) * lines_per_row if table_labels else 0
        self._table_height = _LINE_HEIGHT * n_lines
        legend_width = 0.6 + _INCHES_PER_LETTER * longest if self._legend_outside else 0.0
        size = _SIZE[0] + legend_width, _SIZE[1] + self._table_height / _POINTS_PER_INCH
        self.ax = np.ravel(make_panels(ax, 1, 1, size))[0]

    def draw_legend(self, lines: list) -> None:
        """Draw the legend of these lines, to the right of the axes if it is too large to go inside."""
        placement = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)} if self._legend_outside else {}
        draw_legend(self.ax, lines, title=self._title, alignment="left", **placement)

    def mark_follow_up(self, ends: list[float], colors: list[Any]) -> None:
        """Mark where the follow-up behind each curve ends, and shade the time past it. The curves have these `colors`.

        If the curves' follow-ups differ, as those of strata do, each end has its curve's colour, and the shade deepens.
        """
        left, right = self.ax.get_xlim()
        marked = sorted({end for end in ends if end < right - _LEAST_SHARE_PAST * (right - left)})
        for end in marked:
            is_of_one_among_several = ends.count(end) == 1 and len(ends) > 1
            color = colors[ends.index(end)] if is_of_one_among_several else "0.4"
            self.ax.axvspan(max(end, left), right, facecolor="black", alpha=0.07 / len(set(ends)), zorder=0)
            if end >= left:
                # The mark is a span of no width, so that `ax.lines` holds only curves.
                self.ax.axvspan(end, end, fill=False, edgecolor=color, linestyle=(0, (1, 3)), linewidth=1, zorder=1)
        if right - max(*ends, left) > _LEAST_SHARE_FOR_LABEL * (right - left):
            self.ax.annotate(
                "Past the follow-up", (max(*ends, left), 1), (3, 1), xycoords=("data", "axes fraction"),
                textcoords="offset points", va="bottom", fontsize="small", color="0.4",
            )  # fmt: skip

    def ticks(self) -> np.ndarray:
        """Return the default times of the table: the left end of the axis, and Matplotlib's round ticks after it."""
        low, high = self.ax.get_xlim()
        ticks = self.ax.get_xticks()
        step = ticks[1] - ticks[0]
        # A tick too close to the left end is dropped. A tick that only rounding error puts past the right end is kept.
        return np.r_[low, ticks[(ticks > low + 0.6 * step) & (ticks <= high + 1e-9 * step)].clip(max=high)]

    def draw_table(self, header: str, times: np.ndarray, counts: list[np.ndarray], colors: list[Any]) -> None:
        """Write the numbers at risk under the axis, and move the ticks to `times`.

        `counts` has an array over the times for each row of the table, and `colors` the colour of each row's label. The
        table is text that belongs to the plot's axes, so that it keeps its place under the ticks in any figure.
        """
        self.ax.set_xticks(times, [f"{time:.6g}" for time in times])
        left = self.ax.get_xlim()[0]
        line = 0
        # Numbers are centred on their ticks, so the first column sticks out to the left of the axes by half its width,
        # about 3 points for each digit. The header and the labels are moved left by as much.
        indent = -3.0 * max(len(_format_count(row[0])) for row in counts)
        self._write(header, left, line, indent, ha="left", fontweight="bold")
        for label, row, color in zip(self._table_labels, counts, colors, strict=True):
            line += 1
            if self._labels_above:
                self._write(label, left, line, indent, ha="left", color=color)
                line += 1
            else:
                self._write(label, left, line, indent - 8, ha="right", color=color)
            for time, count in zip(times, row, strict=True):
                self._write(_format_count(count), time, line, 0, ha="center")
        self._make_room_for_table()

    def _write(self, text: str, time: float, line: int, shift: float, **style: Any) -> None:
        """Write text `shift` points to the right of `time`, on the table's line number `line`. The header is line 0."""
        self.ax.annotate(
            text, (time, 0), (shift, -_TABLE_OFFSET - _LINE_HEIGHT * line), xycoords=("data", "axes fraction"),
            textcoords="offset points", annotation_clip=False, va="top", fontsize="small", **AS_TYPED, **style,
        )  # fmt: skip

    def _make_room_for_table(self) -> None:
        """Shrink the axes from below by the height of the table, but by at most 60% of their height.

        The table would otherwise fall off the bottom of the figure, or onto the axes below. A figure with Matplotlib's
        automatic layout makes the room by itself, and is left alone.
        """
        figure = self.ax.figure
        if figure.get_layout_engine() is None:
            left, bottom, width, height = self.ax.get_position().bounds
            share_of_figure = (self._table_height + 8) / _POINTS_PER_INCH * figure.dpi / figure.bbox.height
            room = min(share_of_figure, 0.6 * height)
            self.ax.set_position([left, bottom + room, width, height - room])


def label_with_start(label: str, start: float, state: str = "alive") -> str:
    """Return the axis label, with words such as ", given alive at 5" added if the curves start after time zero."""
    text = f"{label}, given {state} at {start:g}" if start > 0 else label
    return text if len(text) <= _LONGEST_AXIS_LABEL else text.replace(", given", ",\ngiven")


def band_opacity(n_bands: int) -> float:
    """Return the opacity for each of `n_bands` bands, which is lower if they are many and would hide each other."""
    return min(0.2, 0.7 / n_bands)


def legend_entry(label: str, **style: Any) -> Any:
    """Return a line without data, as one entry of a legend that stands for several drawn lines."""
    from matplotlib.lines import Line2D

    return Line2D([], [], label=label, **style)


def _format_count(value: float) -> str:
    """Format a number at risk. Weights can make it fractional, and below 100 it then gets one decimal."""
    return f"{value:.0f}" if value == round(value) or value >= 100 else f"{value:.1f}"
