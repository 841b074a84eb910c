"""The plot of the table of cross-validated scores that `model_selection.compare` returns."""

from typing import Any

import numpy as np
import pandas as pd

from ._canvas import draw_intervals, make_panels

_TITLES = {
    "concordance": "Concordance\n(higher is better)",
    "integrated_brier": "Integrated Brier score\n(lower is better)",
    "log_score": "Log score\n(higher is better)",
}
# The names that `compare` gives to its reference rows, for the different kinds of outcome.
_COX_ROWS = ("Cox", "Piecewise Cox")
_ROWS_WITHOUT_COVARIATES = ("Kaplan-Meier", "Aalen-Johansen", "No covariates")


def plot_comparison(table: pd.DataFrame, ax: Any = None) -> Any:
    """Plot each model's cross-validated scores, with one standard error to either side.

    In the panel of a score that Cox's model has too, a vertical line marks Cox's value. Each model then also gets a
    thick bar around its score. The bar reaches one standard error of the paired difference to either side, where the
    paired difference is the model's score minus Cox's in the same fold. The mean of that difference is printed beside
    the model's row.

    Parameters
    ----------
    table : DataFrame
        From `bayessurv.model_selection.compare`. A model that failed keeps an empty row.
    ax : matplotlib.axes.Axes or array of them, optional
        One for each score that any model has, of concordance, integrated Brier score and log score. A single Axes shows
        only the integrated Brier score, or the log score if that is not defined.

    Returns
    -------
    array of matplotlib.axes.Axes, or the axes given

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.model_selection import compare
    >>> from bayessurv.plotting import plot_comparison
    >>> X, y = load_rossi()
    >>> len(plot_comparison(compare({"jump": JumpHazard()}, X, y, cv=2)))
    3
    """
    if not isinstance(table, pd.DataFrame) or not _TITLES.keys() <= set(table.columns):
        raise ValueError("plot_comparison needs the table that `compare` returns.")
    if table.index.names[0] == "dataset":
        raise ValueError("This table has the rows of `select` for several data sets. Pass table.loc[name] for one.")
    scores = [score for score in _TITLES if table[score].notna().any()]
    if not scores or (ax is not None and np.size(ax) == 1):
        scores = ["integrated_brier"] if "integrated_brier" in scores or not scores else scores[-1:]
    ax = make_panels(ax, len(scores), 3, (3.5, 0.7 + 0.3 * len(table)), sharey=True)
    colors = ["0.35" if name in _COX_ROWS + _ROWS_WITHOUT_COVARIATES else "C0" for name in table.index]
    for panel, score in zip(np.ravel(ax), scores, strict=False):
        mean, error = table[score].to_numpy(float), table[f"{score}_se"].to_numpy(float)
        draw_intervals(panel, [str(name) for name in table.index], mean, mean - error, mean + error, colors)
        panel.set_xlabel(_TITLES[score])
        panel.locator_params(axis="x", nbins=4)
        if f"{score}_vs_cox_se" in table and table[f"{score}_vs_cox"].notna().any():
            _draw_differences(panel, table, score, colors)
    return ax


def _draw_differences(ax: Any, table: pd.DataFrame, score: str, colors: list[str]) -> None:
    """Add to one score's panel the line at Cox's value, and each model's paired difference as a bar and as text."""
    mean, difference, error = (table[score + suffix].to_numpy(float) for suffix in ("", "_vs_cox", "_vs_cox_se"))
    is_cox = table.index.isin(_COX_ROWS) & (difference == 0)
    for cox_score in mean[is_cox]:
        ax.axvline(cox_score, color="0.6", linewidth=0.8, zorder=0)
    ax.hlines(np.arange(len(table)), mean - error, mean + error, color=colors, linewidth=9, alpha=0.4)
    shown_rows = np.flatnonzero(np.isfinite(difference) & ~is_cox)
    # Three to five decimals are printed: as many as it takes for the smallest standard error not to show as zero.
    smallest_error = min([value for value in error[shown_rows] if value > 0], default=0.001)
    digits = int(np.clip(np.ceil(-np.log10(smallest_error)), 3, 5))
    placement: dict[str, Any] = {"xytext": (5, 0), "textcoords": "offset points", "fontsize": "small"}
    if ax.figure.get_layout_engine() is None:
        # Without Matplotlib's automatic layout there is no room to the right of the axes, so the text goes inside,
        # above the bars.
        placement |= {"xytext": (-2, 9), "ha": "right", "fontsize": "x-small"}
    for row in shown_rows:
        text = f"{difference[row]:+.{digits}f}".replace("-", "−")
        # The standard error is NaN if only one fold has the score.
        if error[row] >= 0:
            text += f" ± {error[row]:.{digits}f}"
        ax.annotate(text, (1, row), xycoords=ax.get_yaxis_transform(), va="center", color=colors[row], **placement)
    ax.annotate("vs Cox, paired", (1, 1), xycoords="axes fraction", va="bottom", **placement)
