"""Measure what coupling the strata costs GammaWearPH, on 2,000 simulated rows in five strata.

The measure is the smallest effective sample size (ESS) per second of fitting, among the coefficients, some cumulative
hazards and any learned coupling. It is given as a share of that of the fit with independent strata. The cost depends
on the ties, so the data are simulated with several values of the precision c. A second table has the time of some
predictions, as a multiple of their time with independent strata.
"""

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd
from speed import measure_in_turn, sample_ours

from bayessurv import GammaWearPH
from tests.support.sites import coupled_sites

N_ROWS = 2000
N_COLUMNS = 5
TRUE_COUPLING = 0.5
PRECISIONS = {"large ties": 3, "many ties": 30, "small ties": 300, "no ties": 1e9}
PREDICTIONS = {
    "survival": lambda model, X, y: model.predict_survival_function(X[:200], return_array=True, times=[0.5, 1, 1.5]),
    "score": lambda model, X, y: model.score(X, y),
    "restricted means": lambda model, X, y: model.predict_rmst(X[:200], 1.5),
}


def study(n_strata: int, c: float) -> tuple[np.ndarray, np.ndarray]:
    X, y = coupled_sites(N_ROWS, n_strata, c, TRUE_COUPLING, n_columns=N_COLUMNS)
    return X.to_numpy(float), y


def shares_of_speed(c: float, n_seeds: int) -> pd.Series:
    """Return the coupled fits' shares of the speed, with `c` learned and with `c` fixed at its true value."""
    X, y = study(5, c)
    shares = {}
    for label, argument in (("c learned", "auto"), ("c fixed", c)):
        samplers = {
            str(coupling): partial(sample_ours, GammaWearPH(c=argument, strata=N_COLUMNS, coupling=coupling), X, y)
            for coupling in (None, TRUE_COUPLING, "learned")
        }
        speeds = measure_in_turn(samplers, n_seeds).ess_a_second
        shares |= {(label, f"coupling {name}"): speed / speeds["None"] for name, speed in speeds.iloc[1:].items()}
    return pd.Series(shares)


def cost_of_predictions(n_strata: int) -> pd.Series:
    X, y = study(n_strata, PRECISIONS["many ties"])
    seconds: dict = {None: {}, "learned": {}}
    for coupling, by_name in seconds.items():
        model = GammaWearPH(strata=N_COLUMNS, coupling=coupling, random_state=0).fit(X, y)
        for name, predict in PREDICTIONS.items():
            started = time.perf_counter()
            predict(model, X, y)
            by_name[name] = time.perf_counter() - started
    return pd.Series(seconds["learned"]) / pd.Series(seconds[None])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    n_seeds = parser.parse_args().seeds
    print(pd.DataFrame({name: shares_of_speed(c, n_seeds) for name, c in PRECISIONS.items()}).T.round(2).to_string())
    print(pd.DataFrame({f"{n} strata": cost_of_predictions(n) for n in (5, 50)}).T.round(1).to_string())


if __name__ == "__main__":
    main()
