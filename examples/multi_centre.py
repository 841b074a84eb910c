"""
A multi-centre trial
====================

Does the enzyme rhDNase delay lung infections in cystic fibrosis, and how much do the hospitals differ? In 1992,
Genentech randomised 647 patients at 51 centres to the enzyme or a placebo, and followed them for about 24 weeks.

The table is from R's package survival, and is analysed by Therneau and Grambsch (2000), *Modeling Survival Data*. To
run this script elsewhere, put :download:`rhDNase.csv </../examples/data/rhDNase.csv>` in a folder ``data`` beside it.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from bayessurv import JumpHazard
from bayessurv.inspection import contrast, hazard_ratios
from bayessurv.plotting import plot_survival

# %%
# From the raw table to ``X`` and ``y``
# -------------------------------------
# A patient has one row for each course of antibiotics, which began ``ivstart`` days after enrolment. A patient who
# needed none has one row, in which ``ivstart`` is missing. ``inst`` is the centre, ``trt`` is 1 for the enzyme, and
# ``fev`` measures lung capacity.

raw = pd.read_csv(Path(__file__).parent / "data" / "rhDNase.csv", parse_dates=["entry.dt", "end.dt"])
print(raw.head(4))

# %%
# The endpoint is the first infection, so we keep each patient's first row. We leave out the six patients who were
# already infected when they enrolled. A patient without an infection is censored at the last visit.

patients = raw.drop_duplicates("id")
patients = patients[patients["ivstart"].isna() | (patients["ivstart"] > 0)]
days_followed = (patients["end.dt"] - patients["entry.dt"]).dt.days

X = patients[["trt", "fev", "inst"]]
y = pd.DataFrame({"infected": patients["ivstart"].notna(), "days": patients["ivstart"].fillna(days_followed)})
print(f"{len(X)} patients at {X['inst'].nunique()} centres had {y['infected'].sum()} first infections.")

# %%
# A term for each centre
# ----------------------
# A centre has about five infections, which is too few to estimate a baseline hazard for each, as ``strata`` would. So
# all centres share one baseline, and each multiplies it by a random factor, its :term:`frailty`.

model = JumpHazard(frailty="inst", random_state=0).fit(X, y)
ratios = hazard_ratios(model)
print(ratios.round(3))
print(model.summary().loc[["frailty_scale"], ["mean", "hdi_lower", "hdi_upper"]].round(2))

# %%
# ``frailty_scale`` is the standard deviation of the centres' log hazards, and the two ``hdi`` columns are its 95%
# credible interval. On the same rows, R's ``coxme`` gives a hazard ratio of 0.68 for the enzyme, and a standard
# deviation of 0.39.
#
# ``posterior_["frailty"]`` has each centre's log hazard ratio in each :term:`draw`, with the axes chains, draws and
# centres. Quantiles over the first two axes give each centre's estimate and 95% credible interval.

lower, median, upper = np.exp(np.quantile(model.posterior_["frailty"], [0.025, 0.5, 0.975], axis=(0, 1)))
centres = pd.DataFrame({"ratio": median, "lower": lower, "upper": upper}, model.frailty_groups_).sort_values("ratio")

_, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
arm = X["trt"].map({0: "Placebo", 1: "rhDNase"}).rename(None)
plot_survival(model, X, y, ax=left, by=arm).set(xlabel="Days", ylabel="Share free of infection")
ranks = np.arange(1, len(centres) + 1)
right.vlines(ranks, centres["lower"], centres["upper"], color="0.7")
right.plot(ranks, centres["ratio"], "o", markersize=3)
right.axhline(1, color="0.3", linewidth=1)
right.set(yscale="log", xlabel="Centres, in order of their hazard", ylabel="Hazard ratio to the median centre")
right.set_yticks([0.25, 0.5, 1, 2, 4], ["0.25", "0.5", "1", "2", "4"])
right.minorticks_off()
plt.show()

# %%
# The centres differ as a whole, but their intervals overlap widely. So the data cannot rank them.
#
# A patient at a new centre
# -------------------------
# A label that the model has not seen stands for a new centre. Its interval is wider, because it also covers how centres
# differ. Here is the chance of staying free of infection for 24 weeks, for a treated patient at centre 20 and at a new
# centre.

same_patient = pd.DataFrame({"trt": 1, "fev": 60, "inst": [20, 999]}, index=["Centre 20", "A new centre"])
band = model.predict_interval(same_patient, times=[168])
chances = pd.DataFrame(np.hstack(band), same_patient.index, ["estimate", "lower", "upper"])
print(chances.round(2))

# %%
# The result
# ----------
# For the effect in percentage points, we predict for all patients as treated, and again as untreated. Each stays at
# the centre that enrolled them.

ratio = ratios.loc["trt"]
points = 100 * contrast(model, X.assign(trt=1), X.assign(trt=0), times=[168]).loc[168]
print(
    "Within a centre, rhDNase had a hazard ratio of {:.2f} (95% credible interval {:.2f} to {:.2f}).".format(*ratio),
    "It raised the share free of infection at 24 weeks by {:.0f} percentage points ({:.0f} to {:.0f}).".format(*points),
    sep="\n",
)
