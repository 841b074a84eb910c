"""
An observational effect, by standardisation and by propensity weights
=====================================================================

Does hormone therapy prolong life after surgery for breast cancer? In the Rotterdam tumour bank's 2,982 patients
(Royston and Altman, 2013) nobody was randomised, and the treated were older and had more affected lymph nodes. We
adjust for that in two ways. Both assume that the table has every confounder.

To run this script elsewhere, put :download:`rotterdam.csv </../examples/data/rotterdam.csv>` in a folder ``data``
beside it.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from bayessurv import PiecewiseExponentialPH
from bayessurv.inspection import check_proportional_hazards, contrast, hazard_ratios
from bayessurv.plotting import plot_survival

everyone = pd.read_csv(Path(__file__).parent / "data" / "rotterdam.csv")
print(pd.crosstab(everyone["nodes"] > 0, everyone["hormon"]))

# %%
# No patient without affected nodes was treated, so the data cannot say what treatment would do for them. We keep the
# others. ``dtime`` counts the days to death or censoring.

d = everyone[everyone["nodes"] > 0]
y = pd.DataFrame({"died": d["death"], "years": d["dtime"] / 365.25})
treated, untreated = d.assign(hormon=1), d.assign(hormon=0)
unadjusted = PiecewiseExponentialPH(formula="hormon", robust=True, random_state=0).fit(d, y)

# %%
# Standardisation
# ---------------
#
# We model the *outcome* from the treatment and the confounders. Then we predict for all the patients as treated, and
# again as untreated. With ``robust=True`` the intervals do not assume that this model is exactly right, though the
# estimate is only as good as its adjustment.

confounders = "bs(age, df=3) + meno + size + grade + np.log(nodes) + np.log1p(pgr) + np.log1p(er) + chemo"
standardised = PiecewiseExponentialPH(formula=f"hormon + {confounders}", robust=True, random_state=0).fit(d, y)

# %%
# Propensity weights
# ------------------
#
# We model the *treatment*, and weight each patient by one over her chance of the treatment that she got. In the
# weighted table the two groups should look alike, so we check each confounder's difference in standard deviations.

Z = pd.get_dummies(d[["age", "meno", "size", "grade", "chemo"]], drop_first=True, dtype=float)
Z = Z.assign(nodes=np.log(d["nodes"]), pgr=np.log1p(d["pgr"]), er=np.log1p(d["er"]))
Z = (Z - Z.mean()) / Z.std()
chance = LogisticRegression(C=100).fit(Z, d["hormon"]).predict_proba(Z)[:, 1]
weights = pd.Series(np.where(d["hormon"] == 1, 1 / chance, 1 / (1 - chance)), d.index)


def imbalance(weights):
    means = Z.mul(weights, axis=0).groupby(d["hormon"]).sum().div(weights.groupby(d["hormon"]).sum(), axis=0)
    return means.loc[1] - means.loc[0]


balance = pd.DataFrame({"before": imbalance(weights * 0 + 1), "after": imbalance(weights)})
print(balance.round(2), f"The largest weight is {weights.max():.0f}.", sep="\n")

# %%
# The outcome's model then needs only the treatment. ``robust=True`` is what makes its intervals valid: without it the
# weights would count as so many patients. The checks and the plots need the weights again.

weighted = PiecewiseExponentialPH(formula="hormon", robust=True, random_state=0).fit(d, y, sample_weight=weights)
print(check_proportional_hazards(weighted, d, y, sample_weight=weights).round(2))

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.4), layout="constrained")
plot_survival(unadjusted, d, y, left, by="hormon", at_risk=[0, 5, 10, 15]).set(title="As observed", xlabel="Years")
plot_survival(weighted, d, y, right, by="hormon", at_risk=[0, 5, 10, 15], sample_weight=weights)
right.set(title="With propensity weights", xlabel="Years")
plt.show()

# %%
# The result
# ----------
#
# Standardisation's hazard ratio compares patients who have the same confounders, and the weighted one compares two
# whole populations, so the two need not agree. The differences in survival and in years lived do estimate the same
# thing.

models = {"unadjusted": unadjusted, "standardisation": standardised, "propensity weights": weighted}
ratios = pd.DataFrame({name: hazard_ratios(model).loc["hormon"] for name, model in models.items()}).T
survival_gained, years_gained = (
    pd.DataFrame({name: contrast(model, treated, untreated, [time], kind).iloc[0] for name, model in models.items()}).T
    for time, kind in ((5, "survival"), (10, "rmst"))
)
print("Hazard ratio:", ratios.round(2), sep="\n")
print("Gain in five-year survival:", survival_gained.round(2), sep="\n")
print("Years gained within ten:", years_gained.round(2), sep="\n")

# %%
# Unadjusted, the treatment seems to do little, because the treated were older and more ill. Both adjustments find a
# gain. Weighting gives the larger estimate and the wider interval, since a few young treated patients stand for many
# untreated ones, and some imbalance is left. When the two methods differ this much, report both.
