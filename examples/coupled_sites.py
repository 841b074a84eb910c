"""
Power surges at four workshops
==============================

A surge may strike one workshop, or come through the grid and strike them all. We simulate 800 machines for which 60% of
the surges are of the second kind, and recover that share, the *coupling*, in two ways. This is Example 2 of Sinha, Chi
and Chen.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.base import clone

from bayessurv import GammaWearPH
from bayessurv.inspection import check_ties, contrast
from bayessurv.model_selection import dic_search
from bayessurv.plotting import plot_survival
from bayessurv.simulate import wear_times

rng = np.random.default_rng(0)
true_coupling = 0.6
X = pd.DataFrame({"load": rng.normal(size=800), "site": np.repeat(["East", "North", "South", "West"], 200)})
years = wear_times(np.exp(0.5 * X["load"]), c=15, random_state=rng, groups=X["site"], coupling=true_coupling)
y = pd.DataFrame({"failed": years <= 2, "years": np.minimum(years, 2)})

# %%
# First, learn the coupling with the other parameters. The true coefficient of ``load`` is 0.5, and ``c`` is 15.

model = GammaWearPH(strata="site", coupling="learned", intervals=1, random_state=0).fit(X, y)
print(model.summary().loc[["load", "c", "coupling"]].iloc[:, :4].round(2))

# %%
# Second, fix the coupling at each of several values, and choose by :term:`DIC`, as the paper does for ``c``. Zero is
# not among the values, because failures at the same moment in two workshops rule it out.

couplings = [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
search = dic_search(model, {"coupling": couplings}, X, y, n_jobs=-1)
print("Lowest DIC at", search.best_params_)

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained", sharex=True)
left.hist(model.posterior_["coupling"].ravel(), bins=30, density=True, alpha=0.6)
left.set(xlabel="Coupling", ylabel="Posterior density", xlim=(0, 1))
right.plot(couplings, search.cv_results_["dic"], marker="o")
right.set(xlabel="Coupling", ylabel="DIC")
for ax in (left, right):
    ax.axvline(true_coupling, color="C3", label="Truth")
left.legend(frameon=False)
plt.show()

# %%
# A common surge is a step in all four curves at once, and a local one is a step in one curve. As a check of ``c``, the
# model expects about as many tied failures as there were, counting those across workshops.

plot_survival(model, X, y, by="site")
plt.show()
ties = check_ties(model, X, y, random_state=0)
print(f"Tied failures: {ties.observed} observed, {np.median(ties.predicted):.0f} predicted; p = {ties.p_value:.2f}")

# %%
# How do two workshops compare? The model above assumes that all wear equally fast on average. So before comparing them,
# give each a hazard ratio, by naming ``site`` in the formula. The difference in survival at one year still has a
# narrower interval than with independent strata. The workshops share the size of each common surge, and also ``c``.

fits = {
    "coupled": clone(model).set_params(formula="load + site"),
    "independent": clone(model).set_params(coupling=None),
}
north, south = X.assign(site="North"), X.assign(site="South")
differences = pd.concat({name: contrast(fit.fit(X, y), north, south, [1]) for name, fit in fits.items()})
print(differences.round(3))
