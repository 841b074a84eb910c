"""Warning of misfit, by comparing the observed and the expected numbers of events over time in the training rows.

The expected number in a stretch of time is the fitted cumulative hazard over that stretch, summed over the rows at
risk.

A difference must be both beyond chance and large enough to matter: to the survival curves, to the hazard in one stretch
of time, or to the covariates' effects. `thresholds.py` has the limits. Sampling weights come scaled to the effective
number of events (_input/clusters.py), so that chance can be judged as it is for counts.

Events are counted by *cell*, the stretch of time between two consecutive *edges* (distinct times of entry or exit, or
bounds of censoring intervals). A `Baseline` holds the posterior draws of a stratum's baseline hazard, and a `Link`
gives each row's *risk*, its relative risk. With time-varying effects, a risk is constant on each of a few *pieces* of
time. A baseline may be a sum of several functions of time, its *terms*, and a row's *loading* on a term is the factor
by which the row multiplies it. In Cox's model there is one term, and the loading is the risk.

A `RiskSets`, called `sets`, has the edges, and each cell's numbers of subjects at risk and of events. Row i is at risk
from the edge `sets.start[i]` to the edge `sets.stop[i]`.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from .._input.rows import Rows
from .._posterior.baseline import Baseline, floored_log, mean_hazard_until_failure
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

# A few posterior draws suffice to show a difference that matters. They are taken in this many blocks of consecutive
# draws.
_BLOCKS_OF_DRAWS = 4
# A block has at most this many draws.
_MOST_DRAWS_A_BLOCK = 8
# A block has fewer draws if rows x baseline terms x draws would exceed this number. The more rows there are, the less
# the draws differ, and the more each draw costs.
_VALUES_A_BLOCK = 10_000

# At most this many rows are used to regress each draw's log risks on the log risks at the posterior mean effects.
_MOST_ROWS_FOR_SLOPES = 500
# The warning adds advice on tied times only if more than this many events share a time.
_MOST_HARMLESS_TIE = 3


class _Misfit(NamedTuple):
    """The stretch of time in which a stratum fits worst, with its observed and expected numbers of events."""

    start: float
    end: float
    n_observed: float
    n_expected: float
    # Whether many subjects fail at a single time within the stretch.
    tied: bool


def warn_if_misfit(curves: FactorisedCurves, data: TrainingData, advice: list[str], advice_for_ties: list[str]) -> None:
    """Warn if the fit disagrees with the training data in any stratum, and describe the worst stratum.

    `advice` lists the changes to try, with the likeliest to help first. `advice_for_ties` is put before that list if
    many subjects fail at one time.
    """
    least_subjects = thresholds.LEAST_SUBJECTS_A_STRATUM if len(data.strata) > 1 else 0
    misfits = {
        code: misfit
        for code, (baseline, stratum) in enumerate(zip(curves.baselines, data.strata, strict=True))
        if stratum.y.weights.sum() >= least_subjects and (misfit := _find_misfit(baseline, curves.link, stratum))
    }
    if misfits:
        code = max(misfits, key=lambda code: abs(misfits[code].n_observed - misfits[code].n_expected))
        worst = misfits[code]
        changes = advice_for_ties + advice if worst.tied else advice
        noun = "effective events" if data.design.is_robust else "events"
        warn(
            f"{data.design.owner} does not fit the data{data.design.stratum_phrase(code, len(misfits) - 1)}: "
            f"between times {worst.start:.4g} and {worst.end:.4g} there are {worst.n_observed:.0f} {noun}, "
            f"where it expects {worst.n_expected:.0f}. Its curves or its effects are off. "
            f"Try {', or else '.join(changes)}. plot_survival(model, X, y) shows the fit beside the data.",
            MisfitWarning,
        )


def _find_misfit(baseline: Baseline, link: Link, data: TrainingData) -> _Misfit | None:
    """Return the stretch of time in which one stratum's `data` disagree most with the fit, or None if all is well."""
    intervals = data.sets.intervals
    # The rows are sorted so that those which were seen to survive for some time come last, from `first_row[0]` onwards.
    survivors = None if intervals is None else data.rows[data.sets.first_row[0] :]
    if intervals is None or intervals.one_cell_each:
        block_size = int(np.clip(_VALUES_A_BLOCK // (len(data.y) * baseline.n_terms), 1, _MOST_DRAWS_A_BLOCK))
        blocks = spaced_blocks(baseline.n_draws, _BLOCKS_OF_DRAWS, block_size)
        expected_by_draw = _expected_events(baseline, link, data, blocks)
    else:
        # Some censoring intervals span several cells. The draws may then differ far more than they could if the event
        # times were exact, so one posterior mean hazard is checked in their place. Each event is first assigned to a
        # likely cell of its interval.
        typical = typical_hazard(baseline, link, data)
        data = in_likely_cells(*typical, data)
        expected_by_draw = _expected_events(*typical, data, [slice(0, 1)])
    sets = data.sets
    if intervals is not None:
        # Each interval is one cell here. Count its event at the end of that cell.
        data = data.with_outcome(data.y.ending_at(data.y.time))
        sets = data.sets_cut_at(sets.edges)
    observed, expected = sets.n_events, expected_by_draw.mean(axis=0)
    # `running_excess` is the running total of observed less expected events. The worst stretch runs between its minimum
    # and its maximum. But if the observed and expected survival curves clearly part, the stretch ends where they part
    # most, and starts at the earlier edge from which the total changes most.
    running_excess = np.r_[0, (observed - expected).cumsum()]
    start, stop = sorted([int(running_excess.argmin()), int(running_excess.argmax())])
    if end_of_gap := _end_of_worst_gap(sets, expected_by_draw, expected):
        start, stop = int(abs(running_excess[end_of_gap] - running_excess[:end_of_gap]).argmax()), end_of_gap
    n_observed, n_expected = observed[start:stop].sum(), expected[start:stop].sum()
    # The counts are also compared directly, since survival curves hide a wrong hazard where events are rare or few
    # survive.
    by_chance = thresholds.STRETCH_BY_CHANCE * np.sqrt(max(n_observed, n_expected))
    counts_differ = abs(n_observed - n_expected) > max(thresholds.LEAST_SHARE_OF_EVENTS * observed.sum(), by_chance)
    if (
        end_of_gap
        or counts_differ
        or _baseline_biases_effects(link, baseline.n_draws, data.rows, sets, observed - expected, survivors)
    ):
        heavy_ties = (observed > _MOST_HARMLESS_TIE) & (observed > thresholds.HEAVY_TIE_SHARE * sets.n_at_risk)
        tied = heavy_ties[start:stop].any()
        return _Misfit(max(sets.edges[start], data.origin), sets.edges[stop], n_observed, n_expected, bool(tied))
    return None


def _end_of_worst_gap(sets: RiskSets, expected_by_draw: np.ndarray, expected: np.ndarray) -> int:
    """Return the index of the edge at which the observed and expected survival curves part most clearly.

    Both curves are exp(-H), where H is Nelson-Aalen's estimate from the observed or the expected events. Cells with
    very few at risk are left out. Return zero if no gap between the curves is both large and beyond chance.
    `expected_by_draw` is an array (draws, cells) of expected events, and `expected` is its mean over the draws.
    """
    weight = np.where(sets.n_at_risk >= FEW_AT_RISK, 1 / sets.n_at_risk.clip(min=1), 0)
    counts = np.array([sets.n_events, expected])
    cumulative, variances = (counts * weight).cumsum(axis=1), (counts * weight**2).cumsum(axis=1)
    survival = np.exp(-cumulative)
    allowed = thresholds.LEAST_GAP + thresholds.LEAST_ERRORS * survival[0] * np.sqrt(variances[0])
    gap_over_allowed = abs(survival[0] - survival[1]) / allowed
    if gap_over_allowed.max() <= 1:
        return 0
    # A flexible fit follows the data, so the two curves differ less than they would with a fixed hazard. The posterior
    # variance of the expected H is therefore subtracted from the sampling variance of H. The latter is estimated from
    # the expected events, or from the mean of observed and expected if that gives more.
    variance = np.maximum(variances[1], variances.mean(axis=0))
    posterior_variance = (expected_by_draw * weight).cumsum(axis=1).var(axis=0)
    variance = np.maximum(variance - posterior_variance, thresholds.LEAST_SHARE_OF_VARIANCE * variance)
    gap_over_allowed *= abs(cumulative[0] - cumulative[1]) > thresholds.GAP_BY_CHANCE * np.sqrt(variance)
    return int(gap_over_allowed.argmax()) + 1 if gap_over_allowed.max() > 1 else 0


def _baseline_biases_effects(
    link: Link, n_draws: int, rows: Rows, sets: RiskSets, excess: np.ndarray, survivors: Rows | None
) -> bool:
    """Return whether a baseline of the wrong shape has stretched or shrunk all the covariates' effects.

    That can happen because rows of high risk fail first. Let one factor multiply all the log risks, and estimate it
    twice: by Cox's partial likelihood, which needs no baseline, and by the model. If the model is right, the variance
    of the difference between the two estimates is the difference of their variances (Hausman's test).

    `excess` has each cell's observed less expected events. The two likelihoods' scores (derivatives of the log) for the
    factor differ by the sum over cells of that excess multiplied by the mean log risk of the risk set.

    If some events have censoring intervals, `survivors` has the rows that were seen to survive for some time. Otherwise
    it is None.
    """
    events = sets.n_events
    risk = _mean_risks(link, rows)
    piece = piece_of(sets.edges, link.cuts)
    if survivors is not None:
        # The data put no upper bound on the risk of a row that was never seen to survive, so that risk is capped.
        risk = risk.clip(max=_mean_risks(link, survivors).max(initial=0))
    # Nothing bounds a row's risk in a piece in which the row was not at risk, so the smallest risk takes its place.
    pieces = np.arange(risk.shape[1])
    risk[(pieces < piece[sets.start, None]) | (pieces > piece[sets.stop, None])] = risk.min()
    if not events.any() or risk.min() == risk.max():
        return False
    log_risk, risk = floored_log(risk), risk / risk.max()
    # Only differences of log risks matter, and `RiskSums` accepts no negative values.
    log_risk -= log_risk.min()
    totals = RiskSums(sets).totals_at_risk(np.dstack([risk, risk * log_risk, risk * log_risk**2]))
    # For each cell, find the risk-weighted mean and mean square of the log risks in its risk set. The risks are those
    # of the piece in which the cell lies.
    total, *moments = totals[np.arange(len(events)), piece[1:]].T
    mean, mean_square = np.array(moments) / total.clip(min=1e-300)
    information = max((events * (mean_square - mean**2)).sum(), 0)
    difference = abs((excess * (mean - np.average(mean, weights=events))).sum())
    sampled_rows = sets.event_rows[:: len(sets.event_rows) // _MOST_ROWS_FOR_SLOPES + 1]
    centred = log_risk[sampled_rows, piece[sets.stop[sampled_rows]]]
    centred -= centred.mean()
    matters = difference > max(
        thresholds.LEAST_BIAS * np.sqrt(information), thresholds.LEAST_RELATIVE_BIAS * information
    )
    if not (matters and information > 0 and centred.any()):
        return False
    # Regressing each draw's log risks on the log risks at the mean effects gives a posterior sample of the factor.
    log_risk_draws = floored_log(
        link.risks_at(rows[sampled_rows], sets.edges[sets.stop[sampled_rows]], draw_blocks(n_draws)[0])
    )
    log_risk_draws -= log_risk_draws.mean(axis=0)
    factors = np.einsum("r,rd->d", centred, log_risk_draws) / (centred**2).sum()
    # The variance of the difference, as a share of the variance of Cox's estimate, is 1 less the posterior variance
    # divided by Cox's. With censoring intervals a fixed share is used, because `information` treats the imputed times
    # as exact and so cannot be compared with the posterior variance.
    unexplained = 1 - information * factors.var() if survivors is None else thresholds.LEAST_SHARE_OF_VARIANCE
    by_chance = thresholds.BIAS_BY_CHANCE**2 * information * unexplained
    return difference**2 > by_chance and log_risk_draws.var(axis=1).mean() < thresholds.MOST_RISK_VARIANCE


def _mean_risks(link: Link, rows: Rows) -> np.ndarray:
    """Return the rows' risks at the posterior mean effects, as an array (rows, pieces of time)."""
    mean = link.at_mean()
    return np.hstack([mean.risks_at(rows, np.full(len(rows), end), slice(0, 1)) for end in [*link.cuts, np.inf]])


def _expected_events(baseline: Baseline, link: Link, data: TrainingData, blocks: list[slice]) -> np.ndarray:
    """Return the expected events as an array (draws, cells), for the draws in `blocks`.

    A cell's expected events are the cumulative hazard that the rows at risk go through in that cell. Each censoring
    interval must be a single cell.
    """
    sets = data.sets
    sums = RiskSums(sets)
    parts = []
    for draws in blocks:
        # A row's loading on a term is the product of its risk and its entry in `z`.
        risk, z, _ = link.load(data.rows, draws)
        # These are the cumulative baseline at each edge and just before it. They are one array if it cannot jump.
        after, before = baseline.after_and_before(sets.edges, draws)
        increments = np.diff(after, axis=0)
        # The data put no upper bound on the risk of a left-censored row, so the loadings are capped against overflow.
        with np.errstate(over="ignore"):
            loadings = (z * risk[:, None, :]).clip(max=1e200)
        expected = (sums.totals_at_risk(loadings) * increments).sum(axis=1)
        if before is after:
            # By Efron's rule, d tied events leave the n at risk one by one, as they do in Kaplan-Meier's curve. They
            # then stand for the cumulative hazard 1/n + ... + 1/(n - d + 1), and not d/n. The expected events are
            # scaled down by the ratio of the two.
            tied = np.flatnonzero(sets.n_events > 1)
            n, d = sets.n_at_risk[tied], sets.n_events[tied]
            expected[tied] *= (d / n / (digamma(n + 1) - digamma(n - d + 1)))[:, None]
        else:
            # A row that fails at a jump of the cumulative hazard goes through only part of that jump.
            rows = sets.event_rows
            jumps = (loadings[rows] * (after - before)[sets.stop[rows]]).sum(axis=1)
            np.subtract.at(
                expected, sets.stop[rows] - 1, sets.weights[rows, None] * (jumps - mean_hazard_until_failure(jumps))
            )
        if sets.intervals is not None:
            # A row with a censoring interval leaves the risk sets at its lower bound. Add its hazard up to the event.
            rows, cells, _, weights = sets.intervals
            lived = mean_hazard_until_failure((loadings[rows] * increments[cells]).sum(axis=1))
            np.add.at(expected, cells, weights[:, None] * lived)
        parts.append(expected.T)
    return np.vstack(parts).clip(0, 1e100)
