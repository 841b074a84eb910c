"""Survival curves of populations and of single subjects, their contrasts and their quantiles, with credible intervals.

A population is a table of rows whose curves are averaged within each posterior draw. Every curve is conditioned on
being alive at the time `given`. Its default is called the origin: the earliest training entry in the row's stratum or,
for a population, the latest of its rows' origins.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._input.arguments import argument_error, check_choice, is_number
from .._input.discount import read_discount
from .._input.donors import Counterpart
from .._input.frames import count_rows, take_rows
from .._input.labels import listed
from .._input.pairing import pair_by_position
from .._mcmc.progress import progress_bar
from .._posterior.blocks import memory_blocks
from .._posterior.covariate_path import covariate_path_draws
from .._posterior.extrapolation import warn_if_any_is_past
from .._posterior.intervals import interval_by_horizon, median_and_interval
from .._posterior.survival_times import failure_quantiles
from .._warnings import warn
from .._wrappers import unwrap
from ..results import Interval
from ._reading import BAND_COLUMNS, check_request, fit_of, read_curve_times, read_populations, single_fit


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
    y: Any = None,
    discount: float = 0.0,
) -> pd.DataFrame:
    """Return the survival curve of a population like the rows of `X`, which is what Kaplan-Meier estimates.

    The rows' survival curves are averaged within each posterior draw. The rows count as fixed, so the credible interval
    has only the model's uncertainty, and not that of sampling the rows. Each row keeps its covariates at all times, so
    for covariates that change use `along_path`.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like, or None for a covariate-free model
    times : array-like
    kind : {"survival", "cumulative_hazard", "hazard", "rmst", "events"}, default="survival"
        The first four are derived from the averaged survival curve, so the hazard is that of the rows still alive.
        :class:`~bayessurv.GammaWearPH` and :class:`~bayessurv.GammaProcessPH` have no hazard rate. For "rmst", the
        restricted mean survival time, `times` has the horizons, and ``np.inf`` gives the mean lifetime. "events" is for
        recurrent events: it is the expected number for each subject, the mean of the rows' cumulative hazards. A row
        whose frailty group is new or missing then stands for the mean over all groups.
    prob : float, default=0.95
        The probability of the credible interval.
    given : float, or array-like of shape (n_samples,), optional
        A time at which the rows are known to be alive. The default is the earliest entry in the training data. With
        strata, each stratum in `X` has an earliest entry, and the default is the latest of these.
    cause : optional
        With :class:`~bayessurv.CompetingRisks`, the cause whose cumulative incidence is wanted. Without a cause, the
        curve is the chance of being free of all causes. The only other `kind` is then "rmst", the area under that
        curve, which for a cause is the mean time lost to it.
    sample_weight : array-like of shape (n_samples,), optional
        Each row's weight in the average.
    verbose : bool, default=False
        Whether to show a progress bar.
    y : array-like, optional
        The rows' observed outcomes, which serve only to impute missing values in `X`. Pass them when you average a
        study's own rows. Without them the average is biased if whether a value is missing depends on the outcome.
    discount : float, default=0.0
        With ``kind="rmst"``, a continuous rate for each unit of time, as in :meth:`~bayessurv.JumpHazard.predict_rmst`.

    Returns
    -------
    DataFrame
        A row for each time, with ``estimate`` and the credible bounds ``lower`` and ``upper``. The estimate is the
        posterior mean, or at a horizon of ``np.inf`` the posterior median.

    Warns
    -----
    ExtrapolationWarning
        If the horizon of a restricted mean lies past the follow-up of some row's stratum.
    UserWarning
        If the training table had several rows for a subject (start-stop form), and `X` has about as many rows as that
        table. Such subjects would count several times, so pass one row for each subject. Also if `y` is needed, as
        described above, but absent.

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
    check_request(fit, kind, prob, cause)
    (population,) = read_populations(model, fit, [X], given, sample_weight, *pair_by_position(X, y=y))
    discount = read_discount(discount, fit.axis, kind)
    times = read_curve_times(fit, times, kind, population.rows, population.given, given is not None, discount)
    n_evaluations = len(population.rows) * len(set(times)) * fit.n_draws
    with progress_bar(n_evaluations, "Averaging", verbose, counts=False) as bar:
        draws_at = partial(fit.average, population, kind=kind, cause=cause, progress=bar.update, discount=discount)
        return _band_table(times, fit.n_draws, draws_at, kind, prob)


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
    observed: Any = None,
    discount: float = 0.0,
) -> pd.DataFrame:
    """Compare the `average` curve of `X` with that of `X_reference`, within each posterior draw.

    For a treatment's effect, pass the same rows twice: all as treated, and all as untreated. For the hazard ratio
    between two values of a column with a non-linear (``smooth``) effect, pass one row for each value, with
    ``kind="hazard"`` and ``scale="ratio"``.

    A model's `formula` is applied to each table anew, so interactions follow the columns that you change. If the two
    tables have the same subjects row for row, each subject gets the same imputed values in both.

    Parameters
    ----------
    model, X, times, kind, prob, given, cause, sample_weight, verbose, discount
        As in `average`. Weights, and a `given` with a time for each row, apply to the rows of both tables, which must
        then be equally long.
    X_reference : array-like
        The rows to compare with. Their number may differ from that of `X`.
    scale : {"difference", "ratio"}, default="difference"
        Whether to subtract the curve of `X_reference` from that of `X`, or to divide by it. The ratio of two zeros,
        such as cumulative hazards at the start, counts as one.
    observed : array-like, optional
        The subjects of both tables as they were observed, from which their missing values are imputed. By default those
        are imputed from the columns on which the two tables agree, which suits a whole study. Pass this if the subjects
        were selected by a column that you change, as for the effect of a treatment in the treated.

    Returns
    -------
    DataFrame
        A row for each time, with ``estimate`` and the credible bounds ``lower`` and ``upper``. The estimate is the
        posterior mean of a difference, and the posterior median of a ratio or at a horizon of ``np.inf``. The column
        ``prob_greater`` has the posterior probability that the average of `X` is the greater.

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
    check_request(fit, kind, prob, cause)
    populations = read_populations(model, fit, [X, X_reference], given, sample_weight, observed=observed)
    discount = read_discount(discount, fit.axis, kind)
    # The population whose follow-up ends first decides whether a horizon is too late.
    shorter = min(populations, key=lambda population: fit.follow_up(population.rows).min())
    times = read_curve_times(fit, times, kind, shorter.rows, shorter.given, given is not None, discount)
    # Two survivals may underflow where their ratio does not, so the ratio is taken from the cumulative hazards.
    by_logs = scale == "ratio" and kind == "survival" and fit.has_cumulative_hazard
    drawn_kind = "cumulative_hazard" if by_logs else kind

    def summarise_contrast(some_times: np.ndarray) -> list[np.ndarray]:
        """Return the estimate, the lower and upper bounds, and `prob_greater`, at these times."""
        target, reference = (draws_at(population, some_times, drawn_kind) for population in populations)
        if scale == "difference":
            return [*interval_by_horizon(target - reference, some_times, prob), (target > reference).mean(axis=1)]
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            ratio = np.where(target == reference, 1.0, np.exp(reference - target) if by_logs else target / reference)
        return [*median_and_interval(ratio, prob), (ratio > 1).mean(axis=1)]

    n_evaluations = sum(len(population.rows) for population in populations) * len(set(times)) * fit.n_draws
    with progress_bar(n_evaluations, "Averaging", verbose, counts=False) as bar:
        draws_at = partial(fit.average, cause=cause, progress=bar.update, discount=discount)
        return _table_by_time(times, fit.n_draws, [*BAND_COLUMNS, "prob_greater"], summarise_contrast)


def quantiles(model: Any, X: Any, q: float = 0.5, *, prob: float = 0.95, given: Any = None) -> Interval:
    """Return, for each row, the time by which the share `q` of subjects like that row has failed.

    That time is found on the survival curve of each posterior draw. It is exact where the hazard is step-shaped.
    Elsewhere it is interpolated on a grid of times, with an error of up to about 0.2%.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like, or None for a covariate-free model
    q : float, default=0.5
        The share that has failed. The default gives the median survival time.
    prob : float, default=0.95
        The probability of the credible interval.
    given : float, or array-like of shape (n_samples,), optional
        A time at which the rows are known to be alive, as in :meth:`~bayessurv.JumpHazard.predict_survival_function`.
        The results still count from time zero.

    Returns
    -------
    estimate, lower, upper : ndarray of shape (n_samples,)
        The posterior median and the credible interval, as a named tuple. Any of them that lies past the follow-up rests
        on the model's ``tail``. A result beyond 100 T, where T is the last training time, is ``inf``.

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
        raise argument_error("q", "one number between 0 and 1, such as 0.5 for the median", q)
    fit = single_fit(model, "quantiles", "Use average(..., cause=...) for an incidence over time.")
    (given,) = pair_by_position(X, given=given)
    rows, alive_at = fit.read_subjects(unwrap(model, X)[1], given)
    interval = failure_quantiles(fit.curves, rows, alive_at, float(q), prob, fit.axis)
    warn_if_any_is_past(f"The {q:g} quantile", interval.estimate, fit, rows)
    return interval


def along_path(
    model: Any, X: Any, starts: Any, times: Any, kind: str = "survival", *, prob: float = 0.95, given: Any = None
) -> pd.DataFrame:
    """Return the curve of one subject whose covariates change: they are row k of `X` from ``starts[k]`` on.

    This suits changes that are decided from outside, such as a planned change of dose.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
    X : array-like
    starts : array-like of shape (n_samples,)
        The increasing times at which the rows of `X` take effect. The first must be at or before `given`.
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
    fit = single_fit(
        model, "along_path", "Use average(..., cause=..., given=...) for each period of constant covariates."
    )
    check_request(fit, kind, prob, None)
    pair_by_position(X, starts=starts)
    axis = fit.axis
    X = unwrap(model, X)[1]
    # The rows are one subject's, so a value that is missing in all of them must be imputed alike in all.
    first_row = None if X is None else Counterpart(take_rows(X, np.zeros(count_rows(X), np.intp)))
    rows, origins = fit.read_subjects(X, None, first_row)
    starts = axis.read(starts, "starts")
    if len(starts) != len(rows) or (np.diff(starts) <= 0).any():
        raise ValueError(
            f"starts must have an increasing time for each of the {len(rows)} rows of X, got "
            f"[{listed(starts.tolist())}]. Row k holds from starts[k] until the next."
        )
    if np.ndim(given):
        raise argument_error("given", "one time, since the rows are of one subject", given)
    if given is None:
        # A stratum has no data before its origin. So the curve starts at the first row's origin, but no earlier than
        # the origin of any row that would otherwise take effect before its stratum has data.
        alive_at = float(origins[origins > starts].max(initial=origins[0]))
    else:
        alive_at = float(axis.read(given, "given")[0])
    if starts[0] > alive_at:
        raise ValueError(
            f"starts begins at {starts[0]:g}, but the curve at {alive_at:g}, so the covariates in between are unknown. "
            f"Let starts begin by {alive_at:g}, or pass given={starts[0]:g} for a subject who is alive then."
        )
    times = axis.read(times, are_horizons=kind == "rmst")
    ends = np.r_[starts[1:], np.inf]
    # `read_curve_times` warns if a row is used past its stratum's follow-up. Only the rows that are in effect at some
    # time between the curve's start and its last time matter for that.
    in_use = (starts < times.max(initial=0)) & (ends > alive_at)
    times = read_curve_times(fit, times, kind, rows[in_use], np.array([alive_at]), given is not None, ends=ends[in_use])
    draws_at = partial(covariate_path_draws, fit.curves, rows, starts, alive_at, kind=kind, axis=axis)
    return _band_table(times, fit.n_draws, draws_at, kind, prob)


def _band_table(
    times: np.ndarray, n_draws: int, draws_at: Callable[[np.ndarray], np.ndarray], kind: str, prob: float
) -> pd.DataFrame:
    """Return the table of `average`. `draws_at` takes sorted distinct times, and returns an array (times, draws)."""
    table = _table_by_time(times, n_draws, BAND_COLUMNS, lambda some: interval_by_horizon(draws_at(some), some, prob))
    # A narrow interval, such as the central 10%, need not hold the mean of even a well-behaved quantity.
    if kind == "events" and prob >= 0.9 and (table["estimate"] > table["upper"] * (1 + 1e-9)).any():
        warn(
            "The expected number of events is vast in a few posterior draws, which lift its estimate above its "
            "interval. Report the interval. The cause is a time far past the follow-up, or a frailty with too few "
            "groups to show their spread."
        )
    return table


def _table_by_time(
    times: np.ndarray, n_draws: int, columns: list[str], summarise: Callable[[np.ndarray], Any]
) -> pd.DataFrame:
    """Return a table with these columns and a row for each time, in the order in which the user gave the times.

    `summarise` takes sorted distinct times, and returns an array of values for each column. It is called on one block
    of times after another, so that the draws fit in memory.
    """
    distinct, order = np.unique(times, return_inverse=True)
    values = np.empty((len(columns), len(distinct)))
    for block in memory_blocks(len(distinct), 2 * n_draws):
        values[:, block] = summarise(distinct[block])
    return pd.DataFrame(values.T[order], pd.Index(times, name="time"), columns)
