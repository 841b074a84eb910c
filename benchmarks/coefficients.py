"""Compare the coefficients under the default priors with Cox's estimates, where a prior could easily distort them.

The designs have nearly collinear columns, such as an uncentred interaction or a square, or a very strong effect.
"""

import argparse

import numpy as np
import pandas as pd
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

import bayessurv as bs
from tests.support.parallel import run_all

MODELS = [bs.JumpHazard, bs.PiecewiseExponentialPH, bs.GammaWearPH, bs.ShotNoiseHazard, bs.GammaProcessPH]
# Each design has the true coefficient of the last column, the Weibull shape of the times, and the upper limit of the
# uniform censoring, on the scale of the cumulative baseline hazard.
DESIGNS = {
    "treatment x year": (0.15, 1, 3),
    "BMI and its square": (0.02, 1, 3),
    "coefficient 3": (3, 1, 3),
    "coefficient 3, uncensored": (3, 1, 1e12),
    "coefficient 3, shape 0.5": (3, 0.5, 3),
    "coefficient 3, shape 3": (3, 3, 3),
}
N_ROWS = 300


def simulate(design: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the covariates and the outcome of one sample from the named design."""
    rng = np.random.default_rng(seed)
    coef, shape, end = DESIGNS[design]
    z, treated = rng.normal(size=N_ROWS), rng.integers(2, size=N_ROWS)
    if design == "treatment x year":
        X, log_risk = np.c_[treated, 1988 + 3 * z, treated * (1988 + 3 * z)], coef * treated * 3 * z
    elif design == "BMI and its square":
        X, log_risk = np.c_[27 + 4 * z, (27 + 4 * z) ** 2], coef * (4 * z) ** 2
    else:
        X, log_risk = z[:, None], coef * z
    time, censoring = rng.exponential(size=N_ROWS) / np.exp(log_risk), rng.uniform(0, end, N_ROWS)
    return X, Surv.from_arrays(time < censoring, np.minimum(time, censoring) ** (1 / shape))


def cox_estimate(X: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Return Cox's estimate of the last column's coefficient, and its standard error.

    The columns may be nearly collinear, so the fit uses the orthogonal Z of the QR decomposition Z @ triangle of the
    centred X. The last coefficient of X is then that of Z, divided by the last diagonal entry of `triangle`.
    """
    Z, triangle = np.linalg.qr(X - X.mean(axis=0))
    coef = CoxPHSurvivalAnalysis().fit(Z, y).coef_
    # There is a row of weights for each event, with each subject's share of the relative risk in that event's risk set.
    weights = (y["time"] >= y["time"][y["event"], None]) * np.exp(Z @ coef)
    weights /= weights.sum(axis=1, keepdims=True)
    information = (Z.T * weights.sum(axis=0)) @ Z - (weights @ Z).T @ (weights @ Z)
    return coef[-1] / triangle[-1, -1], np.linalg.inv(information)[-1, -1] ** 0.5 / abs(triangle[-1, -1])


def compare_with_cox(cls: type, design: str, seed: int) -> dict:
    """Fit the estimator class to one sample, and return a row of the report about the last coefficient.

    "gap" is the posterior mean less Cox's estimate, and "spread" is the posterior standard deviation, both in Cox's
    standard errors. "covered" says whether the 95% credible interval holds the true coefficient.
    """
    X, y = simulate(design, seed)
    estimate, standard_error = cox_estimate(X, y)
    draws = cls(random_state=seed).fit(X, y).posterior_["coef"][:, :, -1]
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return {
        "design": design,
        "model": cls.__name__,
        "gap": (draws.mean() - estimate) / standard_error,
        "within half": abs(draws.mean() - estimate) < standard_error / 2,
        "spread": draws.std() / standard_error,
        "covered": lower < DESIGNS[design][0] < upper,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=50)
    jobs = [(cls, design, seed) for design in DESIGNS for cls in MODELS for seed in range(parser.parse_args().samples)]
    table = pd.DataFrame(run_all(compare_with_cox, jobs, "fits"))
    print(table.groupby(["design", "model"], sort=False).mean().round(2).to_string())


if __name__ == "__main__":
    main()
