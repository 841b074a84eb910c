"""The p-values of check_proportional_hazards on one simulated study whose hazards are proportional."""

import numpy as np
import pandas as pd

import bayessurv as bs
from bayessurv.inspection import check_proportional_hazards

# Each design has these arguments for JumpHazard. Its name tells `p_values` how to simulate the data, and its position
# feeds the seed.
DESIGNS: dict[str, dict] = {
    "plain": {},
    "40 rows": {},
    "60 columns": {"coef_scale": "learned"},
    "coarse times": {},
    "delayed entry": {},
    "strata": {"strata": "stratum"},
    "frailty in pairs": {"frailty": "pair"},
    "smooth": {"smooth": ["x0"]},
    "time-varying": {"time_varying": ["x0"]},
    "skewed, smooth and time-varying": {"smooth": "all", "time_varying": "all"},
}


def p_values(design: str, replicate: int) -> np.ndarray:
    """Simulate and fit one study of the named design, and return the p-values of its first three columns.

    Those columns are correlated. The first is normal and the second binary, and both have effects. The third has none.
    """
    rng = np.random.default_rng([list(DESIGNS).index(design), replicate])
    n = 40 if design == "40 rows" else 300
    X = pd.DataFrame(rng.standard_normal((n, 60 if design == "60 columns" else 3))).add_prefix("x")
    X["x1"], X["x2"] = X["x0"] + X["x1"] > 0, 0.8 * X["x0"] + 0.6 * X["x2"]
    log_risk = 0.7 * X["x0"] - 0.6 * X["x1"]
    if design == "smooth":
        log_risk += np.cos(1.5 * X["x0"])
    # The baseline hazard is a Weibull hazard of this shape.
    shape = 1.3
    if design.startswith("skewed"):
        X["x0"] = np.exp(X["x0"])
    if design == "strata":
        X["stratum"] = 1 * (X["x0"] > 0) + (X["x2"] > 0)
        shape = 0.6 + X["stratum"]
    if design == "frailty in pairs":
        X["pair"] = np.arange(n) // 2
        log_risk += rng.normal(0, 1.2, n // 2).repeat(2)
    # The entries are drawn in every design, even where they are then set to zero.
    entry = rng.uniform(0, 1, n)
    if design != "delayed entry":
        entry = np.zeros(n)
    time = (entry**shape + rng.exponential(size=n) / np.exp(log_risk)) ** (1 / shape)
    censoring = entry + rng.uniform(0.3, 4, n)
    if design == "coarse times":
        # A fifth to a third of those at risk fail in each unit of the rounded times.
        time, censoring = np.ceil(3 * time), np.ceil(3 * censoring)
    y = pd.DataFrame({"event": time <= censoring, "time": np.minimum(time, censoring), "entry": entry})
    model = bs.JumpHazard(n_chains=1, n_draws=300, n_warmup=150, random_state=rng, **DESIGNS[design]).fit(X, y)
    return check_proportional_hazards(model, X, y)["p_value"].to_numpy()[:3]
