"""Compare relative survival with R's rstpm2 and flexsurv, on the Finnish registry of colon cancer that rstpm2 ships.

This needs `Rscript` on the path, with both packages. Both peers fit a spline for the log cumulative excess hazard, and
get each patient's population rate at exit. Our models get that rate as a column, and also the life table itself. The
follow-up ends at ten years.
"""

import io
import subprocess

import numpy as np
import pandas as pd

from bayessurv import JumpHazard, LifeTable, PiecewiseExponentialPH, ShotNoiseHazard
from bayessurv.inspection import Posterior, average

FORMULA = "female + late_period + age_group + stage"
TIMES = [1, 2, 5, 10]
# This R code makes the table `d`. Patients are taken to be diagnosed in the middle of their recorded year of age.
PREPARE = """
suppressMessages({library(rstpm2); library(flexsurv)})
d <- with(rstpm2::colon, data.frame(
    years = pmin(surv_mm, 120) / 12, died = status %in% c('Dead: cancer', 'Dead: other') & surv_mm <= 120,
    age = age + 0.5, year = 1970 + as.numeric(dx) / 365.25, sex = as.character(sex), female = 1 * (sex == 'Female'),
    late_period = 1 * (yydx >= 1985), age_group = as.character(agegrp), stage = as.character(stage)))
table <- transform(rstpm2::popmort, sex = c('Male', 'Female')[sex])
exit <- with(d, paste(sex, pmin(floor(age + years), max(table$age)), pmin(floor(year + years), max(table$year))))
d$rate <- table$rate[match(exit, paste(table$sex, table$age, table$year))]
"""
# Each peer's code leaves its log hazard ratios, their covariance, and a function for each patient's net survival.
PEERS = {
    "rstpm2": f"""
        fit <- stpm2(Surv(years, died) ~ {FORMULA}, d, bhazard = d$rate, df = 8)
        estimates <- coef(fit); covariance <- vcov(fit)
        net <- function(t) predict(fit, transform(d, years = t), type = 'surv')
    """,
    "flexsurv": f"""
        fit <- flexsurvspline(Surv(years, died) ~ {FORMULA}, d, bhazard = rate, k = 7)
        estimates <- coef(fit); covariance <- vcov(fit)
        net <- function(t) predict(fit, d, type = 'survival', times = t)$.pred_survival
    """,
}
REPORT = f"""
names <- colnames(model.matrix(~ {FORMULA}, d))[-1]
result <- data.frame(
    estimate = c(estimates[names], sapply(c({", ".join(map(str, TIMES))}), function(t) mean(net(t)))),
    se = c(sqrt(diag(covariance))[names], rep(NA, {len(TIMES)})))
"""


def from_r(code: str, name: str) -> pd.DataFrame:
    """Run PREPARE and then `code`, and return the data frame called `name`."""
    script = f"{PREPARE}\n{code}\nwrite.csv({name}, row.names = FALSE)"
    return pd.read_csv(io.StringIO(subprocess.check_output(["Rscript", "-"], input=script, text=True)))


def main() -> None:
    patients, rates = from_r("", "d"), from_r("", "table")
    peers = {name: from_r(code + REPORT, "result") for name, code in PEERS.items()}
    backgrounds = {"column": "rate", "life table": LifeTable(rates, year="year", by="sex")}
    print(f"{len(patients):,} patients. For each peer: the largest distance of a log ratio in its standard errors,")
    print(f"and the largest difference in net survival at {TIMES} years.")
    for estimator in (JumpHazard, PiecewiseExponentialPH, ShotNoiseHazard):
        for form, background in backgrounds.items():
            model = estimator(formula=FORMULA, background=background, random_state=0, n_jobs=-1)
            model.fit(patients, patients[["died", "years"]])
            net = average(Posterior(model).net(), patients, TIMES)["estimate"].to_numpy()
            line = f"{estimator.__name__:23} {form:11}"
            for name, peer in peers.items():
                ratios, survival = peer[: -len(TIMES)], peer["estimate"][-len(TIMES) :]
                distance = np.max(abs(model.coef_ - ratios["estimate"]) / ratios["se"])
                line += f"   {name} {distance:.2f}, {abs(net - survival).max():.3f}"
            print(line, flush=True)


if __name__ == "__main__":
    main()
