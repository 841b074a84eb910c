"""Compare fits of many small strata with stratified Cox, which needs no baseline hazards.

For each design and model, this prints the largest distance from Cox's estimate in its standard errors, and the mean
ratio of our standard deviation to that standard error. A count of the fits that warned comes last.
"""

import warnings

import numpy as np
from scipy.optimize import minimize_scalar

import bayessurv as bs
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


def main() -> None:
    jobs = [(name, *design, seed) for design in DESIGNS for name in MODELS for seed in range(N_STUDIES)]
    results = np.reshape(run_all(compare, jobs, "Small strata"), (len(DESIGNS), len(MODELS), N_STUDIES, 3))
    print(" " * 26, *(f"{name:>15}" for name in MODELS))
    for (n_strata, size, share), by_model in zip(DESIGNS, results, strict=True):
        cells = (f"{part[:, 0].max():8.2f} {part[:, 1].mean():.2f} {part[:, 2].sum():.0f}" for part in by_model)
        print(f"{n_strata:3} strata of {size:3}, {share:.0%} fail", *cells)


if __name__ == "__main__":
    main()
