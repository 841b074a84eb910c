"""The table of where a step-shaped baseline hazard changes."""

from typing import Any

import numpy as np
import pandas as pd

from .._baselines.step.change_points import jumps_between
from .._posterior.extrapolation import warn_past_follow_up
from .._posterior.fit import Fit
from ._reading import fit_of


def change_points(model: Any, edges: Any) -> pd.DataFrame:
    """Return where the baseline hazard of a :class:`~bayessurv.JumpHazard` changes, and by how much.

    Each two neighbouring `edges` enclose a window of time. The baseline is a step function, and its default prior
    expects about a dozen jumps in the follow-up, so a wide window is likely to hold a small jump even if the hazard is
    constant. So read a window's ``probability`` of a jump together with its ``ratio``, which says how much the baseline
    changes.

    Parameters
    ----------
    model : fitted JumpHazard, or a pipeline or a search that ends in one
    edges : array-like
        Two or more increasing times.

    Returns
    -------
    DataFrame
        A row for each window, with the posterior ``probability`` that the baseline jumps in it, and ``ratio``, the
        posterior median of the baseline at the window's end divided by the baseline at its start. With competing risks
        or strata, the index has the cause and the stratum before the window.

    Warns
    -----
    ExtrapolationWarning
        If a window starts past the follow-up.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import change_points
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> (change_points(model, [0, 26, 52])["ratio"] > 1).tolist()
    [True, True]
    """
    return fit_of(model, "change_points").by_cause(lambda fit: _change_points(fit, edges))


def _change_points(fit: Fit, edges: Any) -> pd.DataFrame:
    """Return the table of `change_points` for a model of one hazard, or for one cause."""
    if not fit.prior.traits.learns_change_points:
        raise ValueError(
            f"change_points cannot handle {fit.name}: only JumpHazard learns where its baseline jumps. "
            "Fit JumpHazard, or look at this model's curves with plot_survival or plot_hazard."
        )
    axis = fit.axis
    times = axis.read(edges, "edges")
    if len(times) < 2 or (np.diff(times) <= 0).any():
        raise ValueError(f"edges must be two or more increasing times, such as [0, 30, 60], got {edges!r}.")
    # Each stratum has one baseline. Its `unsplit` form is the whole step function, before any split into the pieces of
    # time that time-varying coefficients use.
    stratum_codes = np.arange(len(fit.curves.core.baselines))
    ended_strata = stratum_codes[times[-2] >= axis.follow_up(stratum_codes)]
    if len(ended_strata):
        warn_past_follow_up("The last interval between edges lies", fit, ended_strata, "Use earlier edges.")
    index = pd.IntervalIndex.from_breaks(times, name="interval")
    tables = [
        pd.DataFrame(np.transpose(jumps_between(baseline.unsplit, times)), index, ["probability", "ratio"])
        for baseline in fit.curves.core.baselines
    ]
    if not fit.design.strata:
        return tables[0]
    strata = fit.design.strata.index()
    return pd.concat(tables, keys=list(strata), names=strata.names)
