"""Finding the late trend of each draw's baseline hazard, and continuing it past the follow-up.

A *trend* is a straight line for the log hazard against log time, as a Weibull hazard has. It is fitted to a draw by a
weighted Poisson regression, on the events that the draw expects in short spans of the follow-up, called *cells*. A cell
thus counts by its time at risk, and the last few rows count for little. The *late trend* also weights the cells by a
power of time. The *overall trend* does not, and serves only to judge whether the late one is steady.

The constants were set with benchmarks/forecasts.py. doc/evidence/forecasts.rst has its results.
"""

from typing import NamedTuple

import numpy as np

from ..._numerics.seeded import normals_from_seeds
from ..._posterior.baseline import Baseline, floored_log
from ..._predictor.terms import TermInPieces
from ..._risk_sets.training import TrainingData
from .curves import LARGEST_LOG, TailedBaseline

# The cells end at the last time when this many subjects are at risk. Later rows are too few to show a trend.
_LEAST_AT_RISK = 20
# In a small study, the cells end when this share of the largest number at risk remains.
_LEAST_SHARE_AT_RISK = 0.1
# The edges of the cells, as shares of the time from the earliest entry to the end of the last cell. The first
# sixteenth is left out, since a hazard's first moments say little of its future, but would sway a line in log time.
_EDGES = np.geomspace(1 / 16, 1, 33)
# The standard deviation of log time over the cells, for subjects who are all followed from time zero to the end.
_USUAL_SPREAD = 0.66
# The late trend weights a cell by its time to this power.
_LATENESS = 2.5
# The slopes that a trend may have.
_SLOPES = np.linspace(-8, 12, 161)
# The prior standard deviation of the late slope, by which an uncertain or unsteady slope is shrunk toward zero.
_SLOPE_SCALE = 1.0
# However clear the trend, the future may leave it. These are the standard deviations of the change in the slope, and of
# the change in the log hazard.
_SLOPE_NOISE, _LEVEL_NOISE = 0.5, 0.15
# These indices derive the noise in the tail's level and slope from a draw's seed. No other use of the seed takes them.
_SEED_INDICES = np.arange(2, dtype=np.uint64) + 2**59


class _Cells(NamedTuple):
    """The cells of one stratum: their edges and their times at risk.

    `log_times` has the logs of the cells' middles relative to the last edge, multiplied by `stretch`. That factor gives
    a follow-up that starts late, such as ages from 60 to 90, as wide a range of log time as one that starts at zero.
    """

    edges: np.ndarray
    exposures: np.ndarray
    log_times: np.ndarray
    stretch: float

    @classmethod
    def of(cls, data: TrainingData) -> "_Cells":
        sets = data.with_plausible_times.sets
        n_at_risk = sets.n_at_risk
        enough = n_at_risk >= min(_LEAST_AT_RISK, _LEAST_SHARE_AT_RISK * n_at_risk.max())
        end = sets.edges[np.flatnonzero(enough)[-1] + 1]
        edges = data.origin + (end - data.origin) * _EDGES
        exposures, log_edges = data.exposures(edges), np.log(edges / end)
        log_times = (log_edges[:-1] + log_edges[1:]) / 2
        # The spread is at least one cell's width, in case all the time at risk lies in one cell.
        spread = np.sqrt(np.cov(log_times, aweights=exposures, ddof=0) + log_edges[-2] ** 2)
        stretch = max(_USUAL_SPREAD / float(spread), 1.0)
        return cls(edges, exposures, stretch * log_times, stretch)


class _Regression:
    """The Poisson regression of each draw's expected events on log time, with the cells weighted by time ** `power`."""

    def __init__(self, cells: _Cells, hazards: np.ndarray, power: float) -> None:
        """`hazards` has each draw's mean hazard in each cell, as an array (cells, draws)."""
        weights = cells.exposures / cells.exposures.sum() * np.exp(power * cells.log_times)
        # For a line of each slope in `_SLOPES` and of level one, these are the weighted events in each cell.
        on_lines = weights * np.exp(np.outer(_SLOPES, cells.log_times).clip(max=LARGEST_LOG))
        self._log_totals_on_lines = np.log(on_lines.sum(axis=1))
        self._totals = np.einsum("c,cd->d", weights, hazards)
        # The regression's slope is that of the line whose events have the same mean log time as the draw's.
        mean_on_lines = np.einsum("sc,c->s", on_lines, cells.log_times) / on_lines.sum(axis=1)
        sums = np.einsum("c,cd->d", weights * cells.log_times, hazards)
        means = sums / self._totals.clip(min=np.finfo(float).tiny)
        self.slopes = np.where(self._totals > 0, np.interp(means, mean_on_lines, _SLOPES), 0.0)

    def log_levels(self, slopes: np.ndarray) -> np.ndarray:
        """Return each draw's log hazard at the end of the cells, on the best line that has its entry of `slopes`."""
        return floored_log(self._totals) - np.interp(slopes, _SLOPES, self._log_totals_on_lines)


def with_trend_tail(sampled: Baseline, data: TrainingData, sign: int, varying: list[TermInPieces]) -> Baseline:
    """Return one stratum's baseline, with its late trend continued from the end of that stratum's follow-up.

    `sign` is 1 if the hazard may only rise, -1 if it may only fall, and otherwise 0. `varying` has the model's
    terms that change over time.
    """
    start = float(data.y.time.max())
    if start <= data.origin:
        # Nobody was at risk in this stratum, so there is no trend to continue.
        return sampled
    cells, draws = _Cells.of(data), slice(0, sampled.n_draws)
    hazards = _mean_hazards(sampled, cells.edges, data, varying)
    late, overall = _Regression(cells, hazards, _LATENESS), _Regression(cells, hazards, 0.0)

    # The trend is unsteady as far as its late slope differs from its overall slope by more than chance explains.
    differences = late.slopes - overall.slopes
    unsteadiness = max(differences.mean() ** 2 - differences.var(), 0.0)
    slope_variance = late.slopes.var() + unsteadiness
    # Only the draws' mean is shrunk. They keep their spread, since a doubtful slope must not give a narrow band.
    shrunk_slopes = late.slopes - late.slopes.mean() * slope_variance / (slope_variance + _SLOPE_SCALE**2)
    level_noise, slope_noise = normals_from_seeds(sampled.seeds, _SEED_INDICES)
    # The regression's slopes are against stretched log time, and the tail's are against plain log time.
    slopes = cells.stretch * (shrunk_slopes + np.sqrt(_SLOPE_NOISE**2 + unsteadiness) * slope_noise)
    # The level is found at the end of the last cell, and carried along the line to the start of the tail.
    log_levels = late.log_levels(shrunk_slopes) + _LEVEL_NOISE * level_noise + slopes * np.log(start / cells.edges[-1])
    if sign:
        # A monotone hazard must not step or slope the wrong way.
        last_levels = floored_log(sampled.evaluate(np.array([start]), draws, hazard=True)[0, 0])
        log_levels = sign * np.maximum(sign * log_levels, sign * last_levels)
        slopes = sign * (sign * slopes).clip(min=0)
    return TailedBaseline(sampled, start, log_levels, slopes, cells.stretch)


def _mean_hazards(sampled: Baseline, edges: np.ndarray, data: TrainingData, varying: list[TermInPieces]) -> np.ndarray:
    """Return each draw's mean baseline hazard between consecutive `edges`, as an array (cells, draws).

    With time-varying coefficients, the baseline's shape depends on where the covariates are centred. The result then
    has the shape of the hazard of the stratum's mean row, scaled to equal the baseline at the end of the follow-up.
    """
    draws = slice(0, sampled.n_draws)
    times = np.union1d(edges, varying[0].cuts.clip(edges[0], edges[-1])) if varying else edges
    rises = np.diff(sampled.evaluate(times, draws)[:, 0], axis=0).clip(min=0)
    if varying:
        mean_rows = data.mean_row[np.zeros(len(times), np.intp)]
        ends = np.append(times[1:], data.y.time.max())
        log_factors = np.sum([term.log_factors_at(mean_rows, ends, draws) for term in varying], axis=0)
        rises *= np.exp((log_factors[:-1] - log_factors[-1]).clip(max=LARGEST_LOG))
    return np.add.reduceat(rises, np.searchsorted(times, edges[:-1])) / np.diff(edges)[:, None]
