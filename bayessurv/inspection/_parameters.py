"""Tables that need no rows: hazard ratios, and where the baseline changes."""

from typing import Any

import numpy as np
import pandas as pd

from .._baselines.step.change_points import jumps_between
from .._data.covariates import column_names
from .._posterior.export import with_hazard_ratios
from .._posterior.extrapolation import warn_past_follow_up
from .._posterior.intervals import check_prob, median_and_interval
from .._posterior.split_baseline import SplitBaseline
from ..models._base import BayesianSurvivalModel
from ..models._effects import EffectsModel
from ..models._jump import JumpHazard
from ._reading import by_cause, causes_of, final_estimator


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
    estimator = final_estimator(model, "hazard_ratios")
    return by_cause(estimator, [_hazard_ratios(own, prob) for own in causes_of(estimator)])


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
    estimator = final_estimator(model, "change_points")
    return by_cause(estimator, [_change_points(own, edges) for own in causes_of(estimator)])


def _hazard_ratios(estimator: BayesianSurvivalModel, prob: float) -> pd.DataFrame:
    if not isinstance(estimator, EffectsModel):
        raise ValueError(
            f"hazard_ratios cannot handle {type(estimator).__name__}: an additive model has no hazard ratios. Use its "
            "`effects` method, or contrast(..., kind='hazard', scale='ratio') for two rows at some times."
        )
    names = pd.Index(column_names(estimator), name="column")
    straight = np.setdiff1d(np.arange(len(names)), estimator._link.smooth_columns).astype(np.intp)
    coef = np.concatenate(estimator.posterior_["coef"])[:, straight].T
    table = np.full((len(names), 4), np.nan)
    table[straight, :3] = np.transpose(median_and_interval(with_hazard_ratios({"coef": coef})["coef"], prob))
    table[straight, 3] = (coef < 0).mean(axis=1)
    return pd.DataFrame(table, names, ["hazard_ratio", "lower", "upper", "prob_below_one"])


def _change_points(estimator: BayesianSurvivalModel, edges: Any) -> pd.DataFrame:
    if not isinstance(estimator, JumpHazard):
        raise ValueError(
            f"change_points cannot handle {type(estimator).__name__}: it needs the one baseline of JumpHazard, which "
            "learns where it jumps. Fit JumpHazard, or look at this model's curves with plot_survival or plot_hazard."
        )
    axis = estimator._axis
    times = axis.read(edges, "edges")
    if len(times) < 2 or (np.diff(times) <= 0).any():
        raise ValueError(f"edges must be two or more increasing times, such as [0, 30, 60], got {edges!r}.")
    codes = np.arange(len(estimator._hazards.strata))
    if len(ended := codes[times[-2] >= axis.follow_up(codes)]):
        warn_past_follow_up("The last interval between edges lies", axis, ended, "Use earlier edges.")
    index, tables = pd.IntervalIndex.from_breaks(times, name="interval"), []
    for stratum in estimator._hazards.strata:
        baseline = stratum.baseline.whole if isinstance(stratum.baseline, SplitBaseline) else stratum.baseline
        tables.append(pd.DataFrame(np.transpose(jumps_between(baseline, times)), index, ["probability", "ratio"]))
    if estimator._label_columns.strata:
        return pd.concat(tables, keys=list(estimator.strata_), names=estimator.strata_.names)
    return tables[0]
