"""
From a DataFrame to hazard ratios, curves and days gained
=========================================================

What does hormone therapy do for recurrence-free survival in breast cancer?
"""

import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline
from sksurv.datasets import load_gbsg2
from sksurv.preprocessing import OneHotEncoder

from bayessurv import JumpHazard
from bayessurv.inspection import average, contrast, hazard_ratios
from bayessurv.plotting import plot_calibration, plot_effects, plot_hazard

X, y = load_gbsg2()
model = make_pipeline(OneHotEncoder(), JumpHazard(random_state=0)).fit(X, y)
print(hazard_ratios(model).round(3).to_string())
plot_effects(model)

# %%
# All the women as treated, against the same women untreated.

treated, untreated = X.copy(), X.copy()
treated.loc[:, "horTh"], untreated.loc[:, "horTh"] = "yes", "no"
years = [365, 3 * 365, 5 * 365]
print("Survival untreated:", average(model, untreated, years).round(2), sep="\n")
print("Its gain under treatment:", contrast(model, treated, untreated, years).round(2), sep="\n")
print("Days gained:", contrast(model, treated, untreated, years, kind="rmst").round(2), sep="\n")

# %%

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
plot_hazard(model, X, left, by="horTh").set_xlabel("Days")
plot_calibration(model, X, y, 5 * 365, right)
plt.show()
