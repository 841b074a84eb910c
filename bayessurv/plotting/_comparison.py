"""The plot of a comparison."""

from typing import Any

import numpy as np
import pandas as pd

from ._canvas import draw_intervals, panels

_TITLES = {
    "concordance": "Concordance\n(higher is better)",
    "integrated_brier": "Integrated Brier score\n(lower is better)",
    "log_score": "Log score\n(higher is better)",
}


def plot_comparison(table: pd.DataFrame, ax: Any = None) -> Any:
    """Each model's cross-validated scores, with one standard error to either side.

    Parameters
    ----------
    table : DataFrame
        From `bayessurv.model_selection.compare`. A model that failed keeps an empty row.
    ax : matplotlib.axes.Axes or array of them, optional
        One for each score that any model has, or a single one for the integrated Brier score.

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
    scores = [score for score in _TITLES if table[score].notna().any()]
    if not scores or (ax is not None and np.size(ax) == 1):
        scores = ["integrated_brier"]
    ax = panels(ax, len(scores), 3, (2.9, 0.7 + 0.3 * len(table)), sharey=True)
    colors = ["0.35" if name in ("Cox", "Kaplan-Meier") else "C0" for name in table.index]
    for panel, score in zip(np.ravel(ax), scores, strict=False):
        mean, error = table[score].to_numpy(float), table[f"{score}_se"].to_numpy(float)
        draw_intervals(panel, [str(name) for name in table.index], mean, mean - error, mean + error, colors)
        panel.set_xlabel(_TITLES[score])
        panel.locator_params(axis="x", nbins=4)
    return ax
