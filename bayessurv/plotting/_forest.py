"""The forest plot of a paper: a line of text for each hazard ratio, with its interval drawn beside it.

`hazard_ratios` and `subgroup_effects` leave notes in their tables' ``attrs``, which say what the rows stand for. A
table that has lost those, as in a CSV file, is drawn with its plain labels.
"""

import math
import re
import textwrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.grouping import format_label
from ._canvas import AS_TYPED, make_panels, set_ratio_axis

_RATIO_COLUMNS = ["hazard_ratio", "lower", "upper"]
_NOTE_ON_INTERACTIONS = "\n(For a column in an interaction: with the other at zero or its reference)"
# A label is broken into lines of at most this many letters.
_LONGEST_LINE = 42
# The height of a row with one line of text, in inches, and what each further line adds as a share of that.
_ROW_HEIGHT = 0.24
_HEIGHT_OF_EXTRA_LINE = 0.65
# The width of a new figure in inches, without the labels, and the width of one letter of a label.
_WIDTH_WITHOUT_LABELS = 5.8
_INCHES_PER_LETTER = 0.08
# The space between the columns of text and the axes, in points.
_GAP = 10
# The axis reaches at most this factor beyond the most extreme estimate. A longer interval ends in an arrow.
_MOST_REACH = 20
# A step in a column's log is shown as a multiple of the column if the step is smaller than this.
_MOST_LOG_OF_FOLD = 7
# A plot has room for this many rows.
_MOST_ROWS = 400


class ForestRow(NamedTuple):
    """One row of the plot: a heading, a ratio, or a factor's reference level."""

    label: str
    # The number of headings under which the row stands.
    depth: int
    # The estimate and its two bounds, or None for a heading or a reference level.
    ratio: tuple[float, float, float] | None = None
    # The size of the subgroup, as text.
    n: str = ""
    is_reference: bool = False

    @property
    def is_heading(self) -> bool:
        return self.ratio is None and not self.is_reference

    @property
    def text(self) -> str:
        """The label, indented and broken into lines."""
        indent = "    " * self.depth
        return textwrap.fill(self.label, _LONGEST_LINE, initial_indent=indent, subsequent_indent=indent + "  ")

    @property
    def estimate(self) -> str:
        """The ratio and its interval as text, with enough decimals to tell the bounds apart."""
        if self.ratio is None:
            return "Reference" if self.is_reference else ""
        if np.isnan(self.ratio).any():
            return "No single ratio"
        width = self.ratio[2] - self.ratio[1]
        decimals = min(max(math.ceil(-math.log10(width / 2)), 2), 8) if 0 < width < np.inf else 2
        texts = (f"{value:.{decimals}f}" if 0.01 <= value < 1000 else f"{value:.2g}" for value in self.ratio)
        return "{} ({} to {})".format(*texts)


def plot_forest(table: pd.DataFrame, ax: Any = None) -> Any:
    """Draw a table of hazard ratios as a forest plot, with each estimate and its interval printed beside it.

    The levels of a factor are grouped under its name, after its reference level. Subgroups are grouped under their
    column, with their sizes. A smooth column or a spline gets one row without a ratio. The axis is logarithmic, and an
    interval that runs off it ends in an arrow.

    Parameters
    ----------
    table : DataFrame
        From :func:`~bayessurv.inspection.hazard_ratios` or :func:`~bayessurv.inspection.subgroup_effects`. You may
        select or reorder its rows first. A row that you rename is shown under its new name. Stacking tables with
        ``pandas.concat``, or saving one as CSV, loses the reference levels and the units of `per`, so put those units
        in the rows' names first.
    ax : matplotlib.axes.Axes, optional
        The text is written on both sides of these axes, so make their figure with ``layout="constrained"``. By default
        a figure is made that fits the rows.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import hazard_ratios
    >>> from bayessurv.plotting import plot_forest
    >>> X, y = load_rossi()
    >>> model = PiecewiseExponentialPH(random_state=0).fit(X, y)
    >>> plot_forest(hazard_ratios(model, per={"age": 10})).get_yticklabels()[1].get_text()
    'age, per 10'
    """
    if not (isinstance(table, pd.DataFrame) and set(_RATIO_COLUMNS) <= set(table.columns)):
        raise ValueError(
            f"table must have the columns {_RATIO_COLUMNS}. Pass hazard_ratios(model) or subgroup_effects(model, ...)."
        )
    if not 0 < len(table) <= _MOST_ROWS:
        raise ValueError(
            f"A forest plot needs from 1 to {_MOST_ROWS} rows, and the table has {len(table)}. Select some."
        )
    rows = forest_rows(table)
    heights = np.array([1 + _HEIGHT_OF_EXTRA_LINE * row.text.count("\n") for row in rows])
    positions = heights.cumsum() - heights / 2
    longest = max(len(line) for row in rows for line in row.text.split("\n"))
    size = _WIDTH_WITHOUT_LABELS + _INCHES_PER_LETTER * longest, 0.4 + _ROW_HEIGHT * heights.sum()
    panel = np.ravel(make_panels(ax, 1, 1, size))[0]
    panel.set_ylim(heights.sum(), 0)
    panel.spines[["left", "top", "right"]].set_visible(False)
    _draw_ratios(panel, rows, positions)
    _write_labels(panel, rows, positions)
    interval = f"{100 * table.attrs['prob']:g}% interval" if "prob" in table.attrs else "interval"
    offset = _write_column(panel, "n", [row.n for row in rows], positions, _GAP) if "n" in table else _GAP
    _write_column(panel, f"Hazard ratio ({interval})", [row.estimate for row in rows], positions, offset)
    comparison = " for {}: {} against {}".format(*table.attrs["effect"]) if "effect" in table.attrs else ""
    note = _NOTE_ON_INTERACTIONS if table.attrs.get("has_interactions") else ""
    panel.set_xlabel(textwrap.fill(table.attrs.get("ratio", "Hazard ratio") + comparison, 60) + note, **AS_TYPED)
    return panel if ax is None else ax


def forest_rows(table: pd.DataFrame) -> list[ForestRow]:
    """Return the rows of the plot, with a heading for each cause, for each factor and for each column of subgroups."""
    rows: list[ForestRow] = []
    earlier: list[str] = []
    for key, (_, values) in zip(table.index, table.iterrows(), strict=True):
        headings, reference, label = _place_of(key if isinstance(key, tuple) else (key,), table)
        if headings != earlier:
            new_depths = [depth for depth in range(len(headings)) if headings[: depth + 1] != earlier[: depth + 1]]
            rows += [ForestRow(headings[depth], depth) for depth in new_depths]
            if reference is not None:
                rows.append(ForestRow(reference, len(headings), is_reference=True))
        earlier = headings
        if spline := table.attrs.get("splines", {}).get(label):
            # A spline's coefficients mean nothing one by one, so they share a row without a ratio.
            if not rows or rows[-1].label != spline:
                rows.append(ForestRow(spline, len(headings), (np.nan, np.nan, np.nan)))
        else:
            n = f"{values['n']:,.0f}" if "n" in table else ""
            rows.append(ForestRow(label, len(headings), tuple(values[_RATIO_COLUMNS].astype(float)), n))
    return rows


def _place_of(key: tuple, table: pd.DataFrame) -> tuple[list[str], str | None, str]:
    """Return the headings above the table's row with this index `key`, its reference level if any, and its label."""
    notes, name = table.attrs, key[-1]
    headings = [str(heading) for heading in key[:-1]]
    if headings and table.index.names[0] == "cause":
        headings[0] = f"Cause: {headings[0]}"
    if headings and table.index.names[-1] == "level":
        if isinstance(name, int | float | np.bool_ | np.number):
            name = bool(name) if headings[-1] in notes.get("booleans", []) else float(name)
    elif name in notes.get("levels", {}):
        factor, reference, level = notes["levels"][name]
        return [*headings, factor], reference, level
    elif name in notes.get("per", {}):
        units = notes["per"][name]
        if (log := re.fullmatch(r"(?:np\.)?log\(([\w.]+)\)", name)) and abs(units) < _MOST_LOG_OF_FOLD:
            return headings, None, f"{log[1]}, per {math.exp(units):.3g}-fold rise"
        return headings, None, f"{name}, per {units:.4g}"
    return headings, None, format_label(name)


def _draw_ratios(ax: Any, rows: list[ForestRow], positions: np.ndarray) -> None:
    """Draw a square at each estimate with a line for its interval, and an open square at each reference level."""
    estimate, lower, upper = np.array([row.ratio or (np.nan,) * 3 for row in rows]).T
    shown = np.r_[1, estimate[(estimate > 0) & (estimate < np.inf)]]
    left = max(np.nanmin(np.r_[1, lower]), shown.min() / _MOST_REACH)
    right = min(np.nanmax(np.r_[1, upper]), shown.max() * _MOST_REACH)
    margin = (right / left) ** 0.05 if right > left else 2
    ax.set(xscale="log", xlim=(left / margin, right * margin))
    set_ratio_axis(ax, n_ticks=4)
    drawn = ~np.isnan(estimate)
    ax.hlines(positions[drawn], lower[drawn].clip(min=left), upper[drawn].clip(max=right), color="C0")
    ax.scatter(estimate[drawn], positions[drawn], marker="s", color="C0", zorder=3, s=24)
    marks = (
        (np.array([row.is_reference for row in rows]), 1, {"marker": "s", "facecolor": "white", "edgecolor": "0.4"}),
        (lower < left, left, {"marker": "<", "color": "C0"}),
        (upper > right, right, {"marker": ">", "color": "C0"}),
    )
    for chosen, place, style in marks:
        if chosen.any():
            ax.scatter(np.full(chosen.sum(), place), positions[chosen], zorder=3, s=20, **style)


def _write_labels(ax: Any, rows: list[ForestRow], positions: np.ndarray) -> None:
    """Write the rows' labels to the left of the axes, flush left, with the headings in bold."""
    ax.set_yticks(positions, [row.text for row in rows], ha="left", **AS_TYPED)
    labels = ax.get_yticklabels()
    for label, row in zip(labels, rows, strict=True):
        label.set_fontweight("bold" if row.is_heading else "normal")
    ax.tick_params(axis="y", length=0, pad=_widest(labels) + _GAP)


def _write_column(ax: Any, header: str, texts: list[str], positions: np.ndarray, offset: float) -> float:
    """Write a column of text `offset` points to the right of the axes, and return the offset for the next column."""
    options = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points", "annotation_clip": False}
    written = [ax.annotate(header, (1, 0), (offset, 3), va="bottom", fontweight="bold", **options, **AS_TYPED)]
    for text, position in zip(texts, positions, strict=True):
        if text:
            written.append(ax.annotate(text, (1, position), (offset, 0), va="center", **options, **AS_TYPED))
    return offset + _widest(written) + _GAP


def _widest(texts: list) -> float:
    """Return the width in points of the widest of some Matplotlib texts."""
    return float(max(text.get_window_extent().width * 72 / text.figure.dpi for text in texts))
