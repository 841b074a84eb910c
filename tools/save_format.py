"""Save one of every kind of object that a user can pickle, with its results, for tests/_persistence.

Usage: python tools/save_format.py NUMBER

NUMBER is the version of the saved format. Run the script with a Python in which the release that wrote that format is
installed. It uses only the public interface. The tests load the files, and check that the objects still give the saved
results.
"""

import lzma
import pickle
import sys
import warnings
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import bayessurv as bs
from bayessurv.metrics import concordance_scorer, neg_integrated_brier_scorer
from bayessurv.model_selection import EventStratifiedKFold, compare, dic_search
from bayessurv.priors import Gamma

X, y = bs.datasets.load_rossi()
X, y = X[["age", "prio"]][:30], y[:30]
# In this outcome, two thirds of the rows enter late.
WITH_ENTRY = np.rec.fromarrays([y["arrest"], y["week"], np.arange(30) % 3 * y["week"] / 4], names="event,time,entry")
# Curves are evaluated at these weeks. The last lies past the end of the follow-up.
TIMES = [10.5, 25, 200]
SHORT_CHAINS = {"n_chains": 2, "n_draws": 4, "n_warmup": 50, "random_state": 0}
ESTIMATORS = [getattr(bs, name) for name in bs.__all__ if hasattr(getattr(bs, name), "predict_median")]
# The covariates of X, with a column of strata and a column of frailty groups.
LABELLED = X.assign(site=np.resize(["a", "b"], 30), family=np.arange(30) // 3)
# The covariates of X, with a column of background rates.
WITH_RATES = X.assign(rate=0.002)
# In this outcome, the arrests are divided between two competing causes.
CAUSES = np.rec.fromarrays([y["arrest"] * (1 + np.arange(30) % 2), y["week"]], names="status,time")
# In this outcome, each arrest is known only to lie between two visits that are ten weeks apart.
VISITS = np.rec.fromarrays(
    [(y["week"] - 1) // 10 * 10.0, np.where(y["arrest"], (y["week"] + 9) // 10 * 10, np.inf)], names="lower,upper"
)


def objects() -> dict[str, Any]:
    """Return the objects to save, by name. The first word of a name tells `answers` which results to compute."""
    by_name: dict[str, Any] = {}
    for cls in ESTIMATORS:
        model = by_name[f"model {cls.__name__}"] = cls(**SHORT_CHAINS).fit(X, y)
        by_name[f"model {cls.__name__} with entry"] = cls(**SHORT_CHAINS).fit(X, WITH_ENTRY)
        by_name[f"curves {cls.__name__}"] = model.predict_survival_function(X[:3])
        if hasattr(cls, "predict_hazard_function"):
            by_name[f"intervals {cls.__name__}"] = cls(**SHORT_CHAINS).fit(X, VISITS)
            by_name[f"model {cls.__name__} with rounded times"] = cls(resolution=4, **SHORT_CHAINS).fit(X, y)
    special_cases = {
        "with a trend": bs.JumpHazard(trend="increasing", coef_scale=Gamma(2, 40)),
        "about a Weibull": bs.ShotNoiseHazard(b=1.5),
        "about functions": bs.ShotNoiseHazard(prior_mean=np.log1p, prior_var=np.log1p),
        "with known shocks": bs.ShotNoiseHazard(known_shocks={20: Gamma(1, 50), 60: Gamma(2, 50)}),
        "with a negative sigma": bs.GammaWearPH(sigma=-2),
        "with a positive sigma": bs.GammaWearPH(sigma=0.5),
        "about a function": bs.GammaProcessPH(shape=np.log1p, center=False),
        "with constraints": bs.MonotoneAalen(monotonic_cst={"age": -1}, c=0.01, a=Gamma(4, 1)),
    }
    by_name |= {f"model {name}": model.set_params(**SHORT_CHAINS).fit(X, y) for name, model in special_cases.items()}
    days_then_months = np.rec.fromarrays([[True] * 30, np.r_[1:21, 30 * np.arange(2, 12)]], names="event,time")
    counts = np.repeat([1, 10], [20, 10])
    by_name["model with several units"] = bs.JumpHazard(**SHORT_CHAINS).fit(X, days_then_months, counts)
    by_name["curves already called"] = by_name["model JumpHazard"].predict_hazard_function(X[:3], times=TIMES)
    # One curve is evaluated before saving, so that whatever the call leaves in the object is saved too.
    by_name["curves already called"][1](TIMES)
    by_name["curves of the cumulative hazard"] = by_name["model GammaWearPH"].predict_cumulative_hazard_function(X[:3])

    for cls in (cls for cls in ESTIMATORS if cls is not bs.MonotoneAalen):
        design = cls(strata="site", frailty="family", **SHORT_CHAINS)
        by_name[f"design {cls.__name__}"] = design.fit(LABELLED, WITH_ENTRY, 1 + np.arange(30) % 2)
        effects = cls(
            coef_scale="learned", smooth="all", time_varying="age", strata="site", frailty="family", **SHORT_CHAINS
        )
        by_name[f"design with effects {cls.__name__}"] = effects.fit(LABELLED, WITH_ENTRY)
        causes = by_name[f"causes {cls.__name__}"] = bs.CompetingRisks(design).fit(LABELLED, CAUSES)
        by_name[f"curves of causes {cls.__name__}"] = causes.predict_survival_function(LABELLED[:3])

    population = bs.LifeTable(pd.DataFrame({"age": [18, 25], "rate": [0.1, 0.05]}), years_per_unit=1 / 52)
    counts = pd.DataFrame({"start": [52], "stop": 80, "at_risk": 20, "survivors": 16, "age": 24, "prio": 3})
    lifetimes = {"background": population, "cure": ["age"], "external": counts, "formula": "prio"}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The follow-up shows no clear plateau")
        for cls in (cls for cls in ESTIMATORS if hasattr(cls, "cure")):
            model = by_name[f"model {cls.__name__} with lifetimes"] = cls(**lifetimes, **SHORT_CHAINS).fit(X, y)
            by_name[f"model {cls.__name__}, net"] = bs.inspection.Posterior(model).net()
    by_name["rates in a column"] = bs.JumpHazard(background="rate", **SHORT_CHAINS).fit(WITH_RATES, y)
    robust = bs.PiecewiseExponentialPH(robust=True, formula="age + prio", **SHORT_CHAINS)
    by_name["robust PiecewiseExponentialPH"] = robust.fit(X, y, sample_weight=X["age"])

    pipeline = make_pipeline(StandardScaler(), bs.JumpHazard(**SHORT_CHAINS))
    grid = {"jumphazard__alpha": [2, Gamma(4, 1)]}
    scoring = {"brier": neg_integrated_brier_scorer, "concordance": concordance_scorer}
    folds = EventStratifiedKFold(2, shuffle=True, random_state=0)
    by_name["search on a grid"] = GridSearchCV(pipeline, grid, scoring=scoring, refit="brier", cv=folds).fit(X, y)
    by_name["search by DIC"] = dic_search(pipeline, grid, X, y)
    by_name["model behind a Posterior"] = bs.inspection.Posterior(by_name["search on a grid"])
    by_name["causes behind a Posterior"] = bs.inspection.Posterior(by_name["causes JumpHazard"])

    model = bs.PiecewiseExponentialPH(intervals=1, n_draws=200, random_state=0).fit(None, y)
    by_name["tuple Interval"] = model.predict_interval(None, TIMES)
    by_name["tuple Dic"], by_name["tuple Loo"] = model.dic(None, y), model.loo(None, y)
    by_name["tuple TieCheck"] = bs.inspection.check_ties(by_name["model GammaWearPH"], X, y, random_state=0)
    priors = [bs.JumpHazard(mu=0.1, alpha=5, beta0=50), bs.GammaWearPH(c=9, intervals=[20], alpha0=1, alpha1=50)]
    for prior in priors:
        truth = bs.simulate.from_prior(prior.set_params(coef_scale=0.05), X, 52, random_state=0)[1]
        by_name[f"truth {type(prior).__name__}"] = truth
    by_name["other unfitted"] = bs.GammaWearPH(c=Gamma(2, 0.1))
    by_name["other classes and functions"] = [*ESTIMATORS, compare, dic_search, bs.plotting.plot_survival]
    return by_name


def streams() -> dict[str, Any]:
    """Return models with many draws, for checking that the random number generators have not changed.

    A saved posterior draw holds a seed, from which part of its hazard is generated again at each prediction. Each model
    is named after the distributions that it draws from in doing so.
    """
    many_draws = SHORT_CHAINS | {"n_draws": 150}
    models = {
        "exponential and gamma, in steps": bs.JumpHazard(mu=0.1, alpha=0.7, **many_draws),
        "exponential, in shocks": bs.ShotNoiseHazard(a=0.1, **many_draws),
        "our own gamma": bs.GammaWearPH(c=20, intervals=1, **many_draws),
        "gamma": bs.GammaWearPH(sigma=0.5, c=20, intervals=1, **many_draws),
        "Poisson": bs.GammaWearPH(sigma=-2, c=20, intervals=1, **many_draws),
        "binomial": bs.GammaWearPH(sigma=-0.01, c=1000, intervals=1, **SHORT_CHAINS | {"n_draws": 500}),
    }
    return {f"stream {name}": model.fit(None, y) for name, model in models.items()}


def answers(name: str, saved: Any) -> dict[str, Any]:
    """Return, by name, the predictions and other results that `saved` must give in every later release.

    The first word of `name` says what kind of object `saved` is.
    """
    match name.split()[0]:
        case "model":
            return {
                "draws": saved.predict_draws(X[:3], TIMES),
                "survival": saved.predict_survival_function(X[:3], return_array=True),
                "median": saved.predict_median(X[:2]),
                "rmst": np.array(saved.predict_rmst(X[:2], 40)),
                "risk": saved.predict(X),
                "score": saved.score(X, WITH_ENTRY),
                "dic": np.array(saved.dic(X, WITH_ENTRY if name.endswith("entry") else y)),
                "means": saved.summary()["mean"].to_numpy(),
                **({"effects": saved.effects(TIMES).to_numpy()[:, :4]} if hasattr(saved, "effects") else {}),
            }
        case "robust":
            return {"draws": saved.predict_draws(X[:3], TIMES), "means": saved.summary()["mean"].to_numpy()}
        case "design":
            rows = LABELLED[:3].assign(family=[0, 1, 99])
            return {
                "draws": saved.predict_draws(rows, TIMES),
                "rmst": np.array(saved.predict_rmst(rows, 40)),
                "score": saved.score(LABELLED, WITH_ENTRY),
                "means": saved.summary()["mean"].to_numpy(),
            }
        case "rates":
            return {"draws": saved.predict_draws(WITH_RATES[:3], TIMES), "score": saved.score(WITH_RATES, y)}
        case "stream":
            # The curves are evaluated at many times, because a changed generator may differ in only one call of
            # thousands.
            times = np.geomspace(0.7, 5000, 40)
            return {"draws": np.log1p(saved.predict_draws(None, times, "cumulative_hazard")).sum(axis=2)}
        case "intervals":
            return {"draws": saved.predict_draws(X[:3], TIMES), "score": saved.score(X, VISITS)}
        case "causes":
            incidence = saved.predict_cumulative_incidence(LABELLED[:3], TIMES)
            return {"incidence": incidence, "score": saved.score(LABELLED, CAUSES)}
        case "curves":
            return {"calls": [curve(TIMES) for curve in saved], "x": saved[2].x, "y": saved[2].y}
        case "search":
            return {"risk": saved.predict(X), "score": saved.score(X, y), "best": saved.best_index_}
        case "tuple":
            return saved._asdict()
        case "truth":
            return {"survival": saved.survival(X[:3], TIMES), "coef": saved.coef}
    return {}


def write(named: dict[str, Any], path: str) -> dict[str, Any]:
    """Pickle each of the named objects with its `answers` to a new file, and return what was pickled."""
    content = {name: (saved, answers(name, saved)) for name, saved in named.items()}
    # The mode "x" refuses an existing file, because the files of a released format must never be rewritten.
    with lzma.open(path, "xb") as file:
        pickle.dump(content, file)
    return content


def main() -> None:
    stem = Path(__file__).parents[1] / "tests" / "saved" / f"format_{int(sys.argv[1])}"
    joblib.dump(write(objects(), f"{stem}_all.pkl.xz"), f"{stem}_all.joblib.xz")
    write(streams(), f"{stem}_streams.pkl.xz")


if __name__ == "__main__":
    main()
