"""The same or the nearest models in PyMC, sampled by nutpie: what a user would run instead.

Each uses sufficient statistics and non-centred terms, as an expert would. The wear model's rows must be in order.
"""

import logging
import time as clock
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

logging.getLogger("pymc").setLevel(logging.ERROR)


@dataclass
class Grid:
    """Pieces of time, with each row's exposure to each."""

    cuts: np.ndarray
    time: np.ndarray

    def exposure(self, times: np.ndarray | None = None) -> np.ndarray:
        ends = np.minimum.outer(self.time if times is None else times, np.r_[0, self.cuts, np.inf])
        return np.diff(ends, axis=1)

    def counts(self, times: np.ndarray) -> np.ndarray:
        return np.bincount(np.searchsorted(self.cuts, times), minlength=len(self.cuts) + 1)

    def at_quarters(self) -> np.ndarray:
        return self.exposure(self.time.max() * np.arange(1, 4) / 4)


def _deciles(time: np.ndarray, event: np.ndarray) -> Grid:
    return Grid(np.quantile(np.unique(time[event]), np.linspace(0.1, 0.9, 9)), time)


def _even(time: np.ndarray, n_pieces: int) -> Grid:
    return Grid(time.max() * np.arange(1, n_pieces) / n_pieces, time)


def _vague_priors(X: np.ndarray, start: np.ndarray) -> tuple:
    return pm.Normal("coef", sigma=100, shape=X.shape[1]), pm.Gamma("rates", 0.01, 0.01, shape=10, initval=start)


def _poisson_likelihood(X, event, grid, coef, rates, log_rates) -> None:
    at_events = pt.dot(X[event].sum(axis=0), coef) + pt.dot(grid.counts(grid.time[event]), log_rates)
    pm.Potential("likelihood", at_events - pt.dot(pt.exp(pt.dot(X, coef)), pt.dot(grid.exposure(), rates)))


def piecewise(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    grid = _deciles(time, event)
    coef, rates = _vague_priors(X, grid.counts(time[event]) / grid.exposure().sum(axis=0))
    _poisson_likelihood(X, event, grid, coef, rates, pt.log(rates))


def wear(X: np.ndarray, time: np.ndarray, event: np.ndarray, c: float = 100) -> None:
    """With a latent jump at each event time."""
    grid, event_times = _deciles(time, event), np.unique(time[event])
    coef, rates = _vague_priors(X, np.full(10, event.sum() / time.sum()))
    start = np.full(len(event_times), -np.log(len(time)))
    jumps = pt.exp(pm.Flat("log_jumps", shape=len(event_times), initval=start))
    risk = pt.exp(pt.dot(X, coef))
    edges, first_rows = np.unique(time, return_index=True)
    at_risk = pt.cumsum(risk[::-1])[::-1][first_rows]
    increments = pt.dot(np.diff(grid.exposure(np.r_[0, edges]), axis=0), rates)
    own_wear = risk[np.flatnonzero(event)] * jumps[np.searchsorted(event_times, time[event])]
    pm.Potential(
        "likelihood",
        pt.dot(grid.counts(event_times), pt.log(rates))
        - c * pt.dot(increments, pt.log1p(at_risk / c))
        - pt.dot(jumps, c + at_risk[np.searchsorted(edges, event_times)])
        + pt.sum(own_wear + pt.log(-pt.expm1(-own_wear))),
    )


def _log_walk(grid: Grid, crude_rate: float) -> pt.TensorVariable:
    """The log rates of the pieces."""
    wander = pm.HalfNormal("step", 0.5) * pt.cumsum(pm.Normal("innovations", shape=len(grid.cuts) + 1))
    log_rates = pm.Normal("level", np.log(crude_rate), 2) + wander
    pm.Deterministic("curve", pt.dot(grid.at_quarters(), pt.exp(log_rates)))
    return log_rates


def _coefficients(X: np.ndarray) -> pt.TensorVariable:
    return pm.Normal("coef", sigma=1, shape=X.shape[1])


def walk(X: np.ndarray, time: np.ndarray, event: np.ndarray, coef: pt.TensorVariable | None = None) -> None:
    """A log random walk over 30 equal pieces."""
    grid, coef = _even(time, 30), _coefficients(X) if coef is None else coef
    log_rates = _log_walk(grid, event.sum() / time.sum())
    _poisson_likelihood(X, event, grid, coef, pt.exp(log_rates), log_rates)


def smooth(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    """The walk, with six cosines of the first column's rank under a learned scale."""
    frequencies, rank = np.arange(1, 7), (X[:, 0].argsort().argsort() + 0.5) / len(X)
    basis = np.sqrt(2) * np.cos(np.pi * np.outer(rank, frequencies)) / frequencies
    weights = pm.HalfNormal("smooth_scale", 0.12) * pm.Normal("wiggles", shape=6)
    walk(np.c_[X, basis], time, event, pt.concatenate([_coefficients(X), weights]))


def frailty(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    """The walk, with a normal term for each group, whose codes are the last column."""
    X, groups, grid = X[:, :-1], X[:, -1].astype(int), _even(time, 30)
    terms = pm.Exponential("frailty_scale", 1) * pm.Normal("frailties", shape=int(groups.max()) + 1)
    coef, log_rates = _coefficients(X), _log_walk(grid, event.sum() / time.sum())
    at_events = pt.dot(X[event].sum(axis=0), coef) + pt.dot(grid.counts(time[event]), log_rates)
    at_events += pt.dot(np.bincount(groups, event), terms)
    risk = pt.exp(pt.dot(X, coef) + terms[groups])
    pm.Potential("likelihood", at_events - pt.dot(risk, pt.dot(grid.exposure(), pt.exp(log_rates))))


def visits(X: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
    """The walk, for events in (lower, upper]."""
    event = np.isfinite(upper)
    grid = _even(np.where(event, upper, lower), 30)
    risk, rates = pt.exp(pt.dot(X, _coefficients(X))), pt.exp(_log_walk(grid, event.sum() / grid.time.sum()))
    within = risk[np.flatnonzero(event)] * pt.dot(grid.exposure(upper[event]) - grid.exposure(lower[event]), rates)
    pm.Potential("likelihood", pt.sum(pt.log(-pt.expm1(-within))) - pt.dot(risk, pt.dot(grid.exposure(lower), rates)))


def additive(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    """A log random walk over 10 equal pieces for each term. The curves are those of the first five rows."""
    grid, z = _even(time, 10), np.c_[np.ones(len(X)), X - X.min(axis=0)]
    n_terms = z.shape[1]
    first = pm.Exponential("first", 1, shape=n_terms) * (event.sum() / time.sum() / n_terms / z.mean(axis=0))
    wander = pt.dot(pm.Normal("innovations", shape=(n_terms, 9)), 0.4 * np.triu(np.ones((9, 10)), k=1))
    rates = first[:, None] * pt.exp(wander)
    pm.Deterministic("curve", pt.dot(pt.dot(z[:5], rates), grid.at_quarters().T))
    hazard = pt.sum(z[event] * rates.T[np.searchsorted(grid.cuts, time[event])], axis=1)
    pm.Potential("likelihood", pt.sum(pt.log(hazard)) - pt.sum(rates * (z.T @ grid.exposure())))


def sampler(name: str, X: np.ndarray, y: np.ndarray) -> Callable[[int], tuple[list[np.ndarray], float]]:
    """Compile once. The function returned takes a seed, and gives the draws to judge and the seconds taken."""
    build = {peer.__name__: peer for peer in (piecewise, wear, walk, smooth, frailty, visits, additive)}[name]
    with pm.Model() as model:
        build(X, *(y[field] for field in (("lower", "upper") if name == "visits" else ("time", "event"))))
    compiled = nutpie.compile_pymc_model(model)

    def sample(seed: int) -> tuple[list[np.ndarray], float]:
        started = clock.perf_counter()
        trace = nutpie.sample(
            compiled,
            draws=1000,
            tune=500,
            chains=4,
            cores=1,
            seed=seed,
            progress_bar=False,
            save_warmup=False,
        )
        seconds = clock.perf_counter() - started
        return [trace.posterior[key].to_numpy() for key in ("coef", "curve") if key in trace.posterior], seconds

    return sample
