"""Check robust fits and matched sets: against R on real studies, by coverage in simulation, and for speed.

Usage: python benchmarks/weights.py [studies] [coverage] [speed]

The real studies need `Rscript` on the path, with the package survival, whose help pages give each study's source.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from formulas import SORT_LEVELS, table_from_r

import bayessurv as bs
from tests.support.parallel import run_all
from tests.support.weighted_studies import DESIGNS, QUANTITIES, judge_study, stratified_cohort

_PROPENSITY = "within({}, {{p <- fitted(glm({} ~ {}, binomial)); w <- ifelse({} == 1, 1 / p, 1 / (1 - p))}})"
_ROTTERDAM = "transform(rotterdam, time = dtime, event = death)"
_CASE_COHORT = "transform(subset(nwtco, rel | in.subcohort), time = edrel, event = rel, w = ifelse(rel, 1, 3457 / 583))"
_LOGAN = (
    "transform(merge(cbind(logan, id = 1:838), data.frame(job = levels(logan$occupation))), "
    "time = 1, event = job == occupation)"
)
_INFERT = "transform(infert, time = 1, event = case)"
# Each study has R code for its table, a formula, and our arguments. A column `w` holds weights.
STUDIES = {
    "rotterdam, propensity weights": (
        _PROPENSITY.format(_ROTTERDAM, "hormon", "age + meno + size + grade + nodes + pgr + er + chemo", "hormon"),
        "hormon", {"robust": True},
    ),
    "gbsg, propensity weights": (
        _PROPENSITY.format("transform(gbsg, time = rfstime, event = status)", "hormon", "age + meno + nodes", "hormon"),
        "hormon + grade + nodes", {"robust": True},
    ),
    "nwtco, case-cohort": (_CASE_COHORT, "C(stage) + histol + age", {"robust": True}),
    "retinopathy, pairs of eyes": (
        "transform(retinopathy, time = futime, event = status)", "trt + risk + age", {"cluster": "id"},
    ),
    "rats, litters": ("transform(rats, event = status)", "rx + sex", {"cluster": "litter"}),
    "kidney, two infections each": ("transform(kidney, event = status)", "age + sex", {"cluster": "id"}),
    "cgd, recurrent infections": (
        "transform(cgd, entry = tstart, time = tstop, event = status)", "treat + age",
        {"cluster": "id", "strata": "hos.cat"},
    ),
    "infert, 83 sets": (_INFERT, "spontaneous + induced", {"strata": "stratum"}),
    "infert, sets with several cases": (_INFERT, "spontaneous + induced", {"strata": "pooled.stratum"}),
    "logan, 838 sets": (_LOGAN, "job", {"strata": "id"}),
    "retinopathy, 197 strata": (
        "transform(retinopathy, time = futime, event = status)", "trt + risk", {"strata": "id"},
    ),
}  # fmt: skip
N_STUDIES, N_ROWS = 1000, 600


def compare_with_r() -> None:
    print("The largest distance from R in its standard errors, and the range of our sd over its standard error")
    for name, (code, formula, arguments) in STUDIES.items():
        code = f"data.frame(lapply({code}, {SORT_LEVELS}))"
        table = table_from_r(code)
        outcome = [column for column in ("entry", "time", "event") if column in table]
        terms = [formula.replace("C(", "factor(")]
        terms += [f"{role}({arguments[role]})" for role in ("strata", "cluster") if role in arguments]
        options = "weights = w, robust = TRUE" if "w" in table else "ties = 'efron'"
        # With equal times, coxph's exact rule for ties is clogit.
        options = "ties = 'exact'" if table["time"].nunique() == 1 else options
        fit = f"coxph(Surv({', '.join(outcome)}) ~ {' + '.join(terms)}, {code}, {options})"
        cox = table_from_r(f"with(list(fit = {fit}), data.frame(coef = coef(fit), se = sqrt(diag(vcov(fit)))))")
        model = bs.PiecewiseExponentialPH(formula=formula, random_state=0, **arguments)
        coef = np.concatenate(model.fit(table, table[outcome], table.get("w")).posterior_["coef"])
        distances, spreads = abs(coef.mean(axis=0) - cox["coef"]) / cox["se"], coef.std(axis=0) / cox["se"]
        print(f"{name:33} {distances.max():.2f}   {spreads.min():.2f} to {spreads.max():.2f}")


def coverage() -> None:
    rows = {}
    for design in DESIGNS:
        results = run_all(judge_study, [(design, N_ROWS, seed) for seed in range(N_STUDIES)], design)
        covered, warned, p_values = map(np.array, zip(*results, strict=True))
        rejected = np.nan if np.isnan(p_values).all() else (p_values < 0.05).mean()
        rows[design] = [*covered.mean(axis=0), warned.mean(), rejected]
    table = pd.DataFrame(rows, [*QUANTITIES, "fit warned", "proportionality rejected"]).T
    print(f"Per cent of {N_STUDIES} studies\n", (100 * table).round(1).to_string())


def seconds(model: bs.PiecewiseExponentialPH, *data: object, repeats: int = 5) -> float:
    """Return the shortest time of several fits."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        model.fit(*data)
        times.append(time.perf_counter() - started)
    return min(times)


def speed() -> None:
    rng = np.random.default_rng(0)
    X, weights = rng.normal(size=(3000, 10)), rng.lognormal(0, 0.7, 3000)
    times, ends = rng.weibull(1.5, 3000) * np.exp(-X @ np.linspace(-0.3, 0.3, 10)), rng.uniform(0.3, 2.5, 3000)
    exact = pd.DataFrame({"event": times < ends, "time": np.minimum(times, ends)})
    plain, robust = (bs.PiecewiseExponentialPH(robust=flag, random_state=0) for flag in (False, True))
    print("A robust fit of 3,000 rows and 10 columns, against the plain fit without weights")
    for name, y in {"exact times": exact, "rounded times": exact.assign(time=np.ceil(365 * exact["time"]))}.items():
        of_plain, of_robust = seconds(plain, X, y), seconds(robust, X, y, weights)
        print(f"{name:14} {of_robust:.2f} s against {of_plain:.2f} s: {of_robust / of_plain:.1f} times")
    for n_pairs in (1000, 10_000, 100_000):
        with warnings.catch_warnings(action="error"):
            model = bs.PiecewiseExponentialPH(strata="stratum", random_state=0)
            print(f"{n_pairs:7,} pairs as strata: {seconds(model, *stratified_cohort(n_pairs, 2), repeats=1):.1f} s")


if __name__ == "__main__":
    parts = {"studies": compare_with_r, "coverage": coverage, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
