"""The survival model by which the imputation judges how well a value explains a row's outcome.

It stands in for the user's model, whose sampler would be too slow to rerun after every change of the imputed values. It
is a piecewise exponential model with the user's covariates, strata and delayed entry, and with a gamma frailty if the
user's model has a frailty. An event in a censoring interval is given a random time, drawn anew at each update.

Time is cut into *pieces*, on which the baseline hazard is constant. Consecutive pieces form *periods*, in which a row's
relative risk is constant. There is one period, unless some effects change over time. The *features* are what the
coefficients multiply: a row's log risk in a period is features[period, row] @ coef.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._numerics.weighted import random_choices
from .._risk_sets.episodes import piece_of
from .laplace import mode_and_draw

# There is a piece for about this many events.
_EVENTS_A_PIECE = 10
# With more pieces than this, the imputations would only take longer.
_MOST_PIECES = 20
# The shape of the vague gamma prior of each piece's rate.
_RATE_SHAPE = 0.05
# Log risks are clipped to plus or minus this, so that no sum of risks overflows.
_MOST_LOG_RISK = 100
# The standard deviation of the frailties is drawn from these values, under an exponential prior with a mean of one.
_FRAILTY_SCALES = np.linspace(0.025, 3, 60)


class _Block(NamedTuple):
    """The rows of one stratum in the pieces of one period."""

    stratum: int
    rows: np.ndarray | slice
    period: int
    pieces: np.ndarray


class HazardModel:
    """The model of one cause's hazard, with its present parameters. The coefficients have standard normal priors."""

    def __init__(self, y: Outcome, rows: Rows, n_periods: int, n_features: int) -> None:
        self._y, self._strata = y, rows.strata
        self._groups = rows.groups if rows.groups.min() >= 0 else None
        self._events = y.event * y.weights
        n_pieces = int(np.clip(y.n_events // _EVENTS_A_PIECE, n_periods, _MOST_PIECES))
        shares = np.arange(1, n_pieces) / n_pieces
        self._cuts = np.unique(np.quantile(y.time[y.event], shares, method="inverted_cdf", weights=y.weights[y.event]))
        self._cuts = self._cuts[(self._cuts > y.entry.min()) & (self._cuts < y.time.max())]
        self._bounds = np.r_[0, self._cuts, y.time.max()]
        n_pieces = len(self._cuts) + 1
        self._period_of_piece = np.arange(n_pieces) * n_periods // n_pieces
        self._is_in_period = self._period_of_piece == np.arange(n_periods)[:, None]
        by_stratum: list = [*rows.by_stratum()] if rows.strata.any() else [slice(None)]
        self._blocks = [
            _Block(stratum, members, period, np.flatnonzero(pieces))
            for stratum, members in enumerate(by_stratum)
            for period, pieces in enumerate(self._is_in_period)
        ]
        self._mode = self.coef = np.zeros(n_features)
        self._rates = np.ones((len(by_stratum), n_pieces))
        self._frailties = np.ones(len(y))
        self._end_follow_up_at((y.lower + y.time) / 2)

    def update(self, features: np.ndarray, rng: np.random.Generator) -> None:
        """Draw the parameters and any unknown event times, given the `features` (periods, rows, features)."""
        self._update_coef(features, rng)
        # `risks` is an array (periods, rows), without the frailties.
        risks = _exp(features @ self.coef)
        self._update_rates(risks, rng)
        if self._y.in_interval.any():
            self._update_event_times(risks, rng)
        # Each row's baseline hazard is summed over its time at risk, into an array (periods, rows).
        self._cumulative = self._is_in_period @ (self._rates[self._strata] * self._exposure).T
        if self._groups is not None:
            self._update_frailties(self._groups, (risks * self._cumulative).sum(axis=0), rng)

    def log_likelihood(self, rows: np.ndarray, log_risks: np.ndarray) -> np.ndarray:
        """Return the rows' unweighted log-likelihoods (rows, candidates), less what is equal for all candidates.

        `log_risks` is an array (periods, rows, candidates) of the log risks that candidate values would give the rows.
        """
        risks = _exp(log_risks)
        at_event = np.log(risks[self._period_of_piece[self._last_piece[rows]], np.arange(len(rows))])
        expected = (risks * (self._cumulative[:, rows] * self._frailties[rows])[:, :, None]).sum(axis=0)
        return self._y.event[rows, None] * at_event - expected

    def _end_follow_up_at(self, time: np.ndarray) -> None:
        """Set each row's last piece and its time at risk in each piece, and count the events by stratum and piece."""
        self._last_piece = piece_of(time, self._cuts)
        self._exposure = self._overlaps(self._y.entry, time)
        cells = self._strata * self._rates.shape[1] + self._last_piece
        self._n_events = np.bincount(cells, self._events, self._rates.size).reshape(self._rates.shape)

    def _overlaps(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Return the length of each row's span from `start` to `stop` within each piece, as an array (rows, pieces)."""
        return (np.minimum(stop[:, None], self._bounds[1:]) - np.maximum(start[:, None], self._bounds[:-1])).clip(min=0)

    def _update_coef(self, features: np.ndarray, rng: np.random.Generator) -> None:
        """Draw the coefficients with the rates integrated out, which leaves a likelihood much like Cox's."""
        at_event = self._period_of_piece[self._last_piece], np.arange(len(self._y))
        event_sums = self._events @ features[at_event]
        sizes = self._y.weights * self._frailties

        def with_derivatives(coef: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            value, gradient, information = event_sums @ coef, event_sums.copy(), np.zeros((len(coef), len(coef)))
            for stratum, rows, period, pieces in self._blocks:
                x, exposure = features[period, rows], self._exposure[rows][:, pieces]
                n_events = self._n_events[stratum, pieces]
                risks = sizes[rows] * _exp(x @ coef)
                totals = np.maximum(risks @ exposure, 1e-300)
                weighted = x.T * risks
                # `means` has the risk-weighted mean of the features in each piece.
                means = weighted @ exposure / totals
                value -= n_events @ np.log(totals)
                gradient -= means @ n_events
                hazards = n_events / np.where(totals > 1e-300, totals, np.inf)
                information += (weighted * (exposure @ hazards)) @ x - (means * n_events) @ means.T
            return value, gradient, information

        self._mode, self.coef = mode_and_draw(with_derivatives, self._mode, np.ones(len(self.coef)), rng)

    def _update_rates(self, risks: np.ndarray, rng: np.random.Generator) -> None:
        """Draw each stratum's rate in each piece from its gamma conditional distribution."""
        totals = np.zeros_like(self._rates)
        sizes = self._y.weights * self._frailties
        for stratum, rows, period, pieces in self._blocks:
            totals[stratum, pieces] = ((sizes * risks[period])[rows] @ self._exposure[rows])[pieces]
        # A piece in which nobody is at risk borrows the total of an average piece, so that its rate is finite.
        totals = np.where(totals > 0, totals, totals.mean())
        self._rates = rng.gamma(self._n_events + _RATE_SHAPE) / totals

    def _update_event_times(self, risks: np.ndarray, rng: np.random.Generator) -> None:
        """Draw the time of each event in a censoring interval, by inverting its row's cumulative hazard."""
        y, rows = self._y, np.flatnonzero(self._y.in_interval)
        hazards = self._rates[self._strata[rows]] * (risks[:, rows] * self._frailties[rows])[self._period_of_piece].T
        hazards = hazards.clip(min=1e-200)
        overlaps = self._overlaps(y.lower[rows], y.time[rows])
        accrued = hazards * overlaps
        # The cumulative hazard from the start of the interval to the event is exponential, truncated at its total.
        until_event = -np.log1p(rng.random(len(rows)) * np.expm1(-accrued.sum(axis=1)))
        before_piece = np.c_[np.zeros(len(rows)), accrued[:, :-1].cumsum(axis=1)]
        survived = ((until_event[:, None] - before_piece).clip(0, accrued) / hazards).sum(axis=1)
        time = y.time.copy()
        time[rows] = (y.lower[rows] + survived).clip(np.nextafter(y.lower[rows], np.inf), y.time[rows])
        self._end_follow_up_at(time)

    def _update_frailties(self, groups: np.ndarray, expected: np.ndarray, rng: np.random.Generator) -> None:
        """Draw the frailties' scale with the frailties integrated out, and then the frailties.

        `expected` has each row's cumulative hazard without its frailty.
        """
        n_events, totals = np.bincount(groups, self._events), np.bincount(groups, expected * self._y.weights)
        shapes = _FRAILTY_SCALES[:, None] ** -2
        by_group = gammaln(shapes + n_events) - gammaln(shapes) + shapes * np.log(shapes)
        by_group -= (shapes + n_events) * np.log(shapes + totals)
        shape = shapes[random_choices((by_group.sum(axis=1) - _FRAILTY_SCALES)[None], rng)[0], 0]
        self._frailties = (rng.gamma(shape + n_events) / (shape + totals))[groups]


def _exp(log_risks: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(np.maximum(log_risks, -_MOST_LOG_RISK), _MOST_LOG_RISK))
