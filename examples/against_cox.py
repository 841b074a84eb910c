"""
Comparing with Cox and Kaplan-Meier
===================================

Does a Bayesian model predict better than Cox's? We ask this of 686 women with breast cancer, whom the German Breast
Cancer Study Group followed until recurrence or death (Schumacher and others, 1994). The most obvious way to ask gives a
wrong answer, so we show that first.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_gbsg2
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.preprocessing import OneHotEncoder

from bayessurv import FlexibleHazard, JumpHazard
from bayessurv.metrics import neg_integrated_brier_scorer
from bayessurv.model_selection import EventStratifiedKFold, compare
from bayessurv.plotting import plot_comparison

X, y = load_gbsg2()
print(X.head(3).to_string())

# %%
# We have two candidates. The plain one has linear effects and proportional hazards, as Cox's model has. The flexible
# one lets each effect shrink, bend, change over time and interact with the others.

plain = JumpHazard(random_state=0)
flexible = FlexibleHazard(random_state=0)

# %%
# The trap: one grid search over both kinds of model
# --------------------------------------------------
# A search can swap the last step of a pipeline, so it is tempting to put Cox's model into the grid.

pipeline = Pipeline([("encode", OneHotEncoder()), ("model", CoxPHSurvivalAnalysis())])
candidates = {"Cox": CoxPHSurvivalAnalysis(), "Plain": plain, "Flexible": flexible}
grid = {"model": list(candidates.values())}
folds = EventStratifiedKFold(5, shuffle=True, random_state=0)

search = GridSearchCV(pipeline, grid, cv=folds, n_jobs=-1).fit(X, y)
mixed_scores = pd.Series(search.cv_results_["mean_test_score"], list(candidates))
print(mixed_scores.round(2).to_string())

# %%
# Cox's model seems to win by far, and nothing warns you. But the numbers measure different things. Without
# ``scoring``, a search calls each estimator's ``score`` method. For scikit-survival that is the concordance, which lies
# between 0 and 1. For bayessurv it is the :term:`log score`, which is usually negative and changes with the unit of
# time.
#
# **Always name a scorer when a search mixes packages.** The :term:`integrated Brier score` can judge any model
# that predicts survival curves. Our scorer changes its sign, so that higher is better.

search = GridSearchCV(pipeline, grid, scoring=neg_integrated_brier_scorer, cv=folds, n_jobs=-1).fit(X, y)
brier_scores = pd.Series(search.cv_results_["mean_test_score"], list(candidates))
print(brier_scores.round(4).to_string())

# %%
# A fair comparison
# -----------------
# Is that difference more than noise? ``compare`` scores every model on the same folds, adds Kaplan-Meier, and gives
# standard errors. Cox's model deserves to be at its best, so we pass one whose ridge penalty is tuned. ``compare``
# tunes it anew inside each training fold, so the held-out rows never take part in the choice.

tuned_cox = GridSearchCV(
    make_pipeline(OneHotEncoder(), StandardScaler(), CoxPHSurvivalAnalysis()),
    {"coxphsurvivalanalysis__alpha": [0.1, 1, 10, 100, 1000]},
    scoring=neg_integrated_brier_scorer,
    cv=EventStratifiedKFold(3),
)
models = {"Plain": make_pipeline(OneHotEncoder(), plain), "Flexible": make_pipeline(OneHotEncoder(), flexible)}
table = compare(models, X, y, cv=folds, cox=tuned_cox, n_jobs=-1, random_state=0)
print(
    table[["concordance", "integrated_brier", "integrated_brier_vs_cox", "integrated_brier_vs_cox_se"]]
    .round(4)
    .to_string()
)

plot_comparison(table)
plt.show()

# %%
# The result
# ----------
# Some folds are harder than others for every model. So judge a model by its difference from Cox's score within each
# fold. That is in the columns that end in ``_vs_cox``, and is printed beside the figure's panels.

brier = table["integrated_brier"]
gain, error = -table.loc["Flexible", "integrated_brier_vs_cox"], table.loc["Flexible", "integrated_brier_vs_cox_se"]
print(
    f"The integrated Brier score was {brier['Kaplan-Meier']:.3f} for Kaplan-Meier, {brier['Cox']:.3f} for the tuned",
    f"Cox model,\nand {brier['Plain']:.3f} for the plain JumpHazard. FlexibleHazard gave {brier['Flexible']:.3f},",
    f"which is better\nthan Cox's by {gain:.3f} (standard error {error:.3f}).",
)

# %%
# So a flexible baseline alone only ties with Cox's model, and the gain comes from the flexible effects.
# :doc:`/evidence/accuracy` repeats this comparison on many studies.
