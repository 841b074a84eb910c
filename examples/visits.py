"""
Events seen only at visits
==========================

A trial examines its patients about every six months, so a relapse is known only to lie between two visits. Give ``y``
those two times as ``lower`` and ``upper``. Taking the visit that found the relapse as its time flatters survival.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import cross_val_score

from bayessurv import JumpHazard, PiecewiseExponentialPH
from bayessurv.model_selection import EventStratifiedKFold
from bayessurv.plotting import plot_survival

rng = np.random.default_rng(0)
X = pd.DataFrame({"treated": rng.integers(2, size=500)})
relapse = 14 * (rng.exponential(size=500) / 0.6 ** X["treated"].to_numpy()) ** (1 / 1.4)
visits = rng.uniform(4, 8, (500, 6)).cumsum(axis=1)
clear = visits < relapse[:, None]

# The last visit without a relapse, or 0; and the first with one, or infinity.
y = pd.DataFrame(
    {"lower": np.where(clear, visits, 0).max(axis=1), "upper": np.where(clear, np.inf, visits).min(axis=1)}
)
print(y.head(6).round(1))

# %%
# We fit the censoring intervals, and then the shortcut that dates each relapse at the visit that found it.

model = JumpHazard(random_state=0).fit(X, y)
print(model.summary(hazard_ratios=True).loc[["treated"], :"hdi_upper"].round(2), "\nThe true hazard ratio is 0.6.")

found = np.isfinite(y["upper"])
at_the_visit = pd.DataFrame({"event": found, "time": y["upper"].where(found, y["lower"])})
naive = JumpHazard(random_state=0).fit(X, at_the_visit)
untreated = pd.DataFrame({"treated": [0]})
print(f"Median months to relapse without treatment: truly {14 * np.log(2) ** (1 / 1.4):.1f}")
print(f"  from the intervals {model.predict_median(untreated)[0]:.1f}")
print(f"  from the visits that found it {naive.predict_median(untreated)[0]:.1f}")

# %%
# Kaplan-Meier needs exact times, so the plot shows its counterpart for intervals, Turnbull's estimate.

plot_survival(model, X, y).set_xlabel("Months")

# %%
# Concordance and the Brier score need exact times too. The default score does not.

for estimator in (JumpHazard(random_state=0), PiecewiseExponentialPH(random_state=0)):
    scores = cross_val_score(estimator, X, y, cv=EventStratifiedKFold(3))
    print(f"Held-out log score of {estimator}: {scores.mean():.3f}")
plt.show()
