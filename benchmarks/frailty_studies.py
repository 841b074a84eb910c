"""Compare the default frailty models with R's coxme, on the studies in R's packages survival and coxme.

This script needs Rscript with those two packages, whose help pages give each study's source.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayessurv as bs

MODELS = [bs.JumpHazard, bs.ShotNoiseHazard, bs.PiecewiseExponentialPH, bs.GammaWearPH, bs.GammaProcessPH]
# Each study has R's expressions for the table, the entry, the time, the event, the covariates and the group.
STUDIES = {
    "rats, by litter": ("rats", "0", "time", "status", "rx + sex", "litter"),
    "kidney, by patient": ("kidney", "0", "time", "status", "age + sex", "id"),
    "retinopathy, by patient": ("retinopathy", "0", "futime", "status", "trt + type + risk", "id"),
    "eortc, by centre": ("eortc", "0", "y", "uncens", "trt", "center"),
    "lung, by centre": ("na.omit(lung[1:6])", "0", "time", "status == 2", "age + sex + ph.ecog", "inst"),
    "cgd, recurrent": ("cgd", "tstart", "tstop", "status", "treat + age", "id"),
    "bladder2, recurrent": ("bladder2", "start", "stop", "event", "rx + number + size", "id"),
    "colon, two endpoints": ("colon", "0", "time", "status", "rx + node4", "id"),
    "simulated, scale 2.7": ("pairs", "0", "pmin(time, 0.4)", "time < 0.4", "x", "id"),
}
# A study's six expressions fill the places {0} to {5} in this R script. The script also simulates the table `pairs`.
_SCRIPT = """
suppressMessages(library(coxme)); data(eortc); set.seed(1)
id <- rep(1:929, 2); x <- rbinom(929, 1, 0.3)[id]
pairs <- data.frame(id, x, time = rexp(1858) / exp(2 * x + 2.7 * rnorm(929)[id]))
rows <- with({0}, data.frame(entry = {1}, time = {2}, event = as.numeric({3}), group = {5}))
X <- model.matrix(~ {4}, {0})[, -1, drop = FALSE]
fit <- coxme(Surv(entry, time, event) ~ X + (1 | group), rows)
write.csv(cbind(rows, X), "rows.csv", row.names = FALSE)
se <- sqrt(diag(as.matrix(vcov(fit))))
write.csv(data.frame(coef = fixef(fit), se = se, scale = sqrt(VarCorr(fit)$group)), "fit.csv")
"""


def fit_coxme(study: tuple[str, ...]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fit coxme to one study in R, and return two tables: the study's rows, and coxme's estimates.

    The estimates are each coefficient, its standard error, and the scale, which is the standard deviation of the
    groups' random effects on the log hazard.
    """
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", "-"], input=_SCRIPT.format(*study), text=True, cwd=folder, check=True)
        return pd.read_csv(Path(folder, "rows.csv")), pd.read_csv(Path(folder, "fit.csv"))


def compare_with_coxme(rows: pd.DataFrame, coxme_fit: pd.DataFrame) -> dict[str, object]:
    """Fit each of MODELS to the rows, and return a row of the report that compares them with coxme's estimates."""
    y = rows[["entry", "time", "event"]]
    fits = [cls(frailty="group", random_state=0).fit(rows.drop(columns=y.columns), y) for cls in MODELS]
    lower, upper = np.array([np.quantile(fit.posterior_["frailty_scale"], [0.1, 0.9]) for fit in fits]).T
    scale = coxme_fit["scale"][0]
    gap = max((abs(fit.coef_ - coxme_fit["coef"]) / coxme_fit["se"]).max() for fit in fits)
    return {
        "groups": rows["group"].nunique(),
        "coxme's scale": f"{scale:.2f}",
        "JumpHazard's 80% interval": f"{lower[0]:.2f} to {upper[0]:.2f}",
        "models that hold it": ((lower <= scale) & (scale <= upper)).sum(),
        "largest gap in standard errors": f"{gap:.2f}",
    }


if __name__ == "__main__":
    print(pd.DataFrame({name: compare_with_coxme(*fit_coxme(study)) for name, study in STUDIES.items()}).T.to_string())
