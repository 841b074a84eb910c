"""Drawing helpers that the plots share: making axes, and drawing bands, legends and rows of intervals."""

import math
import textwrap
from typing import Any

import numpy as np

from .._input.outcome import Outcome
from .._posterior.fit import Fitted

# These text options show a name as it was typed. Without them, Matplotlib would read a name with two $ as a formula.
AS_TYPED = {"parse_math": False}
# The style of a classical estimate such as Kaplan-Meier: a thin line underneath the model's curves.
CLASSICAL_STYLE: dict[str, Any] = {"color": "0.25", "linewidth": 1, "zorder": 1.5}
# A label is broken into lines of at most this many letters.
LONGEST_LINE = 34


def name_of_estimate(y: Outcome) -> str:
    """Return the name of the classical survival estimate for `y`: Turnbull if interval-censored, else Kaplan-Meier."""
    return "Turnbull" if y.given_as_bounds else "Kaplan-Meier"


def remark_on_weights(fit: Fitted, sample_weight: Any) -> str:
    """Return the words that end the label of a classical estimate which lacks the model's sampling weights."""
    return ", unweighted" if fit.first_design.is_weighted and sample_weight is None else ""


def name_of_cause(cause: Any) -> str:
    """Return the label of a cause of failure. A bare number would say nothing, so it gets the word "Cause"."""
    return cause if isinstance(cause, str) else f"Cause {cause}"


def wrapped(name: str) -> str:
    """Return a long name broken into lines. A very long one loses its middle, since its end may name a level."""
    if len(name) <= LONGEST_LINE:
        return name
    if len(name) <= 2 * LONGEST_LINE:
        return textwrap.fill(name, LONGEST_LINE)
    return f"{name[:LONGEST_LINE]}\n...{name[3 - LONGEST_LINE :]}"


def make_panels(ax: Any, n_panels: int, n_columns: int, size: tuple[float, float], **sharing: Any) -> Any:
    """Return the user's `ax` if there is one, and otherwise the axes of a new figure with a grid of panels.

    `size` is the (width, height) of one panel in inches, and `sharing` goes to `pyplot.subplots`. New axes come as a
    flat array, or as a lone Axes if there is one panel.
    """
    if ax is not None:
        if 1 < np.size(ax) < n_panels:
            raise ValueError(f"ax has {np.size(ax)} axes, but this plot needs {n_panels}, or a single one.")
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need Matplotlib. Install it with `pip install 'bayessurv[plot]'`.") from error
    n_columns = min(n_columns, n_panels)
    n_rows = math.ceil(n_panels / n_columns)
    # The figure gets a margin beyond the panels.
    figsize = (size[0] * n_columns + 0.6, size[1] * n_rows + 0.5)
    _, grid = pyplot.subplots(n_rows, n_columns, figsize=figsize, layout="constrained", squeeze=False, **sharing)
    axes = grid.ravel()
    for unused in axes[n_panels:]:
        unused.remove()
    for panel in axes[:n_panels]:
        panel.spines[["top", "right"]].set_visible(False)
    return axes[0] if n_panels == 1 else axes[:n_panels]


def draw_band(ax: Any, times: np.ndarray, band: Any, label: str, alpha: float = 0.2, **style: Any) -> Any:
    """Draw a curve with a shaded band around it, and return the line. `band` is (estimate, lower, upper) at `times`."""
    estimate, lower, upper = band
    (line,) = ax.plot(times, estimate, label=label, **style)
    ax.fill_between(times, lower, upper, color=line.get_color(), alpha=alpha, linewidth=0)
    ax.set_xlim(times[0], times[-1])
    ax.set_xlabel("Time")
    return line


def draw_rug(ax: Any, values: np.ndarray) -> None:
    """Draw a short tick along the x axis at each of the values, and leave the limits of the axes as they are."""
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    # The ticks' heights are shares of the panel's height.
    ax.vlines(values, 0, 0.04, transform=ax.get_xaxis_transform(), color="0.3", linewidth=0.5)
    ax.set(**limits)


def draw_legend(ax: Any, lines: list, **options: Any) -> None:
    """Draw a legend of `lines`, after whatever else on the axes has a label, with every label shown as it was typed."""
    earlier = [line for line in ax.get_legend_handles_labels()[0] if line not in lines]
    # Matplotlib leaves out a label that starts with an underscore. So the legend is made with "-" for every label, and
    # the real labels are put in afterwards.
    legend = ax.legend(earlier + lines, ["-"] * len(earlier + lines), frameon=False, **options)
    for text, line in zip(legend.get_texts(), earlier + lines, strict=True):
        text.set(text=line.get_label(), **AS_TYPED)
    legend.get_title().set(**AS_TYPED)


def draw_intervals(ax: Any, names: list[str], estimate: Any, lower: Any, upper: Any, color: Any = "C0") -> None:
    """Draw a row for each name, from the top down, with a dot at the estimate and a line from `lower` to `upper`."""
    positions = np.arange(len(names))
    ax.hlines(positions, lower, upper, color=color)
    ax.scatter(estimate, positions, color=color, zorder=3, s=22)
    ax.set_yticks(positions, names, **AS_TYPED)
    ax.set_ylim(len(names) - 0.5, -0.5)


def set_ratio_axis(ax: Any, n_ticks: int = 6) -> None:
    """Mark a ratio of one on a logarithmic x axis whose limits are set, and give it about `n_ticks` plain ticks."""
    from matplotlib import ticker

    ax.axvline(1, color="0.6", linewidth=0.8)
    # A narrow axis gets evenly spaced ticks, a wider one ticks at 1, 2 and 5, and the widest only powers of ten.
    decades = np.ptp(np.log10(ax.get_xlim()))
    subs = (1, 2, 5) if decades < n_ticks / 2 else (1,)
    locator = ticker.MaxNLocator(n_ticks) if decades < 0.7 else ticker.LogLocator(subs=subs)
    ax.xaxis.set(major_locator=locator, major_formatter="{x:g}", minor_locator=ticker.NullLocator())
