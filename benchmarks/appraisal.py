"""Hold lifetime predictions against those that R's package survextrap publishes for the trial of cetuximab.

The three tables are not part of this project. Pass the folder that holds trial.csv, registry.csv and population.csv.
The script does nothing if that folder is absent, and fails unless each estimate lies inside the other's interval.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from bayessurv import JumpHazard, LifeTable, PiecewiseExponentialPH, ShotNoiseHazard
from bayessurv.exceptions import ExtrapolationWarning
from bayessurv.inspection import Posterior

# The published restricted means in years, as a posterior median and a 95% interval, by model, horizon and quantity.
PUBLISHED = {
    ("trial", 5, "control"): (2.89, 2.64, 3.12),
    ("trial", 5, "gain"): (0.31, -0.03, 0.62),
    ("trial", 20, "control"): (4.89, 3.79, 6.79),
    ("trial", 20, "gain"): (1.10, -0.13, 2.47),
    ("registry", 20, "control"): (5.83, 5.06, 6.58),
    ("registry", 20, "gain"): (1.22, -0.31, 2.91),
    ("population", 20, "control"): (5.88, 5.15, 6.72),
    ("population", 20, "gain"): (1.04, -0.32, 2.52),
    ("waning", 20, "control"): (5.88, 5.15, 6.72),
    ("waning", 20, "gain"): (0.79, -0.24, 1.86),
    ("control arm", 40, "control"): (6.21, 5.38, 7.14),
    ("control arm, cure", 40, "control"): (6.28, 5.39, 7.19),
}
# The published analysis takes every patient as of this age.
AGE = 57


def models(estimator: type, folder: Path) -> dict[str, Posterior]:
    """Return the fitted models, each of which adds one assumption to an earlier one."""
    trial, registry, population = (pd.read_csv(folder / f"{name}.csv") for name in ("trial", "registry", "population"))
    trial, registry = trial.assign(age=AGE), registry.assign(age=AGE)
    with_population = {"external": registry, "background": LifeTable(population)}
    controls = trial[trial["treat"] == "Control"]

    def fit(table: pd.DataFrame, formula: str, **arguments) -> Posterior:
        return Posterior(estimator(formula=formula, random_state=0, **arguments).fit(table, table[["died", "years"]]))

    fitted = {
        "trial": fit(trial, "treat"),
        "registry": fit(trial, "treat", external=registry),
        "population": fit(trial, "treat", **with_population),
        "control arm": fit(controls, "1", **with_population),
        "control arm, cure": fit(controls, "1", cure=True, **with_population),
    }
    return fitted | {"waning": fitted["population"].waning({"treat": "Control"}, start=5, end=6)}


def compare(estimator: type, folder: Path) -> pd.DataFrame:
    """Return our estimates beside the published ones, and whether each lies inside the other's interval."""
    fitted, rows = models(estimator, folder), {}
    arms = pd.DataFrame({"treat": ["Control", "Cetuximab"], "age": AGE})
    for (name, horizon, quantity), published in PUBLISHED.items():
        control, treated = fitted[name].predict_draws(arms, [horizon], kind="rmst")[:, :, 0].T
        ours = np.quantile(control if quantity == "control" else treated - control, [0.5, 0.025, 0.975])
        agrees = published[1] < ours[0] < published[2] and ours[1] < published[0] < ours[2]
        rows[name, horizon, quantity] = [*ours, *published, agrees]
    columns = ["estimate", "lower", "upper", "published", "its lower", "its upper", "agrees"]
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows), columns)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if not folder.is_dir():
        print(f"Skipped, since there is no folder {folder}.")
        return False
    # Every horizon but the first lies past the trial, on purpose.
    warnings.filterwarnings("ignore", ".*past the end of the follow-up", ExtrapolationWarning)
    estimators = JumpHazard, PiecewiseExponentialPH, ShotNoiseHazard
    table = pd.concat({estimator.__name__: compare(estimator, folder) for estimator in estimators})
    print(table.round(2).to_string())
    return not table["agrees"].all()


if __name__ == "__main__":
    sys.exit(main())
