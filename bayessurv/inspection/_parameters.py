"""Tables that need no rows: hazard ratios, and where the baseline changes."""

from typing import Any

import numpy as np
import pandas as pd

from .._baselines.step.change_points import jumps_between
from .._input.arguments import check_prob
from .._posterior.extrapolation import warn_past_follow_up
from .._posterior.fit import Fit
from .._posterior.intervals import median_and_interval
from .._posterior.parameters import as_hazard_ratios
from ._reading import fit_of, proportional_link


def hazard_ratios(model: Any, *, prob: float = 0.95) -> pd.DataFrame:
    """The hazard ratio for one unit of each column, **as the last step of a pipeline sees it**.

    After a ``StandardScaler`` that unit is a standard deviation, of a 0/1 column too. The defaults need no scaling.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        Not `~bayessurv.MonotoneAalen`, whose effects add to the hazard.
    prob : float, default=0.95

    Returns
    -------
    DataFrame
        By column: ``hazard_ratio`` (the posterior median), ``lower``, ``upper`` and ``prob_below_one``. A smooth column
        has no single ratio, and so NaN: use `contrast`. A time-varying one has that of its mean coefficient over the
        pieces. `~bayessurv.CompetingRisks` gives cause-specific ratios, by (cause, column).

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import hazard_ratios
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> hazard_ratios(model).loc[["fin"]].round(1)
            hazard_ratio  lower  upper  prob_below_one
    column
    fin              0.7    0.5    1.0             1.0
    """
    check_prob(prob)
    return fit_of(model, "hazard_ratios").by_cause(lambda fit: _hazard_ratios(fit, prob))


def change_points(model: Any, edges: Any) -> pd.DataFrame:
    """Where the baseline hazard of a `~bayessurv.JumpHazard` changes, and by how much.

    The prior expects about a dozen jumps, so a wide interval is likely to hold a small one even if the hazard is
    constant. Read the probability together with the ratio.

    Parameters
    ----------
    model : fitted JumpHazard, or a pipeline or a search that ends in one
    edges : array-like
        Two or more increasing times.

    Returns
    -------
    DataFrame
        By interval between edges: the ``probability`` of a jump in it, and ``ratio``, the posterior median of the
        baseline at its end over that at its start. Any causes and strata come first in the index.

    Warns
    -----
    ExtrapolationWarning
        If an interval starts past the follow-up.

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


def _hazard_ratios(fit: Fit, prob: float) -> pd.DataFrame:
    advice = "Use its `effects` method, or contrast(..., kind='hazard', scale='ratio') for two rows at some times."
    link = proportional_link(fit, "hazard_ratios", f"has no hazard ratios. {advice}")
    names = pd.Index(fit.design.names, name="column")
    straight = np.setdiff1d(np.arange(len(names)), link.smooth_columns).astype(np.intp)
    coef = np.concatenate(fit.posterior["coef"])[:, straight].T
    table = np.full((len(names), 4), np.nan)
    table[straight, :3] = np.transpose(median_and_interval(as_hazard_ratios(coef), prob))
    table[straight, 3] = (coef < 0).mean(axis=1)
    return pd.DataFrame(table, names, ["hazard_ratio", "lower", "upper", "prob_below_one"])


def _change_points(fit: Fit, edges: Any) -> pd.DataFrame:
    if not fit.prior.traits.learns_change_points:
        raise ValueError(
            f"change_points cannot handle {fit.name}: it needs the one baseline of JumpHazard, which "
            "learns where it jumps. Fit JumpHazard, or look at this model's curves with plot_survival or plot_hazard."
        )
    axis = fit.axis
    times = axis.read(edges, "edges")
    if len(times) < 2 or (np.diff(times) <= 0).any():
        raise ValueError(f"edges must be two or more increasing times, such as [0, 30, 60], got {edges!r}.")
    codes = np.arange(len(fit.curves.core.baselines))
    if len(ended := codes[times[-2] >= axis.follow_up(codes)]):
        warn_past_follow_up("The last interval between edges lies", axis, ended, "Use earlier edges.")
    index = pd.IntervalIndex.from_breaks(times, name="interval")
    tables = [
        pd.DataFrame(np.transpose(jumps_between(baseline.unsplit, times)), index, ["probability", "ratio"])
        for baseline in fit.curves.core.baselines
    ]
    if not fit.design.strata:
        return tables[0]
    return pd.concat(tables, keys=list(strata := fit.design.strata.index()), names=strata.names)
