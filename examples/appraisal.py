"""
How many years does a treatment add?
====================================

An appraisal of a treatment needs the mean gain over a whole lifetime, and a trial covers only its first years. Here we
add one assumption at a time, and see what each does to the gain and to its interval. :doc:`/guide/lifetimes` explains
each of them.

The trial is that of Moertel and others (1990) in colon cancer, which followed its patients for up to nine years. We
compare levamisole and fluorouracil after surgery with surgery alone. To run this script elsewhere, put
:download:`colon.csv </../examples/data/colon.csv>` and
:download:`us_life_table.csv </../examples/data/us_life_table.csv>` in a folder ``data`` beside it. Both are from R's
package survival.
"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from bayessurv import JumpHazard, LifeTable
from bayessurv.exceptions import ExtrapolationWarning
from bayessurv.inspection import Posterior, average, contrast, cure_probability

# %%
# The trial, the population and a registry
# ----------------------------------------
# The trial's table has no dates. Its patients enrolled between 1984 and 1987, so we let them all start in 1986.

DATA = Path(__file__).parent / "data"
trial = pd.read_csv(DATA / "colon.csv").query("etype == 2 and rx != 'Lev'")
X = pd.DataFrame(
    {"treated": trial["rx"] != "Obs", "age": trial["age"], "sex": trial["sex"].map({0: "female", 1: "male"})}
).assign(year=1986)
y = pd.DataFrame({"died": trial["status"], "years": trial["time"] / 365.25})
population = LifeTable(pd.read_csv(DATA / "us_life_table.csv"), year="year", by="sex")

# %%
# A cancer registry followed patients with the same stage, aged 45 to 69, for longer than the trial did. They were
# diagnosed before this chemotherapy came into use. ``age`` and ``year`` are their means at diagnosis, which is time
# zero. Each period counts only those who were diagnosed early enough to be followed through it. We tallied the counts
# from the table ``colon`` of R's package rstpm2.

registry = pd.DataFrame(
    [
        [8, 11, "female", 67, 58, 60, 1981],
        [8, 11, "male", 35, 27, 59, 1981],
        [11, 14, "female", 30, 27, 58, 1979],
        [11, 14, "male", 16, 13, 58, 1979],
        [14, 17, "female", 15, 12, 59, 1977],
        [14, 17, "male", 7, 5, 58, 1977],
    ],
    columns=["start", "stop", "sex", "at_risk", "survivors", "age", "year"],
).assign(treated=False)

# %%
# One assumption at a time
# ------------------------
# The formula keeps age, sex and year out of the model, so that they serve only to look up the population's rates.


def fit(**assumptions):
    return Posterior(JumpHazard(formula="treated", random_state=0, **assumptions).fit(X, y))


steps = {"The trial alone": fit()}
steps["+ the population's deaths"] = fit(background=population)
steps["+ the registry"] = with_registry = fit(background=population, external=registry)
steps["+ an effect that wanes"] = with_registry.waning({"treated": False}, start=5, end=8)
with_cure = fit(background=population, external=registry, cure=["treated"], thin=10)
steps["Cure in place of waning"] = with_cure

# %%
# The fit with cure warns that the follow-up shows no clear plateau. The data hardly tell the cured from the slow to
# die, which also makes the chains slow, so ``thin=10`` runs ten times as many iterations. The intervals of the
# cured fractions are wide:

arms = X[:2].assign(treated=[False, True])
print(pd.DataFrame(cure_probability(with_cure, arms)._asdict(), index=["Surgery alone", "Treated"]).round(2))

# %%
# The gain
# --------
# We average over the trial's patients, as if all were treated and as if none were. The horizon of 50 years lies past
# the data on purpose, so we turn off the warning that says so.

warnings.simplefilter("ignore", ExtrapolationWarning)
treated, untreated = X.assign(treated=True), X.assign(treated=False)
gains = pd.DataFrame({name: contrast(view, treated, untreated, [50], "rmst").iloc[0] for name, view in steps.items()}).T
times = np.linspace(0, 50, 51)
curves = {name: average(view, treated, times) for name, view in steps.items()}
gains["treated, alive at 40"] = [curve.loc[40, "estimate"] for curve in curves.values()]
print(gains.drop(columns="prob_greater").round(2))

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for place, (name, gain) in enumerate(gains.iterrows()):
    left.plot(times, curves[name]["estimate"], color=f"C{place}")
    right.plot(gain[["lower", "upper"]], [place, place], color=f"C{place}")
    right.plot(gain["estimate"], place, "o", color=f"C{place}")
left.set(xlabel="Years after surgery", ylabel="Survival of the treated", ylim=(0, 1))
right.set_yticks(range(len(gains)), gains.index)
right.set(xlabel="Years gained, with 95% interval", xlim=0)
right.invert_yaxis()
plt.show()

# %%
# The trial alone leaves a fifth of the treated alive after 40 years, at a mean age of 100, and so has twice the gain of
# the next model. The population's deaths correct that, and halve the interval. The registry is small and agrees with
# the forecast, so it changes little. What remains is a matter of belief: the gain is about two years if the effect
# wears off, and over three if the treatment cures. Under every assumption the interval lies above zero.
