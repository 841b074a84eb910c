"""The report's figures, as SVG images that are stored in the page itself.

They are drawn without pyplot, so that no window opens and the user's own figures are left alone.
"""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._posterior.fit import stored_fit
from ..._validation.calibration import calibrate, calibration_times
from ..._wrappers import unwrap
from ...plotting import plot_incidence, plot_survival
from ...plotting._calibration import draw_calibration
from ...plotting._canvas import AS_TYPED, name_of_estimate
from .._selection import Selection

# Incidences are slow to compute, so they are drawn at only this many times.
_N_TIMES_OF_INCIDENCES = 41
# Text stays text, for the browser to draw. The salt makes the names within an image the same in every run.
_SVG_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "bayessurv"}
# The sizes of the figures, in inches.
_CURVE_SIZE, _CALIBRATION_SIZE = (5.6, 4.0), (4.0, 4.0)


def curve(selection: Selection) -> dict[str, Any] | None:
    """Return the chosen model's average curve over the classical estimate, or None for another package's model."""
    assert selection.chosen is not None
    model, study, start = selection.final_fits[selection.chosen].model, selection.comparison.study, selection.period[0]
    if not stored_fit(unwrap(model)[0]):
        return None

    def draw(ax: Any) -> None:
        options: dict[str, Any] = {"given": start, "at_risk": True}
        if study.causes:
            times = np.linspace(start, study.outcome.time.max(), _N_TIMES_OF_INCIDENCES)
            plot_incidence(model, study.X, study.y, ax, times=times, **options)
        else:
            plot_survival(model, study.X, study.y, ax, **options)
        ax.set_xlabel(selection.dataset.time_label, **AS_TYPED)

    estimate = "Aalen-Johansen" if study.causes else name_of_estimate(study.outcome)
    return {"image": _image(draw, _CURVE_SIZE), "estimate": estimate}


def calibrations(selection: Selection) -> list[dict[str, Any]]:
    """Return the calibration of the chosen model for each cause, from each row's risk when that row was held out."""
    assert selection.chosen is not None
    study, (start, end) = selection.comparison.study, selection.period
    by_fold = [result.curves or {} for result in selection.results[selection.chosen]]
    tested = np.concatenate([test for _, test in selection.comparison.folds])
    # A splitter may hold a row out several times, and the row then gets the mean of its predictions.
    rows = np.unique(tested)
    curves = {
        key: pd.DataFrame(np.concatenate([fold[key] for fold in by_fold])).groupby(tested).mean().to_numpy()
        for key in by_fold[0]
    }
    times, estimate = calibration_times(study.outcome, start, end), name_of_estimate(study.outcome)
    parts = []
    for cause, failed in study.failed().items():
        table, slope, ratio = calibrate(curves, cause, study.outcome[rows], failed[rows], start, times)
        draw = partial(draw_calibration, table=table, start=start, end=end, cause=cause, estimate=estimate)
        image = _image(draw, _CALIBRATION_SIZE)
        # Without covariates, the risks differ only between the folds, and a slope would mean nothing.
        has_slope = np.isfinite(slope) and len(np.unique(curves[cause][:, -1])) > len(by_fold)
        parts.append({"image": image, "time": f"{end:g}", "slope": slope if has_slope else None, "ratio": ratio})
    return parts


def _image(draw: Callable[[Any], None], size: tuple[float, float]) -> str:
    """Return the address, in the form of a data URI, of a figure on whose axes `draw` has drawn."""
    from matplotlib import style
    from matplotlib.figure import Figure

    buffer = io.BytesIO()
    with style.context(["default", _SVG_SETTINGS]), warnings.catch_warnings():
        # The browser draws the text with its own fonts, so it does not matter if Matplotlib's lack a letter.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(size, layout="constrained")
        ax = figure.subplots()
        ax.spines[["top", "right"]].set_visible(False)
        draw(ax)
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
