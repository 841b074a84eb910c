"""The score test of Grambsch and Therneau for a trend in a coefficient over time, with the posterior as nuisance.

In each draw, U is the sum over events of the centred rank of the time, times the Schoenfeld residual x - E(x), where E
weighs those at risk by their risks. At the true risks U has mean zero, and its variance I is the same sum of squared
ranks times Var(x). So the posterior mean of U has the variance I less the posterior variance of U. That allows for the
other coefficients, smooth functions and frailties alike, however many they are.
"""

import numpy as np

from .._data.episodes import piece_of
from .._data.risk_sums import RiskSums
from .._data.training import TrainingData
from .._numerics.ranges import joined_ranges
from .blocks import blocks
from .link import Link

# Evenly spaced draws stand for all. A large table gets fewer, and its draws differ less.
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWS_A_BLOCK = 256, 2048, 4
_VALUES_IN_ALL, _VALUES_A_STRATUM = 20_000_000, 2000
_MOST_STEPS_IN_TIE = 32
_LEAST_SHARE_LEFT = 0.1  # of I; less could not be told from Monte Carlo error
_ROUNDING = 1e-10


def trend_statistics(link: Link, n_draws: int, data: TrainingData, varying: np.ndarray) -> np.ndarray:
    """For each covariate, a chi-square on one degree of freedom. It is zero if the rows say nothing.

    A column that is `varying` has a coefficient for each piece of time, so its ranks are centred within each.
    """
    times, own = np.unique(data.y.time, return_inverse=True)
    n_events = np.bincount(own, data.y.event * data.y.weights)
    ranks = (n_events.cumsum() - n_events / 2) / n_events.sum() - 0.5
    centre = np.median(data.covariates, axis=0)
    reach = abs(data.covariates - centre).max(axis=0).clip(min=np.finfo(float).tiny)
    episodes = data.episodes(link.cuts)
    strata = [
        _Stratum(rows, (rows.covariates - centre) / reach, times, ranks)
        for rows in episodes.strata
        if rows.y.event.any()
    ]
    n_values = episodes.covariates.size + _VALUES_A_STRATUM * len(strata)
    wanted = np.clip(_VALUES_IN_ALL // n_values, _FEWEST_DRAWS, _MOST_DRAWS)
    spaced = blocks(n_draws, _DRAWS_A_BLOCK)[:: -(-n_draws // wanted)]
    sums = np.concatenate([np.sum([stratum.sums(link, draws) for stratum in strata], axis=0) for draws in spaced])
    whole = sums.sum(axis=2, keepdims=True)
    score, information = np.where(varying, _centred(sums), _centred(whole))
    information, noise = information.mean(axis=0), _ROUNDING * whole[:, 5, 0].mean(axis=0)
    variance = np.maximum(information - score.var(axis=0), _LEAST_SHARE_LEFT * information)
    return np.divide(score.mean(axis=0) ** 2, variance, out=np.zeros_like(variance), where=information > noise)


def _centred(sums: np.ndarray) -> np.ndarray:
    """U and I, each (draws, columns), with the ranks centred in each piece. That takes out the coefficient itself."""
    residual, ranked_residual, variance, ranked_variance, square_ranked_variance, _ = sums.swapaxes(0, 1)
    centre = np.divide(ranked_variance, variance, out=np.zeros_like(variance), where=variance > 0)
    return np.sum([ranked_residual - centre * residual, square_ranked_variance - centre * ranked_variance], axis=2)


class _Stratum:
    """By Efron's rule, the d events of a tie leave the risk set one by one. A large tie does so in fewer steps."""

    def __init__(self, data: TrainingData, columns: np.ndarray, times: np.ndarray, ranks: np.ndarray) -> None:
        self._data, self._risk_sums, sets = data, RiskSums(data.sets), data.sets
        # The risk sums take no negative values.
        self._powers = np.c_[np.ones(len(columns)), columns.clip(min=0), (-columns).clip(min=0), columns**2]
        self._cells, self._first_of_tie = np.unique(sets.stop[sets.event_rows] - 1, return_index=True)
        n_steps = np.ceil(sets.ties).clip(max=_MOST_STEPS_IN_TIE).astype(np.intp)
        self._tie, step = joined_ranges(np.zeros_like(n_steps), n_steps)
        self._share_gone = ((step + 0.5) / n_steps[self._tie] - 0.5 / sets.ties[self._tie]).clip(min=0)[:, None]
        mean_failing = self._of_failing(np.ones(len(columns)), columns) / sets.ties[:, None]
        self._observed, when = mean_failing[self._tie], sets.distinct_event_times[self._tie]
        in_piece = piece_of(when, data.cuts) == np.arange(len(data.cuts) + 1)[:, None]
        rank = ranks[np.searchsorted(times, when)]
        self._weights = in_piece * (sets.ties / n_steps)[self._tie] * rank ** np.arange(3)[:, None, None]

    def sums(self, link: Link, draws: slice) -> np.ndarray:
        """An array (draws, 6, pieces, columns) of sums over events.

        They are of the residual times the rank's powers 0 and 1, of Var(x) times its powers 0 to 2, and of E(x^2).
        """
        return np.array([self._sums_at(risk) for risk in link.risks_at(self._data.X, self._data.y.time, draws).T])

    def _sums_at(self, risk: np.ndarray) -> np.ndarray:
        risk = risk.clip(1e-140, 1e140)
        at_risk = self._risk_sums.totals_at_risk(risk[:, None] * self._powers)[self._cells]
        totals = at_risk[self._tie] - self._share_gone * self._of_failing(risk, self._powers)[self._tie]
        above, below, square = np.split(totals[:, 1:] / totals[:, :1], 3, axis=1)
        residual, variance = self._observed - (above - below), (square - (above - below) ** 2).clip(min=0)
        parts = [(2, residual), (3, variance), (1, square)]
        return np.vstack([np.einsum("rpe,ec->rpc", self._weights[:n], values) for n, values in parts])

    def _of_failing(self, risk: np.ndarray, values: np.ndarray) -> np.ndarray:
        """For each distinct event time, the sum of risk x values over its events."""
        sets = self._data.sets
        return np.add.reduceat(
            (sets.weights * risk)[sets.event_rows, None] * values[sets.event_rows], self._first_of_tie
        )
