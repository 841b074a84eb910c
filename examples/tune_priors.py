"""
Tuning μ, α and c in a pipeline
===============================

How flexible should the baseline hazard be? We let cross-validation choose, for 500 patients of the Worcester Heart
Attack Study (Hosmer, Lemeshow and May, 2008, *Applied Survival Analysis*). Their risk of death is very high in the
first weeks, and then falls steeply.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sksurv.datasets import load_whas500
from sksurv.preprocessing import OneHotEncoder

from bayessurv import GammaWearPH, JumpHazard
from bayessurv.model_selection import EventStratifiedKFold
from bayessurv.plotting import plot_survival

# %%
# The table
# ---------
# We drop the length of the hospital stay, which is not known at admission. Eight of the other columns are categories,
# which the pipeline will encode.

table, outcome = load_whas500()
X = table.drop(columns="los")
y = pd.DataFrame({"died": outcome["fstat"], "years": outcome["lenfol"] / 365.25})
print(X.head(3).to_string())

# %%
# μ and α: how often the hazard jumps, and how far
# ------------------------------------------------
# The baseline of ``JumpHazard`` is a step function. ``mu`` is the number of jumps that it expects for each unit of
# time, which is a year here, and a larger ``alpha`` makes the jumps smaller. ``jump_times="events"`` expects the jumps
# where the deaths are. Set it whenever you tune ``mu``, or the jumps are spread evenly over the years.
#
# The search ranks candidates by the :term:`log score` of held-out patients, and higher is better. A candidate that is
# too stiff to follow the early deaths prints a ``MisfitWarning``, and the search goes on.

folds = EventStratifiedKFold(5, shuffle=True, random_state=0)
jump_search = GridSearchCV(
    make_pipeline(OneHotEncoder(), JumpHazard(jump_times="events", random_state=0)),
    {"jumphazard__mu": [0.1, 1, 8, 32], "jumphazard__alpha": [1, 8, 64]},
    cv=folds,
    n_jobs=-1,
).fit(X, y)
jump_scores = (
    pd.DataFrame(jump_search.cv_results_)
    .rename(columns={"param_jumphazard__mu": "mu", "param_jumphazard__alpha": "alpha"})
    .pivot(index="mu", columns="alpha", values="mean_test_score")
)
print(jump_scores.round(3))

# %%
# c: how much of the hazard comes in shocks
# -----------------------------------------
# ``GammaWearPH`` explains tied times by shocks that strike several subjects at once. A small ``c`` means large shocks.
# These patients are unrelated, and their ties come only from counting whole days, so we expect a large ``c`` to win.

c_values = [10, 100, 1000, 10_000, 100_000]
wear_search = GridSearchCV(
    make_pipeline(OneHotEncoder(), GammaWearPH(random_state=0)), {"gammawearph__c": c_values}, cv=folds, n_jobs=-1
).fit(X, y)
wear_scores = pd.Series(wear_search.cv_results_["mean_test_score"], pd.Index(c_values, name="c"))
print(wear_scores.round(3).to_string())

# %%
# Was the search worth it?
# ------------------------
# By default, ``JumpHazard`` learns μ and α along with everything else, in one fit. We score that default on the same
# folds, and draw it as the dashed line.

default_score = cross_val_score(make_pipeline(OneHotEncoder(), JumpHazard(random_state=0)), X, y, cv=folds).mean()

_, (left, middle, right) = plt.subplots(1, 3, figsize=(10.5, 3.4), layout="constrained")
for alpha, scores in jump_scores.items():
    left.plot(scores, marker="o", label=f"α = {alpha}")
left.set(xscale="log", xlabel="μ, jumps a year", ylabel="Held-out log score", title="JumpHazard")
middle.plot(wear_scores, marker="o")
middle.set(xscale="log", xlabel="c", title="GammaWearPH")
for ax in (left, middle):
    ax.axhline(default_score, color="0.4", linestyle="--")
left.legend(frameon=False, loc="lower right")
plot_survival(jump_search, X, y, ax=right).set(xlabel="Years", title="The best JumpHazard")
plt.show()

# %%
# The result
# ----------

best = jump_search.best_params_
print(
    f"JumpHazard predicted best at μ = {best['jumphazard__mu']} and α = {best['jumphazard__alpha']},",
    f"with a log score of {jump_search.best_score_:.3f}.\nIts default scored {default_score:.3f} with no search.",
    f"GammaWearPH reached {wear_search.best_score_:.3f}, at c = {wear_search.best_params_['gammawearph__c']}.",
)

# %%
# A stiff prior, with few and small jumps, predicts clearly worse. The flexible priors hardly differ, and the default
# is among them. The best score of a search is also a little too good, because it is the best of many on the same
# folds. :doc:`against_cox` shows how to score a tuned model fairly.
