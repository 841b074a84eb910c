"""
Tied weeks in the Rossi data
============================

The analysis that Sinha, Chi and Chen make of their prostate data, which are not public: choose the precision
c and the number of pieces K by DIC, compare the coefficients, and check the number of ties.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sksurv.linear_model import CoxPHSurvivalAnalysis

from bayessurv import GammaWearPH, PiecewiseExponentialPH
from bayessurv.datasets import load_rossi
from bayessurv.model_selection import dic_search
from bayessurv.simulate import wear_times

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


def count_tied(times):
    counts = np.unique(times, return_counts=True)[1]
    return counts[counts > 1].sum()


rng, edges = np.random.default_rng(0), np.r_[0, wear.cuts_, 52]
predicted = []
for coef, rates in zip(wear.posterior_["coef"][0], wear.posterior_["rates"][0], strict=True):
    # On the scale of F, where ties are the same and the follow-up ends at F(52).
    times = wear_times(np.exp((X - X.mean()) @ coef), wear.c, random_state=rng)
    predicted.append(count_tied(times[times <= rates @ np.diff(edges)]))
observed = count_tied(y["week"][y["arrest"]])
print(f"Tied arrests: {observed} observed; predicted quartiles {np.quantile(predicted, [0.25, 0.5, 0.75])}")

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for pieces, rows in results.groupby("intervals"):
    left.plot(rows["c"], rows["dic"], marker="o", label=f"K = {pieces}")
left.set(xscale="log", xlabel="c", ylabel="DIC")
left.set_xticks(grid["c"], grid["c"])
left.minorticks_off()
left.legend(frameon=False)
right.hist(predicted, bins=25, alpha=0.6, label="Predicted")
right.axvline(observed, color="C3", label="Observed")
right.set(xlabel="Arrests in a tie", ylabel="Simulated studies")
right.legend(frameon=False)
plt.show()
