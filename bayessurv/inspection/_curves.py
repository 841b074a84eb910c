"""Curves of populations and of subjects, with their intervals."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._input.arguments import check_choice, check_prob, is_number, refuse
from .._input.labels import listed
from .._input.pairing import pair_by_position
from .._mcmc.progress import progress_bar
from .._posterior.averages import AVERAGE_KINDS
from .._posterior.blocks import memory_blocks
from .._posterior.covariate_path import path_draws
from .._posterior.extrapolation import warn_if_horizon_is_early, warn_if_horizon_is_past
from .._posterior.fit import Fitted
from .._posterior.intervals import interval_of, median_and_interval
from .._posterior.survival_times import failure_quantiles
from .._wrappers import unwrap
from ..results import Interval
from ._reading import fit_of, read_populations, single_fit

_BAND = ["estimate", "lower", "upper"]


def average(
    model: Any,
    X: Any,
    times: Any,
    kind: str = "survival",
    *,
    prob: float = 0.95,
    given: Any = None,
    cause: Any = None,
    sample_weight: Any = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """The survival curve of a population like the rows of `X`, which is what Kaplan-Meier estimates.

    Each draw's survival is averaged over the rows. The rows count as fixed, so the interval has only the model's
    uncertainty. Each row keeps its covariates at all times, so for covariates that change use `along_path`.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like, or None for a covariate-free model
    times : array-like
    kind : {"survival", "cumulative_hazard", "hazard", "rmst"}, default="survival"
        The others are those of the averaged curve, so its hazard is that of the rows still alive. For "rmst", the
        restricted mean, the times are horizons. The gamma-process models have no hazard rate.
    prob : float, default=0.95
    given : float, or array-like of shape (n_samples,), optional
        A time at which the rows are alive. The default is the earliest training entry, or the latest of those of the
        rows' strata.
    cause : optional
        With `~bayessurv.CompetingRisks`, the cause whose cumulative incidence to give in place of the survival free of
        all causes. That class has no other kind.
    sample_weight : array-like of shape (n_samples,), optional
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    DataFrame
        By time: ``estimate`` (the posterior mean), ``lower`` and ``upper``.

    Warns
    -----
    ExtrapolationWarning
        If the horizon of a restricted mean lies past the follow-up of some row's stratum.
    UserWarning
        If the model was fitted to start-stop rows, and `X` has about as many. Pass one row for each subject.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import average
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> average(model, X, [52]).round(1)
          estimate  lower  upper
    time
    52.0       0.7    0.7    0.8
    """
    fit = fit_of(model, "average")
    _check_request(fit, kind, prob, cause)
    (people,) = read_populations(model, fit, [X], given, sample_weight)
    times = _read_times(fit, times, kind, people.given.max() * (given is None), people.rows.strata)
    with progress_bar(len(people.rows) * len(set(times)) * fit.n_draws, "Averaging", verbose, counts=False) as bar:
        draws = partial(fit.average, people, kind=kind, cause=cause, progress=bar.update)
        return _table(times, fit.n_draws, _BAND, lambda some: interval_of(draws(some), prob))


def contrast(
    model: Any,
    X: Any,
    X_reference: Any,
    times: Any,
    kind: str = "survival",
    scale: str = "difference",
    *,
    prob: float = 0.95,
    given: Any = None,
    cause: Any = None,
    sample_weight: Any = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """The `average` of `X` against that of `X_reference`, within each draw.

    For a treatment's effect, pass the same rows twice: all as treated, and all as untreated. For the hazard ratio
    between two values of a smooth column, pass one row each, with ``kind="hazard"`` and ``scale="ratio"``.

    Parameters
    ----------
    model, X, times, kind, prob, given, cause, sample_weight, verbose
        As in `average`. Weights, and a `given` for each row, serve both tables.
    X_reference : array-like
        Of any length.
    scale : {"difference", "ratio"}, default="difference"
        Two zeros, such as cumulative hazards at the start, have the ratio one.

    Returns
    -------
    DataFrame
        By time: ``estimate`` (the posterior mean of a difference, or median of a ratio), ``lower``, ``upper``, and
        ``prob_greater``, the probability that the average of `X` is the greater.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import contrast
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> contrast(model, X.assign(fin=1), X.assign(fin=0), [52]).round(1)["estimate"].tolist()
    [0.1]
    """
    check_choice("scale", scale, ("difference", "ratio"))
    fit = fit_of(model, "contrast")
    _check_request(fit, kind, prob, cause)
    both = read_populations(model, fit, [X, X_reference], given, sample_weight)
    strata = np.concatenate([people.rows.strata for people in both])
    times = _read_times(fit, times, kind, both[0].given.max() * (given is None), strata)
    # Survival may underflow where its ratio does not.
    by_logs = scale == "ratio" and kind == "survival" and fit.has_cumulative_hazard

    def compare(some_times: np.ndarray) -> list[np.ndarray]:
        own, reference = (draws(people, some_times, "cumulative_hazard" if by_logs else kind) for people in both)
        if scale == "difference":
            return [*interval_of(own - reference, prob), (own > reference).mean(axis=1)]
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            ratio = np.where(own == reference, 1.0, np.exp(reference - own) if by_logs else own / reference)
        return [*median_and_interval(ratio, prob), (ratio > 1).mean(axis=1)]

    work = sum(len(people.rows) for people in both) * len(set(times)) * fit.n_draws
    with progress_bar(work, "Averaging", verbose, counts=False) as bar:
        draws = partial(fit.average, cause=cause, progress=bar.update)
        return _table(times, fit.n_draws, [*_BAND, "prob_greater"], compare)


def quantiles(model: Any, X: Any, q: float = 0.5, *, prob: float = 0.95, given: Any = None) -> Interval:
    """For each row, the time by which the share `q` of such subjects has failed.

    Each draw's curve has such a time. It is exact for step-shaped hazards. For the others it is read off a grid,
    which moves the results by up to about 0.2%.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like, or None for a covariate-free model
    q : float, default=0.5
    prob : float, default=0.95
    given : float, or array-like of shape (n_samples,), optional
        As in `~bayessurv.JumpHazard.predict_survival_function`. Times stay on the same clock.

    Returns
    -------
    estimate, lower, upper : ndarray of shape (n_samples,)
        The posterior median and interval, as a named tuple. An upper end past the follow-up says only that the data
        set no bound. A time beyond 100 times the follow-up is ``inf``.

    Warns
    -----
    ExtrapolationWarning
        If an estimate lies past the follow-up.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import quantiles
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> weeks = quantiles(model, X[:1], q=0.1)
    >>> bool(10 < weeks.lower[0] < weeks.estimate[0] < weeks.upper[0] < 35)
    True
    """
    if not is_number(q) or not 0 < q < 1:
        raise refuse("q", "one number between 0 and 1, such as 0.5 for the median", q)
    fit = single_fit(model, "quantiles", "Use average(..., cause=...) for an incidence over time.")
    (given,) = pair_by_position(X, given=given)
    return failure_quantiles(fit.curves, *fit.read_subjects(unwrap(model, X)[1], given), float(q), prob, fit.axis)


def along_path(
    model: Any, X: Any, starts: Any, times: Any, kind: str = "survival", *, prob: float = 0.95, given: Any = None
) -> pd.DataFrame:
    """The curve of one subject whose covariates change: they are row k of `X` from ``starts[k]`` on.

    This suits a path that is set from outside, such as a planned change of dose.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like
    starts : array-like of shape (n_samples,)
        Increasing times. The first is at or before `given`.
    times, kind, prob
        As in `average`.
    given : float, optional
        A time at which the subject is alive. The default is the earliest training entry.

    Returns
    -------
    DataFrame
        As from `average`.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import along_path
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> marries = X.iloc[[0, 0]].assign(mar=[0, 1])
    >>> along_path(model, marries, [0, 26], [52])["estimate"].round(1).tolist()
    [0.8]
    """
    fit = single_fit(model, "along_path", "Use average(..., cause=..., given=...) on each stretch.")
    _check_request(fit, kind, prob, None)
    pair_by_position(X, starts=starts)
    axis, (rows, origins) = fit.axis, fit.read_subjects(unwrap(model, X)[1], None)
    starts = axis.read(starts, "starts")
    if len(starts) != len(rows) or (np.diff(starts) <= 0).any():
        raise ValueError(
            f"starts must have an increasing time for each of the {len(rows)} rows of X, got "
            f"[{listed(starts.tolist())}]. Row k holds from starts[k] until the next."
        )
    if np.ndim(given):
        raise refuse("given", "one time, since the rows are of one subject", given)
    # A later stratum's origin counts only if the subject would be in it before then.
    alive_at = float(
        origins[origins > starts].max(initial=origins[0]) if given is None else axis.read(given, "given")[0]
    )
    if starts[0] > alive_at:
        raise ValueError(
            f"starts begins at {starts[0]:g}, but the curve at {alive_at:g}, so the covariates in between are unknown. "
            f"Let starts begin by {alive_at:g}, or pass given={starts[0]:g} for a subject who is alive then."
        )
    times, ends = axis.read(times), np.r_[starts[1:], np.inf]
    reached = (starts < times.max(initial=0)) & (ends > alive_at)
    times = _read_times(fit, times, kind, alive_at * (given is None), rows.strata[reached], ends[reached])
    draws = partial(path_draws, fit.curves, rows, starts, alive_at, kind=kind, axis=axis)
    return _table(times, fit.n_draws, _BAND, lambda some: interval_of(draws(some), prob))


def _check_request(fit: Fitted, kind: str, prob: float, cause: Any) -> None:
    check_choice("kind", kind, AVERAGE_KINDS)
    check_prob(prob)
    fit.check_curve(kind, cause)


def _read_times(
    fit: Fitted, times: Any, kind: str, default_origin: float, strata: np.ndarray, ends: np.ndarray | float = np.inf
) -> np.ndarray:
    times = fit.axis.read(times)
    if kind == "rmst":
        warn_if_horizon_is_early(times.max(initial=0), default_origin)
        warn_if_horizon_is_past(times.max(initial=0), fit.axis, strata, ends)
    return times


def _table(times: np.ndarray, n_draws: int, columns: list[str], summarise: Callable[[np.ndarray], Any]) -> pd.DataFrame:
    """In the order asked. `summarise` gives the columns for some distinct times in order."""
    distinct, order = np.unique(times, return_inverse=True)
    values = np.empty((len(columns), len(distinct)))
    for some in memory_blocks(len(distinct), 2 * n_draws):
        values[:, some] = summarise(distinct[some])
    return pd.DataFrame(values.T[order], pd.Index(times, name="time"), columns)
