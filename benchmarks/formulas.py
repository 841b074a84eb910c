"""Compare fits of formulas with R's coxph, on the complete rows of three tables in R's package survival.

This needs `Rscript` on the path. The formulas have factors, logarithms and uncentred interactions.
"""

import io
import subprocess

import numpy as np
import pandas as pd

import bayessurv as bs

MODELS = [bs.JumpHazard, bs.PiecewiseExponentialPH, bs.ShotNoiseHazard, bs.GammaWearPH, bs.GammaProcessPH]
# Each study has R code for its table, which must have the columns `time` and `event`, and a formula.
STUDIES = {
    "pbc": ("transform(pbc, event = status == 2)", "age + sex * np.log(bili) + C(stage) + edema * np.log(albumin)"),
    "colon": (
        "transform(subset(colon, etype == 2), event = status == 1)",
        "rx * age + sex * obstruct + C(differ) + C(extent) + np.log1p(nodes)",
    ),
    "rotterdam": (
        "transform(rotterdam, time = dtime, event = death == 1)",
        "hormon * year + size + meno * age + C(grade) + chemo * np.log1p(nodes) + np.log1p(pgr)",
    ),
}
# This R function sorts a factor's levels as Python sorts text, so that both fits have the same reference level.
SORT_LEVELS = "function(x) if (is.factor(x)) factor(x, sort(levels(x), method = 'radix')) else x"


def table_from_r(code: str) -> pd.DataFrame:
    """Return the data frame that some R code gives."""
    script = f"library(survival); write.csv({code}, row.names = FALSE)"
    return pd.read_csv(io.StringIO(subprocess.check_output(["Rscript", "-e", script], text=True)))


def main() -> None:
    print("The largest distance from coxph in its standard errors, and the range of our sd over its standard error")
    for name, (code, formula) in STUDIES.items():
        in_r = formula.replace("np.", "").replace("C(", "factor(")
        complete = f"na.omit({code}[c('time', 'event', all.vars(~ {in_r}))])"
        by_text = f"data.frame(lapply({complete}, {SORT_LEVELS}))"
        table = table_from_r(by_text)
        cox = table_from_r(f"summary(coxph(Surv(time, event) ~ {in_r}, {by_text}))$coefficients")
        for cls in MODELS:
            coef = cls(formula=formula, random_state=0).fit(table, table[["time", "event"]]).posterior_["coef"]
            distances = abs(coef.mean(axis=(0, 1)) - cox["coef"]) / cox["se(coef)"]
            spreads = np.array(coef.std(axis=(0, 1)) / cox["se(coef)"])
            print(f"{name:10} {cls.__name__:23} {distances.max():.2f}   {spreads.min():.2f} to {spreads.max():.2f}")


if __name__ == "__main__":
    main()
