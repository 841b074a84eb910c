"""The score test of Grambsch and Therneau for a trend in a coefficient over time, with the posterior as nuisance.

In each draw, U is the sum over events of the centred rank of the time, times the Schoenfeld residual x - E(x), where E
weighs those at risk by their risks. At the true risks U has mean zero, and its variance I is the same sum of squared
ranks times Var(x). So the posterior mean of U has the variance I less the posterior variance of U. That allows for the
other coefficients, smooth functions and frailties alike, however many they are.
"""

from collections.abc import Callable

import numpy as np

from .._numerics.blas import single_threaded_blas
from .._numerics.ranges import joined_ranges
from .._posterior.blocks import blocks
from .._posterior.link import Link
from .._risk_sets.episodes import piece_of
from .._risk_sets.kernels import RiskSums
from .._risk_sets.training import TrainingData

Design = Callable[[np.ndarray], np.ndarray]  # from the covariates to the columns that are tested

# Evenly spaced draws stand for all. A large table gets fewer, and its draws differ less.
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWS_A_BLOCK = 256, 2048, 4
_VALUES_IN_ALL, _VALUES_A_STRATUM = 20_000_000, 2000
_DRAWS_FOR_COVARIANCES = 32
_LEAST_SHARE_OF_LARGEST = 0.01  # less information rests on a few far rows. Set by benchmarks/trend_p_values.py.
_MOST_STEPS_IN_TIE = 32
_LEAST_SHARE_LEFT = 0.1  # of I; less could not be told from Monte Carlo error
_ROUNDING = 1e-10


class TrendTests:
    """The tests of one fit on its training rows."""

    def __init__(self, link: Link, n_draws: int, data: TrainingData) -> None:
        self._link, self._n_draws = link, n_draws
        self._times, own = np.unique(data.y.time, return_inverse=True)
        n_events = np.bincount(own, data.y.event * data.y.weights)
        self._ranks = (n_events.cumsum() - n_events / 2) / n_events.sum() - 0.5
        self._data, self._episodes = data, [rows for rows in data.episodes(link.cuts).strata if rows.y.event.any()]

    def of_columns(self, varying: np.ndarray) -> np.ndarray:
        """Return a chi-square on one degree of freedom for each covariate. It is zero if the rows say nothing.

        A column that is `varying` has a coefficient for each piece of time, so its ranks are centred within each.
        """
        sums = self._sums(lambda X: X)
        whole = sums.sum(axis=2, keepdims=True)
        score, information = np.where(varying, _centred(sums), _centred(whole))
        information, noise = information.mean(axis=0), _ROUNDING * whole[:, 5, 0].mean(axis=0)
        variance = np.maximum(information - score.var(axis=0), _LEAST_SHARE_LEFT * information)
        return np.divide(score.mean(axis=0) ** 2, variance, out=np.zeros_like(variance), where=information > noise)

    def of_term(self, curves: Design, varying: bool) -> tuple[float, int]:
        """Return a chi-square and its degrees of freedom, for a trend in any of the curves that make up one term.

        `curves` gives their values in any rows. The first is the linear term, which alone can be `varying`.
        """
        values = curves(self._data.covariates)
        centre, size = np.median(values, axis=0), np.ptp(values, axis=0).clip(min=np.finfo(float).tiny)
        firsts, seconds = np.triu_indices(len(size))

        def sums_of_pairs(X: np.ndarray) -> np.ndarray:
            scaled = (curves(X) - centre) / size
            return scaled[:, firsts] + scaled[:, seconds]

        # The covariances follow from the variances of sums, and hardly differ between draws.
        of_pairs = self._sums(sums_of_pairs, _DRAWS_FOR_COVARIANCES, rescale=False)[:, 2:5].mean(axis=0)
        covariances = np.empty((*of_pairs.shape[:2], len(size), len(size)))  # (rank powers, pieces, curves, curves)
        alone = of_pairs[..., firsts == seconds] / 4
        covariances[..., firsts, seconds] = (of_pairs - alone[..., firsts] - alone[..., seconds]) / 2
        covariances[..., seconds, firsts] = covariances[..., firsts, seconds]
        residuals = self._sums(lambda X: (curves(X) - centre) / size, rescale=False)[:, :2]
        with single_threaded_blas():
            return _chi_square(*_without_fitted_effects(residuals, covariances, varying))

    def _sums(self, design: Design, most_draws: int = _MOST_DRAWS, rescale: bool = True) -> np.ndarray:
        """Return `_Stratum.sums` of all strata for the columns of a design, in evenly spaced draws."""
        values = design(self._data.covariates)
        centre = np.median(values, axis=0) if rescale else 0.0
        reach = abs(values - centre).max(axis=0).clip(min=np.finfo(float).tiny) if rescale else 1.0
        columns = [(design(rows.covariates) - centre) / reach for rows in self._episodes]
        strata = [_Stratum(*each, self._times, self._ranks) for each in zip(self._episodes, columns, strict=True)]
        n_values = sum(len(rows.y) * values.shape[1] + _VALUES_A_STRATUM for rows in self._episodes)
        wanted = min(max(_VALUES_IN_ALL // n_values, _FEWEST_DRAWS), most_draws)
        spaced = blocks(self._n_draws, _DRAWS_A_BLOCK)[:: -(-self._n_draws // wanted)]
        return np.concatenate([np.sum([own.sums(self._link, draws) for own in strata], axis=0) for draws in spaced])


def _without_fitted_effects(
    residuals: np.ndarray, covariances: np.ndarray, varying: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return U in each draw and I, for a term of several curves, less what the term's own effects could explain.

    Those effects are a weight for each curve, or for the first curve one in each piece of time if it is `varying`.
    """
    n_pieces, n_curves = covariances.shape[1:3]
    effects = np.tile(np.eye(n_curves), (n_pieces, 1, 1))  # (pieces, curves, effects)
    if varying:
        effects = np.dstack([effects, np.einsum("pq,c->pcq", np.eye(n_pieces), np.eye(n_curves)[0])])
    among = np.einsum("pce,pcd,pdf->ef", effects, covariances[0], effects)
    between = np.einsum("pcd,pde->ce", covariances[1], effects)
    slopes = between @ np.linalg.pinv(among, rcond=_ROUNDING, hermitian=True)
    scores = residuals[:, 1].sum(axis=1) - np.einsum("dpc,pce->de", residuals[:, 0], effects) @ slopes.T
    return scores, covariances[2].sum(axis=0) - slopes @ between.T


def _chi_square(scores: np.ndarray, information: np.ndarray) -> tuple[float, int]:
    """Return the statistic and its degrees of freedom, from U in each draw and from I."""
    sizes, directions = np.linalg.eigh(information)
    seen = sizes > max(_LEAST_SHARE_OF_LARGEST * sizes[-1], _ROUNDING)
    scores = scores @ directions[:, seen] / np.sqrt(sizes[seen])
    spread = scores - scores.mean(axis=0)
    explained, directions = np.linalg.eigh(spread.T @ spread / len(scores))
    terms = (scores.mean(axis=0) @ directions) ** 2 / (1 - explained).clip(min=_LEAST_SHARE_LEFT)
    return float(terms.sum()), int(seen.sum())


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
        return np.array([self._sums_at(risk) for risk in link.risks_at(self._data.rows, self._data.y.time, draws).T])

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
