"""
Six models beside Cox and Kaplan-Meier
======================================

Which of the six models predicts best? We cross-validate all of them on the German Breast Cancer Study Group's 686
patients (Schumacher and others, 1994), with ``FlexibleHazard`` and a tuned ``JumpHazard`` too. ``make demo`` runs this
script.
"""

from pathlib import Path

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sksurv.datasets import load_gbsg2
from sksurv.preprocessing import OneHotEncoder

import bayessurv as bs
from bayessurv.model_selection import EventStratifiedKFold, compare
from bayessurv.plotting import plot_comparison, plot_survival

X, y = load_gbsg2()

# %%
# First we tune ``JumpHazard``, as in :doc:`tune_priors`. The times are in days, so ``mu`` is the expected number of
# jumps a day.

search = GridSearchCV(
    make_pipeline(OneHotEncoder(), bs.JumpHazard(jump_times="events", n_chains=2, random_state=0)),
    {"jumphazard__mu": [0.001, 0.004], "jumphazard__alpha": [2, 20]},
    cv=EventStratifiedKFold(3, shuffle=True, random_state=0),
    n_jobs=-1,
).fit(X, y)
print("Held-out log score of JumpHazard")
for params, score in zip(search.cv_results_["params"], search.cv_results_["mean_test_score"], strict=True):
    mark = "  <- best" if params == search.best_params_ else ""
    print(f"  mu={params['jumphazard__mu']}  alpha={params['jumphazard__alpha']:<3} {score:.4f}{mark}")

# %%
# ``compare`` repeats the search inside each training fold, so tuning gains no unfair advantage. Hardly anybody relapses
# in the first half year. A model that cannot follow that quiet start says so with a ``MisfitWarning``.

estimators = [
    bs.JumpHazard(),
    bs.ShotNoiseHazard(),
    bs.MonotoneAalen(monotonic_cst=0),
    bs.GammaWearPH(),
    bs.GammaProcessPH(),
    bs.PiecewiseExponentialPH(),
]
models = {"FlexibleHazard": bs.FlexibleHazard(), "JumpHazard, tuned": search}
models |= {type(estimator).__name__: make_pipeline(OneHotEncoder(), estimator) for estimator in estimators}
table = compare(models, X, y, cv=3, n_jobs=-1, random_state=0)
print("\nThree-fold cross-validation")
shown = table[["concordance", "integrated_brier", "integrated_brier_vs_cox", "integrated_brier_vs_cox_se", "log_score"]]
print(
    shown.rename(columns=lambda name: name.replace("integrated_", "")).join(table["fit_seconds"]).round(4).to_string()
)
for name, message in table["error"].dropna().items():
    print(f"{name} failed: {message}")

# %%
# The upper panel has the tuned model's predictions for two women who differ only in their number of positive nodes. The
# lower panels have the scores.

figure = plt.figure(figsize=(11, 8), layout="constrained")
top, bottom = figure.subfigures(2, 1, height_ratios=[1.15, 1])
plot_comparison(table, bottom.subplots(1, 3, sharey=True))
patients = X.iloc[[0, 0]].assign(pnodes=[1, 15]).set_axis(["1 positive node", "15 positive nodes"])
plot_survival(search, patients, y, ax=top.subplots()).set_xlabel("Days")
path = Path("output/compare_models.png").resolve()
path.parent.mkdir(exist_ok=True)
figure.savefig(path, dpi=130)
print(f"\nThe plot is in {path.parent.name}/{path.name}")

# %%
# The result
# ----------
# The baselines hardly differ in their scores. What gains is letting the effects bend, change over time and interact.

brier = table["integrated_brier"]
print(f"{brier.idxmin()} predicted best, with a Brier score of {brier.min():.3f} against Cox's {brier['Cox']:.3f}.")
