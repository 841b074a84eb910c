"""
Nieto-Barajas and Walker's two examples
=======================================

We fit the paper's two small data sets with ``ShotNoiseHazard``. As in the paper, each prior's mean hazard is far from
what the data show. The upper panels have the fitted hazards, and the lower ones the survival curves.
"""

import matplotlib.pyplot as plt

from bayessurv import ShotNoiseHazard
from bayessurv.datasets import load_gastric, load_kaplan_meier
from bayessurv.plotting import plot_hazard, plot_survival
from bayessurv.priors import Gamma

first = ShotNoiseHazard(p=0.05, q=0.1, a=0.001, resolution=0, random_state=0)
second = ShotNoiseHazard(p=0.0005, q=0.1, a=Gamma(1, 2), resolution=0, n_draws=5000, random_state=0)
cases = [
    (first, load_kaplan_meier(), "Kaplan and Meier's data", "Months"),
    (second, load_gastric(), "Gastric cancer", "Days"),
]

_, axes = plt.subplots(2, 2, figsize=(8, 5.5), layout="constrained")
for (top, bottom), (model, (X, y), title, unit) in zip(axes.T, cases, strict=True):
    top.axhline(model.p / model.q, color="0.5", linestyle="--", label="Prior mean")
    plot_hazard(model.fit(X, y), ax=top).set(title=title, xlabel=unit)
    plot_survival(model, y=y, ax=bottom).set_xlabel(unit)

# %%
# The first hazard is flat. For the second, the paper reports a = 0.0019 and a hazard with
# shocks; the exact posterior has a smaller ``a``, and hardly ever a shock after zero.

print("Mean hazard:", first.predict_interval(None, [0, 6, 12], "hazard").estimate[0].round(3))
print("Predictive hazard:", first.predict_hazard_function(None, True, times=[0, 6, 12])[0].round(3))
print(second.summary()[["mean", "sd", "mcse"]].round(5))
plt.show()
