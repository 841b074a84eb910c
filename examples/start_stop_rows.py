"""
Time-varying covariates as start-stop rows
==========================================

Patients wait for a transplant that halves their hazard. Those who get one have had to live long enough, so a
fixed "transplanted" column flatters it. Split each such patient at the transplant, and give the later row an
``entry``.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import cross_val_score

from bayessurv import JumpHazard
from bayessurv.inspection import along_path, hazard_ratios
from bayessurv.model_selection import EventStratifiedKFold
from bayessurv.plotting import plot_effects

rng = np.random.default_rng(0)
wait, untreated = rng.exponential(size=(2, 800))
death = np.where(untreated < wait, untreated, wait + 2 * (untreated - wait))
patients = pd.DataFrame({"time": death.clip(max=3), "event": death < 3, "wait": wait})
patients["transplanted"] = patients["wait"] < patients["time"]

before = patients.assign(
    entry=0.0,
    time=patients[["time", "wait"]].min(axis=1),
    event=patients["event"] & ~patients["transplanted"],
    transplanted=False,
)
after = patients[patients["transplanted"]].assign(entry=lambda rows: rows["wait"])
rows = pd.concat([before, after]).sort_index(kind="stable")
X, y = rows[["transplanted"]], rows[["event", "time", "entry"]]
print(pd.concat([X, y], axis=1).head(6).round(2))

# %%
# We fit the table in both ways. The dotted line in the figure is the true hazard ratio.

fits = {
    "A fixed column: biased": JumpHazard(random_state=0).fit(patients[["transplanted"]], patients[["event", "time"]]),
    "Start-stop rows": JumpHazard(random_state=0).fit(X, y),
}
_, axes = plt.subplots(2, 1, figsize=(6, 3), sharex=True, layout="constrained")
for ax, (title, model) in zip(axes, fits.items(), strict=True):
    plot_effects(model, ax).set_title(title, fontsize="medium")
    ax.axvline(0.5, color="C3", linestyle=":")
    ax.label_outer()
    print(f"{title}: hazard ratio {hazard_ratios(model).iloc[0, 0]:.2f}, truly 0.50")

# %%
# ``along_path`` predicts for covariates that change. This is the survival of a patient whose transplant is set
# for time 1.

print(along_path(model, pd.DataFrame({"transplanted": [False, True]}), starts=[0, 1], times=[1, 2, 3]).round(2))

# %%
# In cross-validation, ``groups`` keeps a patient's rows together.

scores = cross_val_score(JumpHazard(random_state=0), X, y, groups=rows.index, cv=EventStratifiedKFold(3))
print(f"Held-out log score for a row: {scores.mean():.3f}")
plt.show()
