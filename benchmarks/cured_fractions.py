"""Check that the defaults find a known cured fraction if there is a plateau, and that they warn if there is none.

Each study has 1,500 rows. The uncured fail at a rate of one, so the length of the follow-up decides on the plateau.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.special import expit

from bayessurv import JumpHazard, PiecewiseExponentialPH, ShotNoiseHazard
from tests.support.lifetimes import patients
from tests.support.parallel import run_all

# Each case has the cured fraction and the length of the follow-up.
CASES = [(0.3, 12), (0.55, 12), (0.3, 3), (0.3, 1)]


def study(cls: type, cured: float, follow_up: float, seed: int) -> dict:
    """Fit one simulated study, and return the error and the 95% interval of the cured fraction, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = cls(cure=True, random_state=0).fit(*patients(1500, cured, follow_up=follow_up, seed=seed))
    fractions = expit(model.posterior_["cure_intercept"])
    lower, upper = np.quantile(fractions, [0.025, 0.975])
    of_plateau = ["plateau" in str(warning.message) for warning in caught]
    return {
        "model": cls.__name__, "cured": cured, "follow-up": follow_up, "error": abs(fractions.mean() - cured),
        "width": upper - lower, "covered": lower < cured < upper, "no plateau": any(of_plateau),
        "other warning": not all(of_plateau),
    }  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds, models = range(parser.parse_args().seeds), (JumpHazard, ShotNoiseHazard, PiecewiseExponentialPH)
    jobs = [(cls, *case, seed) for cls in models for case in CASES for seed in seeds]
    studies = pd.DataFrame(run_all(study, jobs, "Studies")).groupby(["follow-up", "cured", "model"])
    worst, shares = studies[["error", "width"]].max(), studies[["covered", "no plateau", "other warning"]].mean()
    print(worst.add_prefix("largest ").join(shares).round(3).to_string())


if __name__ == "__main__":
    main()
