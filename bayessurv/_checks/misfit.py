"""Holding a fit against its training rows: the events observed over time, and those that the model expects.

A difference must be both beyond chance and large enough to matter, to the curves, to the hazard or to the effects.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from .._input.rows import Rows
from .._posterior.baseline import Baseline, floored_log, lived_through
from .._posterior.blocks import draw_blocks, spaced_blocks
from .._posterior.factorised import FactorisedCurves
from .._posterior.link import Link
from .._risk_sets.at_risk import FEW_AT_RISK, RiskSets
from .._risk_sets.episodes import piece_of
from .._risk_sets.kernels import RiskSums
from .._risk_sets.training import TrainingData
from .._warnings import warn
from ..exceptions import MisfitWarning
from . import thresholds
from .likely_cells import in_likely_cells, typical_hazard

# A few draws show a difference that matters. The more rows, the less the draws differ, and the more each costs.
_BLOCKS_OF_DRAWS, _MOST_DRAWS_A_BLOCK, _VALUES_A_BLOCK = 4, 8, 10_000

_ENOUGH_ROWS = 500  # to see how much the draws stretch the log risks


class _Misfit(NamedTuple):
    start: float
    end: float
    n_observed: float
    n_expected: float
    tied: bool  # whether many fail at one time in that stretch


def warn_if_misfit(curves: FactorisedCurves, data: TrainingData, advice: list[str], for_ties: list[str]) -> None:
    """`advice` has the changes to try, the likeliest first. `for_ties` comes before it if many fail at one time."""
    least = thresholds.LEAST_SUBJECTS_A_STRATUM if len(data.strata) > 1 else 0
    found = {
        code: misfit
        for code, (baseline, rows) in enumerate(zip(curves.baselines, data.strata, strict=True))
        if rows.y.weights.sum() >= least and (misfit := _find_misfit(baseline, curves.link, rows))
    }
    if found:
        code = max(found, key=lambda code: abs(found[code].n_observed - found[code].n_expected))
        worst = found[code]
        warn(
            f"{data.design.owner} does not fit the data{data.design.in_stratum(code, len(found) - 1)}: between times "
            f"{worst.start:.4g} and {worst.end:.4g} there are {worst.n_observed:.0f} events, where it expects "
            f"{worst.n_expected:.0f}. Its curves or its effects are off. Try "
            f"{', or else '.join(for_ties * worst.tied + advice)}. plot_survival(model, X, y) shows the fit beside "
            "the data.",
            MisfitWarning,
        )


def _find_misfit(baseline: Baseline, link: Link, data: TrainingData) -> _Misfit | None:
    intervals = data.sets.intervals
    survivors = None if intervals is None else data.rows[data.sets.first_row[0] :]
    if intervals is None or intervals.one_cell_each:
        size = int(np.clip(_VALUES_A_BLOCK // (len(data.y) * baseline.n_terms), 1, _MOST_DRAWS_A_BLOCK))
        draws = _expected_events(baseline, link, data, spaced_blocks(baseline.n_draws, _BLOCKS_OF_DRAWS, size))
    else:  # the draws may differ far more than counts of events would let them
        typical = typical_hazard(baseline, link, data)
        data = in_likely_cells(*typical, data)
        draws = _expected_events(*typical, data, [slice(0, 1)])
    sets = data.sets
    if intervals is not None:  # count each event at the end of its cell
        data = data.with_outcome(data.y.ending_at(data.y.time))
        sets = data.sets_cut_at(sets.edges)
    observed, expected = sets.n_events, draws.mean(axis=0)
    excess = np.r_[0, (observed - expected).cumsum()]
    start, stop = sorted([int(excess.argmin()), int(excess.argmax())])
    if end_of_gap := _end_of_worst_gap(sets, draws, expected):
        start, stop = int(abs(excess[end_of_gap] - excess[:end_of_gap]).argmax()), end_of_gap
    n_observed, n_expected = observed[start:stop].sum(), expected[start:stop].sum()
    # Where events are rare, or few survive, the curves hide a wrong hazard.
    by_chance = thresholds.STRETCH_BY_CHANCE * np.sqrt(max(n_observed, n_expected))
    lopsided = abs(n_observed - n_expected) > max(thresholds.LEAST_SHARE_OF_EVENTS * observed.sum(), by_chance)
    biases_effects = partial(_biases_effects, link, baseline.n_draws, data.rows, sets, observed - expected)
    if end_of_gap or lopsided or biases_effects(survivors):
        tied = ((observed > 3) & (observed > thresholds.HEAVY_TIE_SHARE * sets.n_at_risk))[start:stop].any()
        return _Misfit(max(sets.edges[start], data.origin), sets.edges[stop], n_observed, n_expected, bool(tied))
    return None


def _end_of_worst_gap(sets: RiskSets, draws: np.ndarray, expected: np.ndarray) -> int:
    """The edge at which Nelson-Aalen's curves of observed and of expected events part most clearly; zero if none."""
    weight = np.where(sets.n_at_risk >= FEW_AT_RISK, 1 / sets.n_at_risk.clip(min=1), 0)
    counts = np.array([sets.n_events, expected])
    cumulative, variances = (counts * weight).cumsum(axis=1), (counts * weight**2).cumsum(axis=1)
    survival = np.exp(-cumulative)
    allowed = thresholds.LEAST_GAP + thresholds.LEAST_ERRORS * survival[0] * np.sqrt(variances[0])
    gaps = abs(survival[0] - survival[1]) / allowed
    if gaps.max() <= 1:
        return 0
    # As far as the fit follows the data, it takes its own variance out of their difference.
    variance = np.maximum(variances[1], variances.mean(axis=0))
    of_fit = (draws * weight).cumsum(axis=1).var(axis=0)
    variance = np.maximum(variance - of_fit, thresholds.LEAST_SHARE_OF_VARIANCE * variance)
    gaps *= abs(cumulative[0] - cumulative[1]) > thresholds.GAP_BY_CHANCE * np.sqrt(variance)
    return int(gaps.argmax()) + 1 if gaps.max() > 1 else 0


def _biases_effects(
    link: Link, n_draws: int, rows: Rows, sets: RiskSets, excess: np.ndarray, survivors: Rows | None
) -> bool:
    """High risks fail first, so a baseline of the wrong shape stretches or shrinks all effects.

    For a factor on all log risks, Cox's score exceeds the model's by the sum of the excess events times the mean log
    risk of the risk set. By chance the two estimates differ with the difference of their variances (Hausman's test).

    If events come from intervals, `survivors` has the rows that were seen to survive some time.
    """
    events, risk, piece = sets.n_events, _mean_risks(link, rows), piece_of(sets.edges, link.cuts)
    if survivors is not None:  # any other row's risk is bounded by nothing
        risk = risk.clip(max=_mean_risks(link, survivors).max(initial=0))
    reached = np.arange(risk.shape[1])  # nor is any row's in a piece of time in which it was not at risk
    risk[(reached < piece[sets.start, None]) | (reached > piece[sets.stop, None])] = risk.min()
    if not events.any() or risk.min() == risk.max():
        return False
    log_risk, risk = floored_log(risk), risk / risk.max()
    log_risk -= log_risk.min()  # only differences matter, and the sums take no negative values
    totals = RiskSums(sets).totals_at_risk(np.dstack([risk, risk * log_risk, risk * log_risk**2]))
    total, *moments = totals[np.arange(len(events)), piece[1:]].T
    mean, square = np.array(moments) / total.clip(min=1e-300)
    information = max((events * (square - mean**2)).sum(), 0)
    score = abs((excess * (mean - np.average(mean, weights=events))).sum())
    some = sets.event_rows[:: len(sets.event_rows) // _ENOUGH_ROWS + 1]
    centred = log_risk[some, piece[sets.stop[some]]]
    centred -= centred.mean()
    matters = score > max(thresholds.LEAST_BIAS * np.sqrt(information), thresholds.LEAST_RELATIVE_BIAS * information)
    if not (matters and information > 0 and centred.any()):
        return False
    draws = floored_log(link.risks_at(rows[some], sets.edges[sets.stop[some]], draw_blocks(n_draws)[0]))
    draws -= draws.mean(axis=0)
    factors = np.einsum("r,rd->d", centred, draws) / (centred**2).sum()
    # Intervals say less than the times put into them, so the posterior's variance is then no guide.
    unexplained = 1 - information * factors.var() if survivors is None else thresholds.LEAST_SHARE_OF_VARIANCE
    by_chance = thresholds.BIAS_BY_CHANCE**2 * information * unexplained
    return score**2 > by_chance and draws.var(axis=1).mean() < thresholds.MOST_RISK_VARIANCE


def _mean_risks(link: Link, rows: Rows) -> np.ndarray:
    """At the mean effects: an array (rows, pieces of time)."""
    mean = link.at_mean()
    return np.hstack([mean.risks_at(rows, np.full(len(rows), end), slice(0, 1)) for end in [*link.cuts, np.inf]])


def _expected_events(baseline: Baseline, link: Link, data: TrainingData, blocks: list[slice]) -> np.ndarray:
    """For each draw and cell, the cumulative hazard that the rows at risk go through. An interval must be one cell."""
    sets, sums, parts = data.sets, RiskSums(data.sets), []
    for draws in blocks:
        risk, z, _ = link.load(data.rows, draws)
        after, before = baseline.after_and_before(sets.edges, draws)
        increments = np.diff(after, axis=0)
        with np.errstate(over="ignore"):  # a left-censored row may have any risk
            loadings = (z * risk[:, None, :]).clip(max=1e200)
        expected = (sums.totals_at_risk(loadings) * increments).sum(axis=1)
        if before is after:
            # Efron's rule: of the n at risk, d tied rows leave one by one, as they do in Kaplan-Meier's curve.
            tied = np.flatnonzero(sets.n_events > 1)
            n, d = sets.n_at_risk[tied], sets.n_events[tied]
            expected[tied] *= (d / n / (digamma(n + 1) - digamma(n - d + 1)))[:, None]
        else:
            rows = sets.event_rows
            jumps = (loadings[rows] * (after - before)[sets.stop[rows]]).sum(axis=1)
            np.subtract.at(expected, sets.stop[rows] - 1, sets.weights[rows, None] * (jumps - lived_through(jumps)))
        if sets.intervals is not None:
            rows, cells, _, weights = sets.intervals
            lived = lived_through((loadings[rows] * increments[cells]).sum(axis=1))
            np.add.at(expected, cells, weights[:, None] * lived)
        parts.append(expected.T)
    return np.vstack(parts).clip(0, 1e100)
