"""Compare the models' cross-validated integrated Brier scores on public studies. Lower is better.

Scores are printed as ratios to those of Cox's model with a fixed ridge penalty, and with a tuned one. Some of the data
come from lifelines and SurvSet, which `make accuracy` installs.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from public_tables import FURTHER, LARGER, studies, studies_from_r, studies_from_survset
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis

import bayessurv as bs
from bayessurv.metrics import neg_integrated_brier_scorer
from bayessurv.model_selection import EventStratifiedKFold, compare
from tests.support.parallel import run_all

# The labels of the three reference models.
FIXED_COX = "Cox, fixed ridge"
TUNED_COX = "Cox, tuned ridge"
NO_TREES = "Flexible effects, no trees"
# This study has 82 columns for 51 events, so any model that shrinks its coefficients strongly looks good on it. The
# main averages leave it out.
FLATTERING_STUDY = "breast_cancer"
# A larger study is reduced to a random sample of this many rows.
MOST_ROWS = 4000
SHORT_CHAINS = {"n_chains": 2, "n_draws": 300}


def tuned(model: object, grid: dict, n_folds: int) -> GridSearchCV:
    """Return a grid search that tunes the model on the integrated Brier score, by which the model is then judged."""
    folds = EventStratifiedKFold(n_folds, shuffle=True, random_state=0)
    return GridSearchCV(model, grid, scoring=neg_integrated_brier_scorer, cv=folds)


_COX = make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis(alpha=1))
MODELS = {
    FIXED_COX: _COX,
    TUNED_COX: tuned(_COX, {"coxphsurvivalanalysis__alpha": np.geomspace(0.1, 1000, 9)}, 5),
    "FlexibleHazard": bs.FlexibleHazard(),
    NO_TREES: bs.JumpHazard(coef_scale="learned", smooth="all", time_varying="all", **SHORT_CHAINS),
    "Random survival forest": tuned(RandomSurvivalForest(100), {"min_samples_leaf": [5, 15, 40]}, 3),
    "Gradient boosting": tuned(
        GradientBoostingSurvivalAnalysis(subsample=0.5, min_samples_leaf=5),
        {"max_depth": [1, 3], "learning_rate": [0.03, 0.1]},
        3,
    ),
    'JumpHazard, "learned"': bs.JumpHazard(coef_scale="learned", **SHORT_CHAINS),
    **{
        cls.__name__: cls(**SHORT_CHAINS)
        for cls in (bs.JumpHazard, bs.ShotNoiseHazard, bs.GammaWearPH, bs.GammaProcessPH, bs.PiecewiseExponentialPH)
    },
    "MonotoneAalen": bs.MonotoneAalen(monotonic_cst=0, **SHORT_CHAINS),
}
# Each group of studies, with the models that are tried on it unless others are named. Boosting is left out of the
# larger tables, on which it would take over an hour. The last group had no part in choosing any prior.
_REFERENCES = [FIXED_COX, TUNED_COX, NO_TREES]
GROUPS = {
    "python": (studies, list(MODELS)),
    "larger": (partial(studies_from_survset, LARGER), ["FlexibleHazard", "Random survival forest"]),
    "r": (studies_from_r, ["FlexibleHazard"]),
    "further": (partial(studies_from_survset, FURTHER), ["FlexibleHazard"]),
}


def cross_validate(name: str, X: pd.DataFrame, y: np.ndarray, models: list[str]) -> pd.DataFrame:
    """Return a table with a row of cross-validated scores for each of the named models, on the study `name`."""
    rows = np.sort(np.random.default_rng(0).permutation(len(y))[:MOST_ROWS])
    # `compare` adds a row "Cox" for reference, which is not needed here.
    table = compare({model: MODELS[model] for model in models}, X.iloc[rows], y[rows], random_state=0).drop("Cox")
    for model, message in table["error"].dropna().items():
        print(f"{model} failed on {name}: {message}")
    return table


def report(tables: dict[str, pd.DataFrame]) -> None:
    """Print each model's score ratios by study, and then their geometric means. `tables` has each study's scores."""
    scores, seconds = (
        pd.DataFrame({name: table[column] for name, table in tables.items()})
        for column in ("integrated_brier", "fit_seconds")
    )
    # The tables named to_* hold log ratios to a reference model, with a row for each model and a column for each study.
    to_fixed, to_tuned, to_no_trees = (np.log(scores / scores.loc[name]) for name in _REFERENCES)
    print(np.exp(to_tuned).T.round(3).to_string())
    # A study on which Cox's model diverges has no ratios to it.
    to_fixed, to_tuned = (log_ratios.dropna(axis=1, how="all") for log_ratios in (to_fixed, to_tuned))
    to_fixed_in_main, to_tuned, to_no_trees = (
        log_ratios.drop(columns=FLATTERING_STUDY, errors="ignore") for log_ratios in (to_fixed, to_tuned, to_no_trees)
    )
    summary = {
        "to fixed": np.exp(to_fixed_in_main.mean(axis=1, skipna=False)),
        f"with {FLATTERING_STUDY}": np.exp(to_fixed.mean(axis=1, skipna=False)),
        "worst": np.exp(to_fixed.max(axis=1)),
        "to tuned": np.exp(to_tuned.mean(axis=1, skipna=False)),
        "its standard error": to_tuned.sem(axis=1),
        "ahead of tuned": (to_tuned < 0).sum(axis=1),
        "worst to tuned": np.exp(to_tuned.max(axis=1)),
        "to no trees": np.exp(to_no_trees.mean(axis=1, skipna=False)),
        "standard error of that": to_no_trees.sem(axis=1),
        "median seconds": seconds.median(axis=1),
        "most seconds": seconds.max(axis=1),
    }
    if FLATTERING_STUDY not in scores:
        del summary[f"with {FLATTERING_STUDY}"]
    print(f"\nGeometric means over {to_no_trees.shape[1]} studies\n{pd.DataFrame(summary).round(4).to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", nargs="+", help="only the studies of these names")
    parser.add_argument("--models", nargs="+", choices=list(MODELS))
    parser.add_argument("--group", choices=list(GROUPS), default="python", help='"r" needs Rscript')
    args = parser.parse_args()
    load_studies, usual_models = GROUPS[args.group]
    models = list(dict.fromkeys([*_REFERENCES, *(args.models or usual_models)]))
    study_by_name = {study[0]: study for study in load_studies()}
    if unknown := [name for name in args.datasets or [] if name not in study_by_name]:
        parser.error(f"--datasets has {unknown}, but the studies are {list(study_by_name)}")
    # A job is (name, X, y, models). The studies with the most rows start first.
    jobs = sorted(
        ((*study_by_name[name], models) for name in args.datasets or study_by_name), key=lambda job: -len(job[2])
    )
    report(dict(zip([job[0] for job in jobs], run_all(cross_validate, jobs, "Studies"), strict=True)))


if __name__ == "__main__":
    main()
