"""Held-out integrated Brier scores, as ratios to a ridge Cox model on standardised columns. Lower is better."""

import argparse

import numpy as np
import pandas as pd
import tables
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxPHSurvivalAnalysis

import bayessurv as bs
from bayessurv.model_selection import compare
from bayessurv.priors import Gamma

MODELS = {
    "ridge Cox": make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis(alpha=1)),
    "JumpHazard": bs.JumpHazard(),
    "JumpHazard, learned ridge": make_pipeline(StandardScaler(), bs.JumpHazard(coef_scale=Gamma(2, 4))),
    "ShotNoiseHazard": bs.ShotNoiseHazard(),
    "GammaWearPH": bs.GammaWearPH(),
    "GammaProcessPH": bs.GammaProcessPH(),
    "PiecewiseExponentialPH": bs.PiecewiseExponentialPH(),
    "MonotoneAalen": bs.MonotoneAalen(monotonic_cst=0),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", nargs="+", choices=tables.NAMES, default=tables.NAMES)
    scores = {}
    for name in parser.parse_args().datasets:
        table = compare(MODELS, *tables.load(name), n_jobs=-1, random_state=0, verbose=1)
        scores[name] = table["integrated_brier"].drop("Cox")
        for model, message in table["error"].dropna().items():
            print(f"{model} failed on {name}: {message}")
    ratios = pd.DataFrame(scores) / pd.DataFrame(scores).loc["ridge Cox"]
    ratios["geometric mean"] = np.exp(np.log(ratios).mean(axis=1, skipna=False))
    print(ratios.drop("ridge Cox").round(3).to_string())


if __name__ == "__main__":
    main()
