"""
From a DataFrame to hazard ratios, curves and days gained
=========================================================

What does hormone therapy do for recurrence-free survival in breast cancer?
"""

import matplotlib.pyplot as plt
import numpy as np
from sksurv.datasets import load_gbsg2
from sksurv.preprocessing import OneHotEncoder

from bayessurv import JumpHazard
from bayessurv.plotting import plot_effects, plot_hazard, plot_survival, plot_trace

table, y = load_gbsg2()
X = OneHotEncoder().fit_transform(table)
model = JumpHazard(random_state=0).fit(X, y)
print(model.summary(hazard_ratios=True).loc[X.columns].round(3).to_string())
plot_effects(model)

# %%
# Two patients who differ only in their treatment.

patients = X.iloc[[0, 0]].assign(**{"horTh=yes": [0, 1]}).set_axis(["No hormone therapy", "Hormone therapy"])
_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
plot_survival(model, patients, ax=left).set_xlabel("Days")
plot_hazard(model, patients, ax=right).set_xlabel("Days")

# %%
# The two restricted means share their baseline, so their intervals say little about the difference. Take
# the difference within each draw.

horizon = 5 * 365
times = np.linspace(0, horizon, 366)
days = np.trapezoid(model.predict_draws(patients, times), times)
gain = days[:, 1] - days[:, 0]
lower, upper = np.quantile(gain, [0.025, 0.975])
print("Days free of recurrence in five years:", model.predict_rmst(patients, horizon).estimate.round())
print(f"Treatment adds {gain.mean():.0f} days (95% interval {lower:.0f} to {upper:.0f})")

# %%
# Healthy chains overlap and show no drift.

plot_trace(model)
plt.show()
