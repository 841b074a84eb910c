"""What the plots share: axes, bands, and text drawn as typed."""

from typing import Any

import numpy as np

from .._input.outcome import Outcome

AS_TYPED = {"parse_math": False}  # or Matplotlib would read a name with two $ as a formula
UNDERNEATH: dict[str, Any] = {"color": "0.25", "linewidth": 1, "zorder": 1.5}  # a classical estimate


def name_of_estimate(y: Outcome) -> str:
    return "Turnbull" if y.given_as_bounds else "Kaplan-Meier"


def panels(ax: Any, n: int, n_columns: int, size: tuple[float, float], **sharing: Any) -> Any:
    """The axes given, or a new figure's n panels of this size each: an array, or a lone Axes if n is one."""
    if ax is not None:
        if 1 < np.size(ax) < n:
            raise ValueError(f"ax has {np.size(ax)} axes, but this plot needs {n}, or a single one.")
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need Matplotlib. Install it with `pip install 'bayessurv[plot]'`.") from error
    n_columns = min(n_columns, n)
    n_rows = -(-n // n_columns)
    figsize = (size[0] * n_columns + 0.6, size[1] * n_rows + 0.5)
    _, grid = pyplot.subplots(n_rows, n_columns, figsize=figsize, layout="constrained", squeeze=False, **sharing)
    axes = grid.ravel()
    for unused in axes[n:]:
        unused.remove()
    for each in axes[:n]:
        each.spines[["top", "right"]].set_visible(False)
    return axes[0] if n == 1 else axes[:n]


def draw_band(ax: Any, times: np.ndarray, band: Any, label: str, alpha: float = 0.2) -> Any:
    estimate, lower, upper = band
    (line,) = ax.plot(times, estimate, label=label)
    ax.fill_between(times, lower, upper, color=line.get_color(), alpha=alpha, linewidth=0)
    ax.set_xlim(times[0], times[-1])
    ax.set_xlabel("Time")
    return line


def draw_legend(ax: Any, lines: list, **options: Any) -> None:
    """Also for names that start with an underscore, which Matplotlib would leave out."""
    earlier = [line for line in ax.get_legend_handles_labels()[0] if line not in lines]
    legend = ax.legend(earlier + lines, ["-"] * len(earlier + lines), frameon=False, **options)
    for text, line in zip(legend.get_texts(), earlier + lines, strict=True):
        text.set(text=line.get_label(), **AS_TYPED)
    legend.get_title().set(**AS_TYPED)


def draw_intervals(ax: Any, names: list[str], estimate: Any, lower: Any, upper: Any, color: Any = "C0") -> None:
    """A named row for each interval, from the top."""
    places = np.arange(len(names))
    ax.hlines(places, lower, upper, color=color)
    ax.scatter(estimate, places, color=color, zorder=3, s=22)
    ax.set_yticks(places, names, **AS_TYPED)
    ax.set_ylim(len(names) - 0.5, -0.5)
