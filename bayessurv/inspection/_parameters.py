"""Tables that need only the fitted model and no data: hazard ratios, and where the baseline hazard changes."""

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
    """Return the hazard ratio for one unit of each column, **as the last step of a pipeline sees that column**.

    After a ``StandardScaler`` the unit is a standard deviation, even for a 0/1 column. The default priors do not need
    scaled columns.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        Not :class:`~bayessurv.MonotoneAalen`, whose effects add to the hazard.
    prob : float, default=0.95
        The probability of the credible interval.

    Returns
    -------
    DataFrame
        A row for each column, with ``hazard_ratio`` (the posterior median), the credible bounds ``lower`` and
        ``upper``, and ``prob_below_one``, the posterior probability that the ratio is below one. A column with a
        non-linear (``smooth``) effect has no single ratio, and gets NaN: use `contrast`. A time-varying column has a
        coefficient for each piece of time, and gets the hazard ratio for the mean of those coefficients.
        :class:`~bayessurv.CompetingRisks` gives cause-specific ratios, indexed by (cause, column).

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


def _hazard_ratios(fit: Fit, prob: float) -> pd.DataFrame:
    """Return the table of `hazard_ratios` for a model of one hazard, or for one cause."""
    advice = "Use its `effects` method, or contrast(..., kind='hazard', scale='ratio') for two rows at some times."
    link = proportional_link(fit, "hazard_ratios", f"has no hazard ratios. {advice}")
    names = pd.Index(fit.design.names, name="column")
    linear_columns = np.setdiff1d(np.arange(len(names)), link.smooth_columns).astype(np.intp)
    # The chains are joined, which gives an array (columns, draws).
    coef = np.concatenate(fit.posterior["coef"])[:, linear_columns].T
    table = np.full((len(names), 4), np.nan)
    table[linear_columns, :3] = np.transpose(median_and_interval(as_hazard_ratios(coef), prob))
    table[linear_columns, 3] = (coef < 0).mean(axis=1)
    return pd.DataFrame(table, names, ["hazard_ratio", "lower", "upper", "prob_below_one"])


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
        warn_past_follow_up("The last interval between edges lies", axis, ended_strata, "Use earlier edges.")
    index = pd.IntervalIndex.from_breaks(times, name="interval")
    tables = [
        pd.DataFrame(np.transpose(jumps_between(baseline.unsplit, times)), index, ["probability", "ratio"])
        for baseline in fit.curves.core.baselines
    ]
    if not fit.design.strata:
        return tables[0]
    strata = fit.design.strata.index()
    return pd.concat(tables, keys=list(strata), names=strata.names)
