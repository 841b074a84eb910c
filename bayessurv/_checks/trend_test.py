"""Grambsch and Therneau's score test for a trend in a coefficient over time, averaged over the posterior.

In each posterior draw, the score U is the sum over events of r (x - E(x)). Here r is the *rank* of the event's time
among all events, centred at zero, and x - E(x) is the Schoenfeld residual of the tested covariate x. E and Var are
taken over the rows at risk, weighted by their *risks* (relative risks). At the true risks U has mean zero, and its
variance is the information I, the sum over events of r^2 Var(x).

The test uses the posterior mean of U, whose sampling variance is I less the posterior variance of U. The subtraction
allows for the estimation of all other coefficients, smooth functions and frailties, however many there are.

A time-varying coefficient is constant on each of a few *pieces* of time. An *episode* is the part of one row's
follow-up that lies in one piece. A *term* is one covariate's smooth effect, which is a weighted sum of basis *curves*.
The *six sums* over events, from which U and I are built, are numbered from 0 to 5. They add up x - E(x), r (x - E(x)),
Var(x), r Var(x), r^2 Var(x) and E(x^2). An array's axis of *rank powers* runs over the factors 1, r and r^2.
"""

from collections.abc import Callable

import numpy as np

from .._input.outcome import Outcome
from .._numerics.blas import single_threaded_blas
from .._posterior.blocks import blocks
from .._posterior.link import Link
from .._risk_sets.episodes import piece_of
from .._risk_sets.kernels import RiskSums
from .._risk_sets.stacked import efron_steps
from .._risk_sets.training import TrainingData

# A function of this type turns the covariates of any rows into the columns that are tested.
ColumnMaker = Callable[[np.ndarray], np.ndarray]

# The tests use evenly spaced draws, and aim at a number of them between these two limits. Fewer may result, because the
# spacing is rounded up to a whole number.
_FEWEST_DRAWS = 256
_MOST_DRAWS = 2048
# The draws are taken in blocks of this many consecutive draws.
_DRAWS_A_BLOCK = 4
# Within those limits, rows x columns x draws is kept near this number. A large table thus gets fewer draws, which does
# little harm since its draws differ less.
_VALUES_IN_ALL = 20_000_000
# In that budget, each stratum adds a fixed cost of this many values to each draw.
_OVERHEAD_OF_A_STRATUM = 2000
# The covariances among the curves of one term hardly differ between draws, so about this many draws suffice for them.
_DRAWS_FOR_COVARIANCES = 32
# The test of a term drops each eigenvector of I whose eigenvalue is below this share of the largest, because it rests
# on a few outlying rows. The value was set with benchmarks/trend_p_values.py.
_LEAST_SHARE_OF_LARGEST = 0.01
# After the posterior variance is subtracted, at least this share of I is kept. A smaller remainder could not be told
# from Monte Carlo error.
_LEAST_SHARE_LEFT = 0.1
# Information below this relative size is rounding error, and counts as zero.
_ROUNDING = 1e-10


def centred_ranks(y: Outcome, time_index: np.ndarray) -> np.ndarray:
    """Return each distinct time's mid-rank among all the events, scaled to lie between -0.5 and 0.5.

    `time_index` has the index of each row's time among the distinct times.
    """
    n_events = np.bincount(time_index, y.event * y.weights)
    return (n_events.cumsum() - n_events / 2) / n_events.sum() - 0.5


class TrendTests:
    """The trend tests of one fitted model on its training `data`.

    `link` gives each row's risk in each of the `n_draws` posterior draws.
    """

    def __init__(self, link: Link, n_draws: int, data: TrainingData) -> None:
        self._link, self._n_draws = link, n_draws
        self._times, time_index = np.unique(data.y.time, return_inverse=True)
        self._ranks = centred_ranks(data.y, time_index)
        self._data = data
        # Each item is the data of one stratum that has events, with its rows split into episodes.
        self._episodes = [stratum for stratum in data.episodes(link.cuts).strata if stratum.y.event.any()]

    def of_columns(self, varying: np.ndarray) -> np.ndarray:
        """Return a chi-square on one degree of freedom for each covariate, or zero if the rows carry no information.

        The mask `varying` marks the covariates that have a coefficient for each piece of time. For those covariates the
        ranks are centred within each piece, so only a trend within the pieces counts.
        """
        sums = self._event_sums(lambda X: X)
        over_all_pieces = sums.sum(axis=2, keepdims=True)
        score, information = np.where(varying, _score_and_information(sums), _score_and_information(over_all_pieces))
        information = information.mean(axis=0)
        # Sum 5 is of E(x^2), whose size sets the rounding error in Var(x).
        noise = _ROUNDING * over_all_pieces[:, 5, 0].mean(axis=0)
        variance = np.maximum(information - score.var(axis=0), _LEAST_SHARE_LEFT * information)
        return np.divide(score.mean(axis=0) ** 2, variance, out=np.zeros_like(variance), where=information > noise)

    def of_term(self, curves: ColumnMaker, varying: bool) -> tuple[float, int]:
        """Return a chi-square and its degrees of freedom, for a trend in any part of one covariate's smooth effect.

        `curves` gives the values of the term's basis curves in any rows. The first curve is the covariate itself.
        `varying` says whether that curve has a coefficient for each piece of time, which no other curve can have.
        """
        values = curves(self._data.covariates)
        centre, size = np.median(values, axis=0), np.ptp(values, axis=0).clip(min=np.finfo(float).tiny)
        firsts, seconds = np.triu_indices(len(size))

        def sums_of_pairs(X: np.ndarray) -> np.ndarray:
            """Return the column a + b for each pair of scaled curves a and b, including each curve with itself."""
            scaled = (curves(X) - centre) / size
            return scaled[:, firsts] + scaled[:, seconds]

        # The covariances follow from variances, as Cov(a, b) = (Var(a + b) - Var(a) - Var(b)) / 2. Sums 2 to 4 are
        # those of Var(x), r Var(x) and r^2 Var(x).
        pair_variances = self._event_sums(sums_of_pairs, _DRAWS_FOR_COVARIANCES, rescale=False)[:, 2:5].mean(axis=0)
        # The shape is (rank powers, pieces, curves, curves).
        covariances = np.empty((*pair_variances.shape[:2], len(size), len(size)))
        # A curve paired with itself gives Var(2a), which is 4 Var(a).
        variances = pair_variances[..., firsts == seconds] / 4
        covariances[..., firsts, seconds] = (pair_variances - variances[..., firsts] - variances[..., seconds]) / 2
        covariances[..., seconds, firsts] = covariances[..., firsts, seconds]
        residuals = self._event_sums(lambda X: (curves(X) - centre) / size, rescale=False)[:, :2]
        with single_threaded_blas():
            return _chi_square(*_without_fitted_effects(residuals, covariances, varying))

    def _event_sums(self, make_columns: ColumnMaker, most_draws: int = _MOST_DRAWS, rescale: bool = True) -> np.ndarray:
        """Return the six sums over the events of all strata, for the columns that `make_columns` gives.

        They are computed in evenly spaced draws, of which there are at most about `most_draws`.

        The result is an array (draws, 6, pieces, columns). With `rescale`, the columns are first centred at their
        medians and scaled into [-1, 1].
        """
        values = make_columns(self._data.covariates)
        centre = np.median(values, axis=0) if rescale else 0.0
        reach = abs(values - centre).max(axis=0).clip(min=np.finfo(float).tiny) if rescale else 1.0
        columns = [(make_columns(rows.covariates) - centre) / reach for rows in self._episodes]
        strata = [_StratumSums(*pair, self._times, self._ranks) for pair in zip(self._episodes, columns, strict=True)]
        n_values = sum(len(rows.y) * values.shape[1] + _OVERHEAD_OF_A_STRATUM for rows in self._episodes)
        n_wanted = min(max(_VALUES_IN_ALL // n_values, _FEWEST_DRAWS), most_draws)
        stride = -(-self._n_draws // n_wanted)  # This division rounds up.
        spaced_blocks = blocks(self._n_draws, _DRAWS_A_BLOCK)[::stride]
        return np.concatenate(
            [np.sum([stratum.sums(self._link, draws) for stratum in strata], axis=0) for draws in spaced_blocks]
        )


def _without_fitted_effects(
    residuals: np.ndarray, covariances: np.ndarray, varying: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return U (draws, curves) and I (curves, curves) for one term, adjusted for the term's fitted coefficients.

    There is a coefficient for each curve, and if `varying` is true the first curve has one in each piece of time. The
    part of U that a change in those coefficients could explain is regressed out. `residuals` holds sums 0 and 1, as an
    array (draws, rank powers 0 and 1, pieces, curves). `covariances` holds sums 2 to 4 with the curves' covariances in
    place of Var(x), as an array (rank powers 0 to 2, pieces, curves, curves).
    """
    n_pieces, n_curves = covariances.shape[1:3]
    # This array (pieces, curves, coefficients) says which coefficients multiply each curve in each piece.
    effects = np.tile(np.eye(n_curves), (n_pieces, 1, 1))
    if varying:
        effects = np.dstack([effects, np.einsum("pq,c->pcq", np.eye(n_pieces), np.eye(n_curves)[0])])
    # These are the information about the coefficients, and the covariance between U and the coefficients' scores.
    coef_information = np.einsum("pce,pcd,pdf->ef", effects, covariances[0], effects)
    cross_information = np.einsum("pcd,pde->ce", covariances[1], effects)
    slopes = cross_information @ np.linalg.pinv(coef_information, rcond=_ROUNDING, hermitian=True)
    scores = residuals[:, 1].sum(axis=1) - np.einsum("dpc,pce->de", residuals[:, 0], effects) @ slopes.T
    return scores, covariances[2].sum(axis=0) - slopes @ cross_information.T


def _chi_square(scores: np.ndarray, information: np.ndarray) -> tuple[float, int]:
    """Return the chi-square statistic and its degrees of freedom, from U (draws, curves) and I (curves, curves)."""
    eigenvalues, directions = np.linalg.eigh(information)
    informative = eigenvalues > max(_LEAST_SHARE_OF_LARGEST * eigenvalues[-1], _ROUNDING)
    # After this whitening I is the identity, so each direction's variance is one less its posterior variance.
    scores = scores @ directions[:, informative] / np.sqrt(eigenvalues[informative])
    spread = scores - scores.mean(axis=0)
    posterior_variances, directions = np.linalg.eigh(spread.T @ spread / len(scores))
    squares = (scores.mean(axis=0) @ directions) ** 2 / (1 - posterior_variances).clip(min=_LEAST_SHARE_LEFT)
    return float(squares.sum()), int(informative.sum())


def _score_and_information(sums: np.ndarray) -> np.ndarray:
    """Return U and I as an array (2, draws, columns), from the six sums (draws, 6, pieces, columns).

    The ranks are centred within each piece, which adjusts the test for the estimation of the coefficient itself.
    """
    residual, ranked_residual, variance, ranked_variance, square_ranked_variance, _ = sums.swapaxes(0, 1)
    centre = np.divide(ranked_variance, variance, out=np.zeros_like(variance), where=variance > 0)
    return np.sum([ranked_residual - centre * residual, square_ranked_variance - centre * ranked_variance], axis=2)


class _StratumSums:
    """The sums over one stratum's events from which U and I are built.

    By Efron's rule, the d events of a tie leave the risk set one by one, in d *steps*. A large tie takes fewer steps,
    each of which stands for several events. An untied event is a tie with one step.
    """

    def __init__(self, data: TrainingData, columns: np.ndarray, times: np.ndarray, ranks: np.ndarray) -> None:
        """Prepare all that does not depend on the draw.

        `columns` has the tested values in each row of `data`, and `ranks` has the rank of each of the sorted `times`.
        """
        self._data = data
        sets = data.sets
        self._risk_sums = RiskSums(sets)
        # The moments need 1, x and x^2. `RiskSums` accepts no negative values, so x is split into its positive and
        # negative parts.
        self._powers = np.c_[np.ones(len(columns)), columns.clip(min=0), (-columns).clip(min=0), columns**2]
        # For each tie, find the index of its risk set, and the place of its first row among the rows with events.
        # `sets.ties` has each tie's number of events.
        self._risk_set_of_tie, self._first_of_tie = np.unique(sets.stop[sets.event_rows] - 1, return_index=True)
        self._tie_of_step, share_of_tie, share_gone = efron_steps(sets.ties)
        self._share_gone = share_gone[:, None]
        mean_failing = self._sum_over_ties(np.ones(len(columns)), columns) / sets.ties[:, None]
        self._observed = mean_failing[self._tie_of_step]
        step_times = sets.distinct_event_times[self._tie_of_step]
        in_piece = piece_of(step_times, data.cuts) == np.arange(len(data.cuts) + 1)[:, None]
        rank = ranks[np.searchsorted(times, step_times)]
        # This array (rank powers 0 to 2, pieces, steps) has each step's number of events multiplied by 1, r and r^2. It
        # is zero outside the step's piece.
        self._weights = in_piece * sets.ties[self._tie_of_step] * share_of_tie * rank ** np.arange(3)[:, None, None]

    def sums(self, link: Link, draws: slice) -> np.ndarray:
        """Return the six sums over the stratum's events in each draw, as an array (draws, 6, pieces, columns)."""
        return np.array([self._sums_at(risk) for risk in link.risks_at(self._data.rows, self._data.y.time, draws).T])

    def _sums_at(self, risk: np.ndarray) -> np.ndarray:
        """Return the six sums for one draw, in which the rows have the relative risks `risk`."""
        risk = risk.clip(1e-140, 1e140)
        at_risk = self._risk_sums.totals_at_risk(risk[:, None] * self._powers)[self._risk_set_of_tie]
        failing = self._sum_over_ties(risk, self._powers)
        totals = at_risk[self._tie_of_step] - self._share_gone * failing[self._tie_of_step]
        positive_mean, negative_mean, mean_square = np.split(totals[:, 1:] / totals[:, :1], 3, axis=1)
        mean = positive_mean - negative_mean
        residual = self._observed - mean
        variance = (mean_square - mean**2).clip(min=0)
        # Each quantity is paired with the number of powers of the rank by which it is multiplied.
        parts = [(2, residual), (3, variance), (1, mean_square)]
        return np.vstack([np.einsum("rpe,ec->rpc", self._weights[:n_powers], values) for n_powers, values in parts])

    def _sum_over_ties(self, risk: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return, for each distinct event time, the sum of weight * risk * values over the rows that fail then."""
        sets = self._data.sets
        return np.add.reduceat(
            (sets.weights * risk)[sets.event_rows, None] * values[sets.event_rows], self._first_of_tie
        )
