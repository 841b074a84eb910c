"""The Brier score, the AUC and concordance, with weights and competing risks.

`censoring.py` says what cases and controls are. The mask `failed` marks the rows that fail from the cause of interest,
and `risks` is an array (rows, times) of the predicted probabilities of that.
"""

import numpy as np

from .._input.outcome import Outcome
from .._numerics.weighted import WeightedSample
from .censoring import cases_and_controls
from .scored_rows import ScoredRows

# The Brier score is integrated between these quantiles of the times in y.
_BRIER_QUANTILES = (0.1, 0.9)
# The Brier score is evaluated at this many equally spaced times.
_N_BRIER_TIMES = 50
# Two predictions that differ by no more than this are tied, as in scikit-survival.
_TIED = 1e-8


def brier_scores(y: Outcome, failed: np.ndarray, risks: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the mean squared error of the risks at each time."""
    by_time = zip(risks.T, cases_and_controls(y, failed, times, as_scikit_survival=True), strict=True)
    totals = [(cases * (1 - risk) ** 2 + controls * risk**2).sum() for risk, (cases, controls) in by_time]
    return np.array(totals) / y.weights.sum()


def areas_under_curve(y: Outcome, failed: np.ndarray, risks: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the chance at each time that a case has a higher risk than a control, or NaN if either kind is absent."""
    areas = []
    for risk, (cases, controls) in zip(
        risks.T, cases_and_controls(y, failed, times, as_scikit_survival=True), strict=True
    ):
        n_pairs = cases.sum() * controls.sum()
        areas.append((cases * _Ranking(risk).weight_below(controls)).sum() / n_pairs if n_pairs else np.nan)
    return np.array(areas)


def integrated_brier_score(rows: ScoredRows) -> float:
    """Return the Brier score averaged over most of the follow-up, and over any causes."""
    y = rows.y
    # Scikit-survival scores only times before the last time in y. Times within a relative `tolerance` count as equal,
    # so the range ends ten tolerances below that time.
    latest = y.time.max() * (1 - 10 * y.tolerance)
    first, last = WeightedSample(y.time, y.weights).quantile(_BRIER_QUANTILES).clip(max=latest)
    times = np.unique(np.linspace(first, last, _N_BRIER_TIMES))
    by_cause = rows.risks_by_cause(times).items()
    scores = np.mean([brier_scores(y, rows.failed(cause), risks, times) for cause, risks in by_cause], axis=0)
    return float(np.trapezoid(scores, times) / (last - first) if last > first else scores[0])


def concordance(rows: ScoredRows) -> float:
    """Return Harrell's concordance, averaged over the causes that have a comparable pair, or NaN if none has."""
    shares = []
    for cause in rows.causes or [None]:
        if (failed := rows.failed(cause)).any():
            n_concordant, n_pairs = _count_pairs(rows.y, failed, rows.risk_scores(cause))
            if n_pairs:
                shares.append(n_concordant / n_pairs)
    return float(np.mean(shares)) if shares else np.nan


def _count_pairs(y: Outcome, failed: np.ndarray, scores: np.ndarray) -> tuple[float, float]:
    """Return the weight of the comparable pairs that the scores order correctly, and the weight of all such pairs.

    A failure is comparable with each row that had entered by then, and is known not to have failed from the same cause
    by then. A row that failed from another cause never does, and so is always comparable (Wolbers and others, 2014).
    """
    ranking = _Ranking(scores)
    competing = y.event & ~failed
    n_concordant = n_pairs = 0.0
    for time in np.unique(y.time[failed]).tolist():
        failing = np.flatnonzero(failed & (y.time == time))
        entered = (y.entry < time) | (y.entry == 0)
        controls = y.weights * (entered & ((y.time >= time) | competing))
        controls[failing] = 0
        weights = y.weights[failing].astype(float)
        n_concordant += (weights * ranking.weight_below(controls, failing)).sum()
        n_pairs += weights.sum() * controls.sum()
    return n_concordant, n_pairs


class _Ranking:
    """The order of the rows' scores, found once so that it can serve for many sets of weights."""

    def __init__(self, scores: np.ndarray) -> None:
        if not np.isfinite(scores).all():
            raise ValueError("The model predicted NaN or infinity for some rows, so they cannot be ranked.")
        self._order = np.argsort(scores)
        self._n_below = np.searchsorted(scores[self._order], scores - _TIED)
        self._n_not_above = np.searchsorted(scores[self._order], scores + _TIED, side="right")

    def weight_below(self, weights: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return, for each of these rows, the total weight of the rows with a lower score. A tie counts half."""
        totals = np.r_[0, weights[self._order].cumsum()]
        return (totals[self._n_below[rows]] + totals[self._n_not_above[rows]]) / 2
