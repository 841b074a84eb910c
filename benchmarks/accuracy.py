"""Held-out integrated Brier scores on public studies, as ratios to Cox with a fixed ridge. Lower is better.

It needs lifelines for its data: `make accuracy` sets that up.
"""

import argparse

import numpy as np
import pandas as pd
from public_tables import studies, studies_from_r
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis

import bayessurv as bs
from bayessurv.metrics import neg_integrated_brier_scorer
from bayessurv.model_selection import EventStratifiedKFold, compare
from tests.support.parallel import run_all

FIXED, TUNED, FLATTERING = "Cox, fixed ridge", "Cox, tuned ridge", "breast_cancer"
MOST_ROWS = 4000  # of a larger study, a random sample
SHORT = {"n_chains": 2, "n_draws": 300}


def tuned(model: object, grid: dict, n_folds: int) -> GridSearchCV:
    """On the score by which it is then judged."""
    folds = EventStratifiedKFold(n_folds, shuffle=True, random_state=0)
    return GridSearchCV(model, grid, scoring=neg_integrated_brier_scorer, cv=folds)


_COX = make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis(alpha=1))
MODELS = {
    FIXED: _COX,
    TUNED: tuned(_COX, {"coxphsurvivalanalysis__alpha": np.geomspace(0.1, 1000, 9)}, 5),
    "Recipe": bs.JumpHazard(coef_scale="learned", smooth="all", time_varying="all", **SHORT),
    "Random survival forest": tuned(RandomSurvivalForest(100), {"min_samples_leaf": [5, 15, 40]}, 3),
    "Gradient boosting": tuned(
        GradientBoostingSurvivalAnalysis(subsample=0.5, min_samples_leaf=5),
        {"max_depth": [1, 3], "learning_rate": [0.03, 0.1]},
        3,
    ),
    'JumpHazard, "learned"': bs.JumpHazard(coef_scale="learned", **SHORT),
    **{
        cls.__name__: cls(**SHORT)
        for cls in (bs.JumpHazard, bs.ShotNoiseHazard, bs.GammaWearPH, bs.GammaProcessPH, bs.PiecewiseExponentialPH)
    },
    "MonotoneAalen": bs.MonotoneAalen(monotonic_cst=0, **SHORT),
}


def cross_validate(name: str, X: pd.DataFrame, y: np.ndarray, models: list[str]) -> pd.DataFrame:
    rows = np.sort(np.random.default_rng(0).permutation(len(y))[:MOST_ROWS])
    table = compare({model: MODELS[model] for model in models}, X.iloc[rows], y[rows], random_state=0).drop("Cox")
    for model, message in table["error"].dropna().items():
        print(f"{model} failed on {name}: {message}")
    return table


def report(tables: dict[str, pd.DataFrame]) -> None:
    scores, seconds = (
        pd.DataFrame({name: table[column] for name, table in tables.items()})
        for column in ("integrated_brier", "fit_seconds")
    )
    to_fixed = np.log(scores / scores.loc[FIXED])
    print(np.exp(to_fixed).drop(FIXED).T.round(3).to_string())
    ordinary, to_tuned = (
        each.drop(columns=FLATTERING, errors="ignore") for each in (to_fixed, to_fixed - to_fixed.loc[TUNED])
    )
    summary = {
        "to fixed": np.exp(ordinary.mean(axis=1, skipna=False)),
        f"with {FLATTERING}": np.exp(to_fixed.mean(axis=1, skipna=False)),
        "worst": np.exp(to_fixed.max(axis=1)),
        "to tuned": np.exp(to_tuned.mean(axis=1, skipna=False)),
        "its standard error": to_tuned.sem(axis=1),
        "ahead of tuned": (to_tuned < 0).sum(axis=1),
        "median seconds": seconds.median(axis=1),
        "most seconds": seconds.max(axis=1),
    }
    if FLATTERING not in scores:
        del summary[f"with {FLATTERING}"]
    print(f"\nGeometric means over {ordinary.shape[1]} studies\n{pd.DataFrame(summary).round(3).to_string()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", nargs="+", help="only the studies of these names")
    parser.add_argument("--models", nargs="+", choices=list(MODELS), default=list(MODELS))
    parser.add_argument("--from-r", action="store_true", help="R's studies, which had no part in choosing the priors")
    args = parser.parse_args()
    models, chosen = list(dict.fromkeys([FIXED, TUNED, *args.models])), studies_from_r if args.from_r else studies
    known = {study[0]: study for study in chosen()}
    if unknown := [name for name in args.datasets or [] if name not in known]:
        parser.error(f"--datasets has {unknown}, but the studies are {list(known)}")
    jobs = sorted(((*known[name], models) for name in args.datasets or known), key=lambda job: -len(job[2]))
    report(dict(zip([job[0] for job in jobs], run_all(cross_validate, jobs, "Studies"), strict=True)))


if __name__ == "__main__":
    main()
