"""The peers in the speed benchmarks: the same or the nearest models in PyMC, sampled by nutpie.

These are what a user would run instead of bayessurv. Each uses sufficient statistics and a non-centred
parameterisation, as an expert would. A function that defines a model adds its variables to the PyMC model that
`sampler` has opened.

A piece is a stretch of time between two cuts, on which the baseline hazard has a constant rate. A row's exposure to a
piece is its time at risk there. The crude rate is the number of events over the total time at risk.
"""

import logging
import time as clock
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

logging.getLogger("pymc").setLevel(logging.ERROR)


@dataclass
class Grid:
    """The pieces into which `cuts` divide the time from zero to infinity, together with each row's exit `time`."""

    cuts: np.ndarray
    time: np.ndarray

    def exposure(self, times: np.ndarray | None = None) -> np.ndarray:
        """Return the time spent in each piece from zero up to each time, as an array (times, pieces).

        The default times are the rows' exit times.
        """
        ends = np.minimum.outer(self.time if times is None else times, np.r_[0, self.cuts, np.inf])
        return np.diff(ends, axis=1)

    def counts(self, times: np.ndarray) -> np.ndarray:
        """Return how many of the times fall in each piece."""
        return np.bincount(np.searchsorted(self.cuts, times), minlength=len(self.cuts) + 1)

    def exposure_at_quarters(self) -> np.ndarray:
        """Return the exposure up to a quarter, a half and three quarters of the follow-up, as an array (3, pieces)."""
        return self.exposure(self.time.max() * np.arange(1, 4) / 4)


def _decile_grid(time: np.ndarray, event: np.ndarray) -> Grid:
    """Return ten pieces, cut at the deciles of the distinct event times."""
    return Grid(np.quantile(np.unique(time[event]), np.linspace(0.1, 0.9, 9)), time)


def _even_grid(time: np.ndarray, n_pieces: int) -> Grid:
    """Return pieces of equal length that span the follow-up."""
    return Grid(time.max() * np.arange(1, n_pieces) / n_pieces, time)


def _vague_priors(X: np.ndarray, start: np.ndarray) -> tuple:
    """Add and return the coefficients and ten pieces' rates, with vague priors. The rates begin at `start`."""
    return pm.Normal("coef", sigma=100, shape=X.shape[1]), pm.Gamma("rates", 0.01, 0.01, shape=10, initval=start)


def _poisson_likelihood(X, event, grid, coef, rates, log_rates) -> None:
    """Add the log-likelihood of proportional hazards with a piecewise constant baseline, for right-censored times."""
    log_hazard_of_events = pt.dot(X[event].sum(axis=0), coef) + pt.dot(grid.counts(grid.time[event]), log_rates)
    pm.Potential("likelihood", log_hazard_of_events - pt.dot(pt.exp(pt.dot(X, coef)), pt.dot(grid.exposure(), rates)))


def piecewise(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    """Define the model of PiecewiseExponentialPH, with ten pieces and vague priors."""
    grid = _decile_grid(time, event)
    coef, rates = _vague_priors(X, grid.counts(time[event]) / grid.exposure().sum(axis=0))
    _poisson_likelihood(X, event, grid, coef, rates, pt.log(rates))


def wear(X: np.ndarray, time: np.ndarray, event: np.ndarray, c: float = 100) -> None:
    """Define the model of GammaWearPH, whose cumulative baseline hazard (the wear) is a gamma process of precision c.

    The process's mean has a constant slope in each of ten pieces. Its jump at each event time is a latent variable, and
    the rest of the process is integrated out. The rows must be in order of time.
    """
    grid = _decile_grid(time, event)
    event_times = np.unique(time[event])
    coef, rates = _vague_priors(X, np.full(10, event.sum() / time.sum()))
    start = np.full(len(event_times), -np.log(len(time)))
    jumps = pt.exp(pm.Flat("log_jumps", shape=len(event_times), initval=start))
    risk = pt.exp(pt.dot(X, coef))
    edges, first_rows = np.unique(time, return_index=True)
    # For each stretch between consecutive distinct times, `at_risk` is the total relative risk of the rows at risk, and
    # `increments` is the increment of the process's mean.
    at_risk = pt.cumsum(risk[::-1])[::-1][first_rows]
    increments = pt.dot(np.diff(grid.exposure(np.r_[0, edges]), axis=0), rates)
    hazard_of_jump = risk[np.flatnonzero(event)] * jumps[np.searchsorted(event_times, time[event])]
    pm.Potential(
        "likelihood",
        pt.dot(grid.counts(event_times), pt.log(rates))
        - c * pt.dot(increments, pt.log1p(at_risk / c))
        - pt.dot(jumps, c + at_risk[np.searchsorted(edges, event_times)])
        + pt.sum(hazard_of_jump + pt.log(-pt.expm1(-hazard_of_jump))),
    )


def _log_walk(grid: Grid, crude_rate: float) -> pt.TensorVariable:
    """Add and return the pieces' log rates, which follow a normal random walk about the log of the crude rate.

    Also record as "curve" the cumulative baseline hazard at a quarter, a half and three quarters of the follow-up. The
    benchmarks measure its effective sample size.
    """
    random_walk = pm.HalfNormal("step", 0.5) * pt.cumsum(pm.Normal("innovations", shape=len(grid.cuts) + 1))
    log_rates = pm.Normal("level", np.log(crude_rate), 2) + random_walk
    pm.Deterministic("curve", pt.dot(grid.exposure_at_quarters(), pt.exp(log_rates)))
    return log_rates


def _coefficients(X: np.ndarray) -> pt.TensorVariable:
    """Add and return a standard normal coefficient for each column."""
    return pm.Normal("coef", sigma=1, shape=X.shape[1])


def walk(X: np.ndarray, time: np.ndarray, event: np.ndarray, coef: pt.TensorVariable | None = None) -> None:
    """Define proportional hazards whose log baseline is a random walk over 30 equal pieces.

    `coef` replaces the default coefficients, which are standard normal.
    """
    grid = _even_grid(time, 30)
    if coef is None:
        coef = _coefficients(X)
    log_rates = _log_walk(grid, event.sum() / time.sum())
    _poisson_likelihood(X, event, grid, coef, pt.exp(log_rates), log_rates)


def smooth(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    """Define the model of `walk` with a smooth effect: six cosines of the first column's rank, with a learned scale."""
    frequencies = np.arange(1, 7)
    rank = (X[:, 0].argsort().argsort() + 0.5) / len(X)
    basis = np.sqrt(2) * np.cos(np.pi * np.outer(rank, frequencies)) / frequencies
    weights = pm.HalfNormal("smooth_scale", 0.12) * pm.Normal("wiggles", shape=6)
    walk(np.c_[X, basis], time, event, pt.concatenate([_coefficients(X), weights]))


def frailty(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    """Define the model of `walk` with a normal frailty for each group. The last column of X has the groups' codes."""
    X, groups = X[:, :-1], X[:, -1].astype(int)
    grid = _even_grid(time, 30)
    terms = pm.Exponential("frailty_scale", 1) * pm.Normal("frailties", shape=int(groups.max()) + 1)
    coef = _coefficients(X)
    log_rates = _log_walk(grid, event.sum() / time.sum())
    log_hazard_of_events = pt.dot(X[event].sum(axis=0), coef) + pt.dot(grid.counts(time[event]), log_rates)
    log_hazard_of_events += pt.dot(np.bincount(groups, event), terms)
    risk = pt.exp(pt.dot(X, coef) + terms[groups])
    pm.Potential("likelihood", log_hazard_of_events - pt.dot(risk, pt.dot(grid.exposure(), pt.exp(log_rates))))


def visits(X: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
    """Define the model of `walk` for events known to lie in (lower, upper]. A censored row has an infinite `upper`."""
    event = np.isfinite(upper)
    grid = _even_grid(np.where(event, upper, lower), 30)
    risk = pt.exp(pt.dot(X, _coefficients(X)))
    rates = pt.exp(_log_walk(grid, event.sum() / grid.time.sum()))
    # Each event's cumulative hazard within its censoring interval.
    within = risk[np.flatnonzero(event)] * pt.dot(grid.exposure(upper[event]) - grid.exposure(lower[event]), rates)
    pm.Potential("likelihood", pt.sum(pt.log(-pt.expm1(-within))) - pt.dot(risk, pt.dot(grid.exposure(lower), rates)))


def background(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    """Define the model of `walk` for the excess hazard. The last column of X has each row's background rate."""
    X, known = X[:, :-1], X[event, -1]
    grid = _even_grid(time, 30)
    risk = pt.exp(pt.dot(X, _coefficients(X)))
    rates = pt.exp(_log_walk(grid, event.sum() / time.sum()))
    excess = risk[np.flatnonzero(event)] * rates[np.searchsorted(grid.cuts, time[event])]
    pm.Potential("likelihood", pt.sum(pt.log(known + excess)) - pt.dot(risk, pt.dot(grid.exposure(), rates)))


def cure(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    """Define the model of `walk` for the uncured. The log odds of cure depend on the first two columns."""
    # The pieces end with the last event, since the plateau would leave most of them without any.
    grid = Grid(_even_grid(time[event], 30).cuts, time)
    log_risk = pt.dot(X, _coefficients(X))
    log_rates = _log_walk(grid, event.sum() / time[event].sum())
    log_odds = pm.Logistic("cure_intercept") + pt.dot(X[:, :2], pm.Normal("cure_coef", shape=2))
    cumulative = pt.exp(log_risk) * pt.dot(grid.exposure(), pt.exp(log_rates))
    failed, censored = np.flatnonzero(event), np.flatnonzero(~event)
    total = pt.dot(grid.counts(time[event]), log_rates) + pt.sum((log_risk - cumulative)[failed])
    total += pt.sum(pt.log(pt.exp(log_odds[censored]) + pt.exp(-cumulative[censored])))
    pm.Potential("likelihood", total - pt.sum(pt.log1p(pt.exp(log_odds))))


def external(X: np.ndarray, time: np.ndarray, event: np.ndarray, counts: pd.DataFrame) -> None:
    """Define the model of `walk`, with binomial `counts` of the survivors among rows whose covariates are zero."""
    grid = Grid(_even_grid(counts["stop"].to_numpy(), 30).cuts, time)
    log_rates = _log_walk(grid, event.sum() / time.sum())
    _poisson_likelihood(X, event, grid, _coefficients(X), pt.exp(log_rates), log_rates)
    exposure = grid.exposure(counts["stop"].to_numpy()) - grid.exposure(counts["start"].to_numpy())
    survival = pt.exp(-pt.dot(exposure, pt.exp(log_rates)))
    pm.Binomial("survivors", counts["at_risk"].to_numpy(), survival, observed=counts["survivors"].to_numpy())


def additive(X: np.ndarray, time: np.ndarray, event: np.ndarray) -> None:
    """Define an additive hazard: an intercept, plus each column's distance above its minimum multiplied by a rate.

    The logs of the intercept and of each rate are random walks over 10 equal pieces. "curve" records the cumulative
    hazards of the first five rows at a quarter, a half and three quarters of the follow-up.
    """
    grid = _even_grid(time, 10)
    z = np.c_[np.ones(len(X)), X - X.min(axis=0)]
    n_terms = z.shape[1]
    first_rates = pm.Exponential("first", 1, shape=n_terms) * (event.sum() / time.sum() / n_terms / z.mean(axis=0))
    # The triangular matrix accumulates nine steps, each with a standard deviation of 0.4.
    random_walk = pt.dot(pm.Normal("innovations", shape=(n_terms, 9)), 0.4 * np.triu(np.ones((9, 10)), k=1))
    rates = first_rates[:, None] * pt.exp(random_walk)
    pm.Deterministic("curve", pt.dot(pt.dot(z[:5], rates), grid.exposure_at_quarters().T))
    hazard = pt.sum(z[event] * rates.T[np.searchsorted(grid.cuts, time[event])], axis=1)
    pm.Potential("likelihood", pt.sum(pt.log(hazard)) - pt.sum(rates * (z.T @ grid.exposure())))


def sampler(name: str, X: np.ndarray, y: np.ndarray, **further) -> Callable[[int], tuple[list[np.ndarray], float]]:
    """Compile the model that this file's function `name` defines, and return a function that samples from it.

    That function takes a seed. It returns the draws whose effective sample size is measured, as a list of arrays with
    chains and draws on the first two axes, and the seconds that sampling took. The model gets any `further` arguments.
    """
    models = piecewise, wear, walk, smooth, frailty, visits, background, cure, external, additive
    build = {peer.__name__: peer for peer in models}[name]
    with pm.Model() as model:
        build(X, *(y[field] for field in (("lower", "upper") if name == "visits" else ("time", "event"))), **further)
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
        measured = [key for key in ("coef", "curve", "cure_intercept", "cure_coef") if key in trace.posterior]
        return [trace.posterior[key].to_numpy() for key in measured], seconds

    return sample
