"""
A treatment's effect in days gained
===================================

What does hormone therapy do for recurrence-free survival in breast cancer? We report the German Breast Cancer Study
Group's trial (Schumacher and others, 1994) as hazard ratios, as survival, and as days gained. The model here has linear
effects, and :doc:`the tutorial </start>` shows how to check and improve it.
"""

import matplotlib.pyplot as plt
from sksurv.datasets import load_gbsg2

from bayessurv import JumpHazard
from bayessurv.inspection import average, contrast, hazard_ratios
from bayessurv.plotting import plot_calibration, plot_effects, plot_hazard

X, y = load_gbsg2()
model = JumpHazard(random_state=0).fit(X, y)
print(hazard_ratios(model).round(3).to_string())
plot_effects(model)

# %%
# A hazard ratio does not say how much a patient gains. For that, we predict for all the women as treated, and again as
# untreated. ``kind="rmst"`` gives the days gained up to each time.

treated, untreated = X.assign(horTh="yes"), X.assign(horTh="no")
days = [365, 3 * 365, 5 * 365]
print("Survival untreated:", average(model, untreated, days).round(2), sep="\n")
print("Its gain under treatment:", contrast(model, treated, untreated, days).round(2), sep="\n")
days_gained = contrast(model, treated, untreated, days, kind="rmst")
print("Days gained:", days_gained.round(2), sep="\n")

# %%
# The left panel has each arm's hazard. The right one compares the predictions at five years with what was observed, in
# groups of women with similar predictions.

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
plot_hazard(model, X, left, by="horTh").set_xlabel("Days")
plot_calibration(model, X, y, 5 * 365, right)
plt.show()

# %%
# The result
# ----------

print(
    "Over five years, hormone therapy added {:.0f} days free of recurrence".format(days_gained["estimate"].iloc[-1]),
    "(95% credible interval {lower:.0f} to {upper:.0f}).".format(**days_gained.iloc[-1]),
)
