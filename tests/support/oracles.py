"""Oracles: posteriors by importance sampling from the prior, written from the models' definitions alone.

Nothing here calls the package's samplers or curves. `jump`, `shot_noise`, `aalen` and `piecewise` each make N draws
from one estimator's prior. They take a generator, the estimator's arguments `params`, the end of the follow-up and the
number of covariates. They return a dict of the parameters' draws, and a function `hazards(x, t)`. That function gives
an array (2, N) with every draw's hazard and cumulative hazard, for the covariates x at the time t. `weights` then
weights the draws by their likelihood. The gamma-process models have `wear_likelihood` instead.
"""

from functools import cache
from itertools import combinations

import numpy as np

from bayessurv.priors import Gamma

# An oracle makes this many draws from the prior.
N = 150_000


def draw(rng, prior):
    """Return N draws from a Gamma prior, or N copies of a fixed number."""
    return rng.gamma(prior.shape, 1 / prior.rate, N) if isinstance(prior, Gamma) else np.full(N, float(prior))


def poisson_times(rng, rate, end, decay=0.0):
    """Draw the points of N Poisson processes on (0, end), whose intensities are rate * exp(-decay t).

    Return the ordered times as an array (N, largest count), padded with `end`, and each process's count.
    """
    mass = (1 - np.exp(-decay * end)) / decay if decay else end
    counts = rng.poisson(rate * mass)
    share = rng.uniform(size=(N, counts.max()))
    times = -np.log1p(-share * mass * decay) / decay if decay else share * end
    return np.sort(np.where(np.arange(counts.max()) < counts[:, None], times, end), axis=1), counts


def step_path(rng, end, rate, concentration, shape, first_rate, knots, trend=None, decay=0.0):
    """Draw N step hazards. Return their numbers of jumps, and a function of t for their hazards and cumulative hazards.

    Jumps come at the rate rate * exp(-decay t). If `knots` is a list of times, they are instead shared equally among
    the gaps between the knots. The hazard starts at a Gamma(shape, first_rate) value. A larger `concentration` makes
    the jumps smaller, and `trend` makes them all rise or all fall.
    """
    times, counts = poisson_times(rng, rate, end, decay)
    if isinstance(knots, list):
        # Each jump picks a pair of neighbouring knots, and a uniform time between them.
        pair = rng.integers(len(knots) - 1, size=times.shape)
        times = np.where(times < end, rng.uniform(np.take(knots, pair), np.take(knots, pair + 1)), end)
        times = np.sort(times.clip(max=end), axis=1)
        counts = (times < end).sum(axis=1)
    first = rng.gamma(shape, 1 / first_rate, (N, 1))
    concentration = np.broadcast_to(concentration[:, None], times.shape)
    if trend == "increasing":
        levels = np.c_[first, rng.exponential(1 / concentration)].cumsum(axis=1)
    else:
        ratios = np.exp(-rng.exponential(1 / concentration)) if trend else rng.gamma(concentration, 1 / concentration)
        levels = np.c_[first, ratios].cumprod(axis=1)
    edges = np.c_[np.zeros(N), times, np.full(N, end)]

    @cache
    def evaluate(t):
        hazard = levels[np.arange(N), (times < t).sum(axis=1)]
        return np.array([hazard, (levels * np.diff(np.minimum(edges, t), axis=1)).sum(axis=1)])

    return counts, evaluate


def proportional(rng, params, n_columns, parameters, baseline):
    """Add normal coefficients to a baseline's draws, and return all parameters and the function `hazards(x, t)`.

    `parameters` has the baseline's parameters, and `baseline(t)` gives its hazard and cumulative hazard.
    """
    scale = draw(rng, params["coef_scale"])
    coef = scale[:, None] * rng.standard_normal((N, n_columns))
    return parameters | {"coef": coef, "coef_scale": scale}, lambda x, t: np.exp(coef @ x) * baseline(t)


def jump(rng, params, end, n_columns):
    """Draw from the prior of JumpHazard, whose baseline hazard is a step function."""
    name = "nu" if params["trend"] else "alpha"
    mu, concentration = draw(rng, params["mu"]), draw(rng, params[name])
    path_prior = [params[name] for name in ("alpha0", "beta0", "jump_times", "trend")]
    counts, path = step_path(rng, end, mu, concentration, *path_prior)
    return proportional(rng, params, n_columns, {"mu": mu, name: concentration, "n_jumps": counts}, path)


def shot_noise(rng, params, end, n_columns):
    """Draw from the prior of ShotNoiseHazard, whose baseline hazard jumps at shocks and decays at the rate a."""
    a, p, q, b = draw(rng, params["a"]), params["p"], params["q"], params["b"]
    times, counts = poisson_times(rng, a * p, end)
    if b == 1:
        sizes = np.c_[rng.gamma(p, 1 / q, N), rng.exponential(1 / q, times.shape)]
        times = np.c_[np.zeros(N), times]
    else:
        # Further shocks come at the rate p (b - 1) / t, which is constant in log t. Their depths are log(end / t). The
        # model drops the shocks deeper than `span`, which carry at most a millionth of the mean hazard at the end.
        span = 6 * np.log(10) / (b - 1)
        depths, n_further = poisson_times(rng, np.full(N, p * (b - 1)), span)
        times, counts = np.c_[times, np.where(depths < span, end * np.exp(-depths), end)], counts + n_further
        sizes = rng.exponential(b / q * times ** (b - 1))
    known = sorted((params["known_shocks"] or {}).items())
    known_sizes = np.reshape([draw(rng, size) for _, size in known], (-1, N)).T
    times, sizes = np.c_[times, np.tile([time for time, _ in known], (N, 1))], np.c_[sizes, known_sizes]

    @cache
    def evaluate(t):
        draw_index, shock_index = np.nonzero(times < t)
        size, fading = sizes[draw_index, shock_index], np.exp(-a[draw_index] * (t - times[draw_index, shock_index]))
        return np.array(
            [np.bincount(draw_index, size * fading, N), np.bincount(draw_index, size * (1 - fading), N) / a]
        )

    return proportional(rng, params, n_columns, {"a": a, "n_jumps": counts, "known_shocks": known_sizes}, evaluate)


def aalen(rng, params, end, n_columns):
    """Draw from the prior of MonotoneAalen: a step hazard for the intercept, plus one times each covariate."""
    a, d = draw(rng, params["a"]), draw(rng, params["d"])
    path_prior = [params[name] for name in ("a0", "b0", "jump_times")]
    paths = [step_path(rng, end, d, a, *path_prior, decay=params["c"]) for _ in range(n_columns + 1)]
    parameters = {"a": a, "d": d, "n_jumps": np.column_stack([counts for counts, _ in paths])}
    return parameters, lambda x, t: sum(z * path(t) for z, (_, path) in zip([1, *x], paths, strict=True))


def piecewise(rng, params, end, n_columns):
    """Draw from the prior of PiecewiseExponentialPH, whose baseline hazard is constant between fixed cuts."""
    edges = np.r_[0, params["intervals"], np.inf]
    rates = rng.gamma(params["alpha0"], 1 / params["alpha1"], (N, len(edges) - 1))

    def evaluate(t):
        return np.array([rates[:, np.searchsorted(edges[1:], t)], rates @ np.diff(np.minimum(edges, t))])

    return proportional(rng, params, n_columns, {"rates": rates}, evaluate)


def weights(hazards, X, y, counts=1):
    """Return the importance weights of the N draws: their likelihoods, scaled to sum to one.

    `y` is a structured array of (event, time, entry), or a DataFrame of (lower, upper, entry). Each row's likelihood is
    raised to the power of its count.
    """
    bounds = y.to_numpy() if hasattr(y, "columns") else [(t, t if event else np.inf, entry) for event, t, entry in y]
    total = np.ones(N)
    for x, (lower, upper, entry), count in zip(X, bounds, np.broadcast_to(counts, len(X)), strict=True):
        hazard, cumulative = hazards(x, lower) if lower else (0, 0)
        total *= np.exp((hazards(x, entry)[1] if entry else 0) - cumulative) ** count
        if upper < np.inf:
            total *= (hazard if upper == lower else -np.expm1(cumulative - hazards(x, upper)[1])) ** count
    return total / total.sum()


def weighted_mean_and_error(weights, values):
    """Return the importance-sampling estimate of the mean of `values`, and its standard error."""
    mean = weights @ values
    return mean, np.sqrt(weights**2 @ (values - mean) ** 2)


def psi(u, c, sigma):
    """Return the Laplace exponent at u of a generalised gamma process H, with precision c and index sigma.

    If the process has the mean F(t), then E exp(-u H(t)) = exp(-psi(u) F(t)).
    """
    return c * np.expm1(sigma * np.log1p(u / c)) / sigma if sigma else c * np.log1p(u / c)


def tie_integral(risks, rate, sigma):
    """Return the integral over the size s of a jump at which subjects with the relative risks g all fail.

    The integrand is exp(-rate s) prod(1 - exp(-g s)) (rate s)^-sigma / (s Gamma(1 - sigma)), and the product is
    expanded by inclusion-exclusion. `risks` has the subjects on axis 0.
    """
    # Row k has the binary digits of k, so the rows indicate all subsets of the subjects.
    subsets = (np.arange(2 ** len(risks))[:, None] >> np.arange(len(risks))) & 1
    return -((-1.0) ** subsets.sum(axis=1)) @ psi(subsets @ risks / rate, 1, sigma)


def wear_likelihood(risks, y, c, shape, intensity, sigma=0, strata=None, coupling=1.0):
    """Return each draw's likelihood if the cumulative baseline hazard is a generalised gamma process, integrated out.

    `risks` has the relative risks, with the axes (rows, draws). The process has the precision c and the mean F. The
    functions `shape(t)` and `intensity(t)` give each draw's c F(t) and c F'(t). With `strata`, only the share
    `coupling` of the jumps strikes all rows, and the other jumps strike one stratum each.
    """
    total = 1.0
    parts = [(coupling, np.ones(len(y), bool))]
    parts += [] if strata is None else [(1 - coupling, strata == label) for label in np.unique(strata)]
    edges = np.unique(np.r_[0, y["time"], y["entry"]])
    for start, end in zip(edges[:-1], edges[1:], strict=True):
        present = (y["entry"] <= start) & (y["time"] >= end)
        failing = y["event"] & (y["time"] == end)
        exponent = sum(share * psi(risks[present & struck].sum(axis=0), c, sigma) for share, struck in parts)
        total = total * np.exp(-exponent * (shape(end) - shape(start)) / c)
        if failing.any():
            of_jumps = 0.0
            for share, struck in parts:
                if struck[failing].all():
                    rate = c + risks[present & struck & ~failing].sum(axis=0)
                    of_jumps = of_jumps + share * (rate / c) ** sigma * tie_integral(risks[failing], rate, sigma)
            total = total * intensity(end) * of_jumps
    return total


def log_partial_likelihood(log_risks, y, strata, weights=None, exact=False):
    """Return Cox's stratified log partial likelihood by plain loops. `y` has `event`, `time` and optionally `entry`.

    Ties follow Efron's rule, with weights as in R's coxph. With `exact`, all subsets of the risk set are listed.
    """
    event, time, strata = np.asarray(y["event"], bool), np.asarray(y["time"]), np.asarray(strata)
    entry = np.asarray(y["entry"]) if "entry" in y else np.zeros(len(time))
    weights, risks, total = np.ones(len(time)) if weights is None else np.asarray(weights), np.exp(log_risks), 0.0
    for stratum in np.unique(strata):
        rows = np.flatnonzero(strata == stratum)
        for moment in np.unique(time[rows][event[rows]]):
            at_risk = rows[(entry[rows] < moment) & (time[rows] >= moment)]
            failing = at_risk[event[at_risk] & (time[at_risk] == moment)]
            if exact:
                denominators = sum(np.prod(subset) for subset in combinations(risks[at_risk], len(failing)))
            else:
                shares_gone = np.arange(len(failing)) / len(failing)
                denominators = weights[at_risk] @ risks[at_risk] - shares_gone * (weights[failing] @ risks[failing])
            total += weights[failing] @ log_risks[failing] - weights[failing].mean() * np.log(denominators).sum()
    return total
