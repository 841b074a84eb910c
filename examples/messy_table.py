"""
A messy table, and subgroups
============================

Does chemotherapy after surgery prolong life in colon cancer, and does it help some patients more than others? A trial
randomised 929 patients to observation, to levamisole, or to levamisole with fluorouracil (Moertel and others, 1990).
Its table has text, numbers that are really codes, missing values, and columns that the model must not see. We fit it as
it comes.

The table is from R's package survival. To run this script elsewhere, put
:download:`colon.csv </../examples/data/colon.csv>` in a folder ``data`` beside it.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from bayessurv import JumpHazard
from bayessurv.inspection import check_terms, contrast, hazard_ratios, subgroup_effects
from bayessurv.plotting import plot_forest

# %%
# The table
# ---------
# A patient has one row for recurrence and one for death, which has ``etype`` 2. ``rx`` is the arm, and ``nodes`` is the
# number of lymph nodes with cancer. ``obstruct`` is 1 if the tumour blocked the colon. ``differ``, the tumour's grade,
# and ``extent``, its spread, are codes. We give the codes names, only because the figures will then show them.

raw = pd.read_csv(Path(__file__).parent / "data" / "colon.csv")
d = raw[raw["etype"] == 2].copy()
d["sex"] = d["sex"].map({0: "Female", 1: "Male"})
d["grade"] = d["differ"].astype("category").cat.rename_categories(["Well", "Moderate", "Poor"])
d["spread"] = d["extent"].astype("category").cat.rename_categories(["Submucosa", "Muscle", "Serosa", "Beyond"])
y = d[["time", "status"]]
print(d[["rx", "sex", "age", "obstruct", "nodes", "grade", "spread"]].isna().sum())

# %%
# The main analysis
# -----------------
# The formula picks its columns from the whole table. ``contr.treatment`` chooses the reference arm. The number of nodes
# is skewed, and may be zero, so we take log(1 + nodes). ``missing="impute"`` keeps the 41 patients who lack a value.

arm = "C(rx, contr.treatment('Obs'))"
covariates = "sex + age + obstruct + np.log1p(nodes) + grade + spread"
model = JumpHazard(formula=f"{arm} + {covariates}", missing="impute", random_state=0).fit(d, y)
ratios = hazard_ratios(model, per={"age": 10})
plot_forest(ratios)

# %%
# A factor has several ratios, but ``check_terms`` gives it one test. ``missing_share`` says how much of a coefficient's
# variance is due to the missing values. For the arms it is next to nothing.

print(check_terms(model).round(3))
print(model.summary().loc[model.coef_names_, ["mean", "sd", "missing_share"]].round(2))

# %%
# Subgroups
# ---------
# That model gives the treatment one ratio for everybody. To let the ratio differ, we fit a second model, in which the
# arm interacts with four columns. ``subgroup_effects`` then averages each subgroup's own ratios.

modifiers = "sex + age + obstruct + np.log1p(nodes)"
by_subgroup = JumpHazard(formula=f"{arm} * ({modifiers}) + grade + spread", missing="impute", random_state=0).fit(d, y)
ages = pd.cut(d["age"], [0, 60, 120], labels=["60 or under", "Over 60"])
nodes = pd.cut(d["nodes"], [-1, 4, 99], labels=["Up to 4", "5 or more"])
subgroups = subgroup_effects(by_subgroup, d, ("rx", "Lev+5FU", "Obs"), by=["sex", ages, "obstruct", nodes])
plot_forest(subgroups)
plt.show()

# %%
# Men seem to gain more than women. But one interval that crosses 1 beside another that does not is no evidence of a
# difference. For that, test the interactions. We look at four, so a p-value should be below 0.05 / 4 to count, and none
# is.

interactions = check_terms(by_subgroup).filter(like=":", axis=0)
print(interactions.round(3))

# %%
# The result
# ----------
# ``contrast`` applies the formula to each table that it is given, so only the column ``rx`` needs changing.

ratio = ratios.loc[f"{arm}[T.Lev+5FU]"]
points = 100 * contrast(model, d.assign(rx="Lev+5FU"), d.assign(rx="Obs"), times=[5 * 365.25]).iloc[0]
print(
    "Levamisole with fluorouracil had a hazard ratio of {:.2f} (95% credible interval {:.2f} to {:.2f}).".format(
        *ratio
    ),
    "It raised five-year survival by {:.0f} percentage points ({:.0f} to {:.0f}).".format(*points),
    "There was no firm evidence that its effect differs between subgroups.",
    sep="\n",
)
