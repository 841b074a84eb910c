"""
Tied weeks in the Rossi data
============================

Sinha, Chi and Chen analyse prostate cancer data that are not public. We repeat their steps on the Rossi study, in which
many arrests fall in the same week. We choose c and the number of pieces K by :term:`DIC`, compare the coefficients with
Cox's, and check whether the model expects as many ties as were seen.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sksurv.linear_model import CoxPHSurvivalAnalysis

from bayessurv import GammaWearPH, PiecewiseExponentialPH
from bayessurv.datasets import load_rossi
from bayessurv.inspection import check_ties
from bayessurv.model_selection import dic_search

X, y = load_rossi()
vague = {"alpha0": 0.01, "alpha1": 0.01, "coef_scale": 100, "random_state": 0}
grid = {"c": [30, 60, 120, 240, 500], "intervals": [1, 3, 5]}
search = dic_search(GammaWearPH(**vague), grid, X, y, n_jobs=-1)
results = pd.DataFrame(search.cv_results_["params"]).assign(dic=search.cv_results_["dic"])
wear = search.best_estimator_
print("Lowest DIC at", search.best_params_)

# %%
# With so large a c the ties are small, and the three models nearly agree.

piecewise = PiecewiseExponentialPH(intervals=wear.intervals, resolution=0, **vague).fit(X, y)
coefficients = {"Cox": CoxPHSurvivalAnalysis(ties="efron").fit(X, y), "piecewise": piecewise, "wear": wear}
print(pd.DataFrame({name: model.coef_ for name, model in coefficients.items()}, X.columns).round(3))

# %%
# Simulate the study anew from posterior draws, and count the arrests that share their time with another.

ties = check_ties(search, X, y, random_state=0)
quartiles = np.quantile(ties.predicted, [0.25, 0.5, 0.75])
print(f"Tied arrests: {ties.observed} observed; predicted quartiles {quartiles}; p = {ties.p_value:.2f}")

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for pieces, rows in results.groupby("intervals"):
    left.plot(rows["c"], rows["dic"], marker="o", label=f"K = {pieces}")
left.set(xscale="log", xlabel="c", ylabel="DIC")
left.set_xticks(grid["c"], grid["c"])
left.minorticks_off()
left.legend(frameon=False)
right.hist(ties.predicted, bins=25, alpha=0.6, label="Predicted")
right.axvline(ties.observed, color="C3", label="Observed")
right.set(xlabel="Arrests in a tie", ylabel="Simulated studies")
right.legend(frameon=False)
plt.show()

# %%
# The paper's generalised gamma process can be chosen in the same way, here with c learned. Ties that come from whole
# weeks are alike in size, which a negative ``sigma`` expects.

sigmas = [-10, -5, -2, 0, 0.5]
search = dic_search(GammaWearPH(intervals=wear.intervals, **vague), {"sigma": sigmas}, X, y, n_jobs=-1)
print(pd.Series(search.cv_results_["dic"], pd.Index(sigmas, name="sigma")).round(1).to_string())
