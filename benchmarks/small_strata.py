"""Compare fits of many small strata with stratified Cox, which needs no baseline hazards.

For each design and model, this prints the largest distance from Cox's estimate in its standard errors, and the mean
ratio of our standard deviation to that standard error. A count of the fits that warned comes last. A second
table has the relative bias of the partial and the piecewise likelihoods when times are coarse, beside the rules of
thumb by which the defaults choose between them.
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

import bayessurv as bs
from bayessurv._checks.matched_sets import tie_share
from bayessurv._input.outcome import read_outcome
from tests.support.oracles import log_partial_likelihood
from tests.support.parallel import run_all
from tests.support.weighted_studies import stratified_cohort

# Each design has the number of strata, their size, and the share of the subjects who fail.
DESIGNS = [(150, 2, 0.8), (150, 8, 0.8), (100, 30, 0.8), (100, 100, 0.15), (16, 5, 0.8), (10, 3, 0.8)]
MODELS = {
    "default": bs.PiecewiseExponentialPH(),
    "alpha0=0.1": bs.PiecewiseExponentialPH(alpha0=0.1),
    "robust": bs.PiecewiseExponentialPH(robust=True),
    "JumpHazard": bs.JumpHazard(),
}
N_STUDIES = 6


def compare(name: str, n_strata: int, size: int, share_failing: float, seed: int) -> tuple[float, float, bool]:
    """Return the distance from Cox's estimate, the ratio of the spreads, and whether the fit warned."""
    X, y = stratified_cohort(n_strata, size, seed, share_failing, power=(0.5, 1.5)[seed % 2])

    def loss(coef: float) -> float:
        return -log_partial_likelihood(coef * X["x"].to_numpy(), y, X["stratum"])

    estimate = minimize_scalar(loss, (0, 1)).x
    error = ((loss(estimate + 0.01) + loss(estimate - 0.01) - 2 * loss(estimate)) / 0.01**2) ** -0.5
    with warnings.catch_warnings(record=True, action="always") as caught:
        coef = MODELS[name].set_params(strata="stratum", n_chains=2, random_state=seed).fit(X, y).posterior_["coef"]
    return abs(coef.mean() - estimate) / error, coef.std() / error, bool(caught)


def coarse_times() -> None:
    print("200 strata with coarse times: the bias by Efron's rule and its guide, then the piecewise bias and its guide")
    for size, unit in product((10, 30, 100), (0.25, 0.5, 1)):
        X, exact = stratified_cohort(201, size, share_failing=0.99, power=1)
        y = pd.DataFrame({"event": exact["time"] < 3, "time": (unit * np.ceil(exact["time"] / unit)).clip(upper=3)})
        # Past 200 strata the partial likelihood is always used. The fit to the exact times is the yardstick.
        model = bs.PiecewiseExponentialPH(strata="stratum", n_chains=1, n_draws=300, random_state=0)
        with warnings.catch_warnings(action="ignore"):
            of_exact, by_efron = (model.fit(X, outcome).coef_[0] for outcome in (exact, y))
            piecewise = model.set_params(alpha0=0.1).fit(X[:-size], y[:-size]).coef_[0]
        share = tie_share(read_outcome(y), X["stratum"].to_numpy())
        biases = by_efron / of_exact - 1, -(share**2), piecewise / of_exact - 1, 1.5 * 201 / y["event"].sum()
        print(f"{size:3} rows, unit {unit:4}", *(f"{bias:+7.1%}" for bias in biases))


def main() -> None:
    jobs = [(name, *design, seed) for design in DESIGNS for name in MODELS for seed in range(N_STUDIES)]
    results = np.reshape(run_all(compare, jobs, "Small strata"), (len(DESIGNS), len(MODELS), N_STUDIES, 3))
    print(" " * 26, *(f"{name:>15}" for name in MODELS))
    for (n_strata, size, share), by_model in zip(DESIGNS, results, strict=True):
        cells = (f"{part[:, 0].max():8.2f} {part[:, 1].mean():.2f} {part[:, 2].sum():.0f}" for part in by_model)
        print(f"{n_strata:3} strata of {size:3}, {share:.0%} fail", *cells)


if __name__ == "__main__":
    main()
    coarse_times()
