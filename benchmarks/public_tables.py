"""Load the public studies on which accuracy.py and forecasts.py compare the models.

They are the right-censored studies with covariates and at least 40 rows in scikit-survival, lifelines and R's package
survival, and some from the collection SurvSet. Each package's documentation gives its studies' sources. Columns that
give away the outcome are left out, and a missing value is replaced by its column's median.
"""

import io
import subprocess
from collections.abc import Iterator

import numpy as np
import pandas as pd
from lifelines import datasets as lifelines
from sksurv import datasets as sksurv
from sksurv.util import Surv
from SurvSet.data import SurvLoader

from tests.support import tables

# A study is its name, its covariates and its outcome.
Study = tuple[str, pd.DataFrame, np.ndarray]

# Each entry has the name of a loader, the columns for the event and the time, and the covariates.
_LIFELINES = [
    ("canadian_senators", "observed", "diff_days", ["Province / Territory", "start_year"]),
    ("dd", "observed", "duration", ["un_continent_name", "regime", "start_year"]),
    ("kidney_transplant", "death", "time", ["age", "black_male", "white_male", "black_female"]),
    ("larynx", "death", "time", ["age", "Stage_II", "Stage_III", "Stage_IV"]),
    ("leukemia", "status", "t", ["sex", "logWBC", "Rx"]),
    ("lung", "status", "time", ["age", "sex", "ph.ecog", "ph.karno", "pat.karno", "meal.cal", "wt.loss"]),
    ("lupus", "dead", "time_between_diagnosis_and_last_observation_(years)",
     ["is_male", "is_white", "age_at_diagnosis", "delay"]),
    ("lymph_node", "censdead", "survtime",
     ["age", "menopause", "hormone", "size", "grade", "nodes", "prog_recp", "estrg_recp"]),
    ("lymphoma", "Censor", "Time", ["Stage_group"]),
    ("multicenter_aids_cohort_study", "D", "since_entry", ["AIDSY", "W"]),
    ("recur", "CENSOR", "TIME1", ["AGE", "TREAT"]),
    ("regression_dataset", "E", "T", ["var1", "var2", "var3"]),
    ("stanford_heart_transplants", "event", "stop", ["age", "year", "surgery"]),
    ("waltons", "E", "T", ["group"]),
]  # fmt: skip
# Some tables need preparing. Each function adds a derived column that _LIFELINES names, or reduces the table to one row
# for each subject, followed from time zero.
_PREPARE = {
    "canadian_senators": lambda table: table.assign(start_year=table["start_date"].str[:4].astype(float)),
    "lupus": lambda table: table.assign(delay=table.filter(like="estimated_onset").iloc[:, 0].astype(float)),
    "multicenter_aids_cohort_study": lambda table: table.assign(since_entry=table["T"] - table["W"]),
    "recur": lambda table: table[table["TIME0"] == 0],
    "stanford_heart_transplants": lambda table: table.groupby("id").last(),
}
# R's studies that scikit-survival and lifelines lack. Each has R's expressions for the table, the event, the time and
# the covariates.
_FROM_R = {
    "bladder": ("subset(bladder, enum == 1)", "event", "stop", "rx number size"),
    "cgd": ("subset(cgd, enum == 1)", "status", "tstop",
            "treat sex age height weight inherit steroids propylac hos.cat"),
    "colon": ("subset(colon, etype == 2)", "status", "time",
              "rx sex age obstruct perfor adhere nodes differ extent surg node4"),
    "diabetic": ("diabetic", "status", "time", "laser age eye trt risk"),
    "hoel": ("hoel", "outcome != 'censor'", "days", "trt"),
    "kidney": ("kidney", "status", "time", "age sex disease"),
    "mgus": ("mgus", "death", "futime", "age sex dxyr alb creat hgb mspike"),
    "mgus2": ("mgus2", "death", "futime", "age sex dxyr hgb creat mspike"),
    "myeloid": ("myeloid", "death", "futime", "trt sex flt3"),
    "myeloma": ("subset(myeloma, entry == 0)", "death", "futime", "year"),
    "nafld1": ("nafld1", "status", "futime", "age male weight height bmi"),
    "nwtco": ("nwtco", "rel", "edrel", "instit histol stage study age"),
    "pbc": ("pbc", "status == 2", "time",
            "trt age sex ascites hepato spiders edema bili chol albumin copper alk.phos ast trig platelet protime"),
    "rats": ("rats", "status", "time", "rx sex"),
    "rotterdam": ("rotterdam", "death", "dtime", "year age meno size grade nodes pgr er hormon chemo"),
    "stanford2": ("stanford2", "status", "time", "age t5"),
    "transplant": ("transplant", "event == 'ltx'", "futime", "age sex abo year"),
    "udca1": ("udca1", "status", "futime", "trt stage bili riskscore"),
}  # fmt: skip
# SurvSet's tables that are not clinical or have over 5,000 rows, unless another package here has them. The first five
# are about hard disks, marriages, spells without work (twice) and old age in the nineteenth century.
LARGER = [
    "hdfail", "divorce", "UnempDur", "Unemployment", "scania", "Dialysis", "prostateSurvival", "support2", "rhc",
    "dataDIVAT1",
]  # fmt: skip
# SurvSet's other tables with 300 rows or more and under 100 columns, unless another package here has them.
FURTHER = [
    "phpl04K8a", "prostate", "LeukSurv", "zinc", "rdata", "vlbw", "grace", "TRACE", "dataDIVAT2", "dataDIVAT3", "uis",
    "follic", "Aids2", "ova", "cost", "smarto", "Pbc3", "acath", "Framingham",
]  # fmt: skip
# These columns were recorded after the follow-up began, or are another model's predictions of the outcome.
_KNOWN_LATER = ["fac_sfdm2", "fac_dnr", "num_surv2m", "num_surv6m", "num_surv2md1"]


def studies() -> Iterator[Study]:
    """Yield the studies from Python's packages. Where there are several causes, any of them counts as the event."""
    for name in tables.NAMES:
        yield name, *tables.load(name)
    for name, (X, y) in {"aids, death": sksurv.load_aids(endpoint="death"), "cgvhd": sksurv.load_cgvhd()}.items():
        yield _study(name, X, *(y[field] for field in y.dtype.names))
    for name, event, time, columns in _LIFELINES:
        table = getattr(lifelines, f"load_{name}")()
        if name in _PREPARE:
            table = _PREPARE[name](table)
        table = table.dropna(subset=[event, time])
        yield _study(name, table[columns], table[event], table[time])


def studies_from_r(sources: dict[str, tuple[str, str, str, str]] = _FROM_R) -> Iterator[Study]:
    """Yield the studies from R, which needs Rscript on the path and the package survival."""
    for name, (rows, event, time, columns) in sources.items():
        expression = f"with({rows}, data.frame(E = as.numeric({event}), T = {time}, {', '.join(columns.split())}))"
        command = ["Rscript", "-e", f"library(survival); write.csv({expression}, row.names = FALSE)"]
        table = pd.read_csv(io.StringIO(subprocess.run(command, check=True, capture_output=True, text=True).stdout))
        yield _study(name, table[columns.split()], table["E"], table["T"])


def studies_from_survset(names: list[str]) -> Iterator[Study]:
    """Yield the studies of these names from SurvSet."""
    for name in names:
        table = SurvLoader().load_dataset(name)["df"]
        X = table.filter(regex="^(num|fac)_").drop(columns=_KNOWN_LATER, errors="ignore")
        yield _study(name, X, table["event"], table["time"])


def _study(name: str, X: pd.DataFrame, event: np.ndarray, time: np.ndarray) -> Study:
    """Return a study whose factors are coded as indicators, and whose missing values are replaced by medians."""
    X = pd.get_dummies(X, drop_first=True).astype(float)
    return name, X.fillna(X.median()), Surv.from_arrays(event > 0, time)
