"""Compare FlexibleHazard with cross-validated Coxnet on tables of gene expression, and time fits of ever wider tables.

The tables come from SurvSet, which `make accuracy` installs. Each is split into three folds, and the scores are means
over those. Run this on an otherwise idle machine, since it prints times.
"""

import argparse
import time
import tracemalloc
import warnings
from typing import Any

import numpy as np
import pandas as pd
from public_tables import studies_from_survset
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.linear_model import CoxnetSurvivalAnalysis
from sksurv.util import Surv

import bayessurv as bs
from bayessurv.model_selection import EventStratifiedKFold, compare

TABLES = ["DBCD", "DLBCL", "chop", "NSBCD", "MCLcleaned"]


class CrossValidatedCoxnet(BaseEstimator):
    """Coxnet with the penalty that has the best cross-validated partial likelihood, as in R's cv.glmnet.

    Each of five folds fits one whole path of penalties, which is far quicker than a grid search over single ones. The
    path ends at `alpha_min_ratio` times the largest penalty, and its last part takes most of the time.
    """

    def __init__(self, l1_ratio: float = 0.5, alpha_min_ratio: float = 0.01) -> None:
        self.l1_ratio, self.alpha_min_ratio = l1_ratio, alpha_min_ratio

    def fit(self, X: np.ndarray, y: np.ndarray) -> "CrossValidatedCoxnet":
        alphas = CoxnetSurvivalAnalysis(l1_ratio=self.l1_ratio, alpha_min_ratio=self.alpha_min_ratio).fit(X, y).alphas_
        scores = np.zeros(len(alphas))
        for train, _ in EventStratifiedKFold(5, shuffle=True, random_state=0).split(X, y):
            coef = CoxnetSurvivalAnalysis(l1_ratio=self.l1_ratio, alphas=alphas).fit(X[train], y[train]).coef_
            # A path may stop early. A fold's score is what its rows add to the partial likelihood of the others.
            scores[coef.shape[1] :] = -np.inf
            scores[: coef.shape[1]] += partial_likelihood(X @ coef, y) - partial_likelihood(X[train] @ coef, y[train])
        best = alphas[: scores.argmax() + 1]
        self.model_ = CoxnetSurvivalAnalysis(l1_ratio=self.l1_ratio, alphas=best, fit_baseline_model=True).fit(X, y)
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.model_.predict(X)

    def predict_survival_function(self, X: np.ndarray, **options: Any) -> np.ndarray:
        return self.model_.predict_survival_function(X, **options)


def partial_likelihood(log_risks: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return Breslow's log partial likelihood for each column of `log_risks`."""
    event, times = (y[field] for field in y.dtype.names)
    return (log_risks[event] - np.log((times >= times[event, None]) @ np.exp(log_risks))).sum(axis=0)


def simulated(n_rows: int, n_columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a table of correlated columns, of which only five have an effect. Such a table suits the lasso."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, n_columns)) + 0.6 * rng.normal(size=(n_rows, 20))[:, np.arange(n_columns) % 20]
    times, censoring = rng.exponential(size=n_rows) / np.exp(0.5 * X[:, :5].sum(axis=1)), rng.uniform(0, 4, n_rows)
    return X, Surv.from_arrays(times <= censoring, np.minimum(times, censoring))


MODELS = {
    "FlexibleHazard": bs.FlexibleHazard(),
    'FlexibleHazard, "sparse"': bs.FlexibleHazard(coef_scale="sparse"),
    # The first Coxnet has scikit-survival's defaults.
    "Coxnet": make_pipeline(StandardScaler(), CrossValidatedCoxnet()),
    "Coxnet, short path": make_pipeline(StandardScaler(), CrossValidatedCoxnet(alpha_min_ratio=0.05)),
    "Coxnet, near ridge": make_pipeline(StandardScaler(), CrossValidatedCoxnet(l1_ratio=0.05)),
}


def scores(X: Any, y: np.ndarray) -> pd.DataFrame:
    """Return each model's cross-validated scores and its time for one fit."""
    # Cox's model cannot be fitted to so many columns, so the first Coxnet is the reference.
    others = {name: model for name, model in MODELS.items() if name != "Coxnet"}
    table = compare(others, X, y, cv=3, cox=MODELS["Coxnet"], random_state=0).rename({"Cox": "Coxnet"})
    return table.loc[list(MODELS), ["concordance", "integrated_brier", "fit_seconds"]]


def growth() -> pd.DataFrame:
    """Return the seconds and the peak megabytes of a short fit of 200 rows, by prior and number of columns."""
    results = {}
    for coef_scale in ("auto", "learned", "sparse"):
        for n_columns in (1000, 4000, 16_000):
            model = bs.JumpHazard(coef_scale=coef_scale, n_chains=1, n_draws=100, n_warmup=100, random_state=0)
            X, y = simulated(200, n_columns)
            with warnings.catch_warnings():
                # So short a chain serves only to measure the cost of an iteration.
                warnings.simplefilter("ignore", ConvergenceWarning)
                start = time.perf_counter()
                model.fit(X, y)
                seconds = time.perf_counter() - start
                tracemalloc.start()
                model.set_params(n_warmup=0).fit(X, y)
            results[coef_scale, n_columns] = seconds, tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
    return pd.DataFrame(results, ["seconds", "megabytes"]).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", nargs="+", default=[*TABLES, "simulated"])
    parser.add_argument("--growth", action="store_true", help="only time fits of ever wider tables")
    args = parser.parse_args()
    if args.growth:
        print(growth().round(1).to_string())
        return
    for name in args.datasets:
        X, y = simulated(300, 5000) if name == "simulated" else next(studies_from_survset([name]))[1:]
        print(f"\n{name}, with {X.shape[0]} rows and {X.shape[1]} columns\n{scores(X, y).round(3).to_string()}")


if __name__ == "__main__":
    main()
