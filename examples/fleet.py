"""
A young fleet
=============

A maker has sold 3,000 pumps in three years, and a few have failed. By what age will a tenth have failed? How long will
a working pump last? And how many spares does the next quarter need?

The lifetimes are simulated from a Weibull distribution, so every answer can be checked. The model is not told that.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from bayessurv import JumpHazard
from bayessurv.exceptions import ExtrapolationWarning
from bayessurv.inspection import expected_events, quantiles
from bayessurv.plotting import plot_hazard, plot_survival

# %%
# The data
# --------
# Each pump has an age in days, and either failed before that age or is still running.

rng = np.random.default_rng(0)
age = rng.uniform(30, 1100, 3000)
lifetime = 2000 * rng.weibull(3, 3000)
truth = stats.weibull_min(3, scale=2000)

y = pd.DataFrame({"failed": lifetime <= age, "days": np.minimum(lifetime, age)})
print(f"{y['failed'].sum()} pumps have failed, the oldest of them at {y['days'][y['failed']].max():.0f} days.")

# %%
# The curves past the data
# ------------------------
# No pump failed in the last 80 days of the follow-up, but only because few are that old. The default tail continues the
# trend of the whole late follow-up. ``tail="prior"`` keeps the last level, and is far too hopeful.

model = JumpHazard(random_state=0).fit(None, y)
frozen = JumpHazard(tail="prior", random_state=0).fit(None, y)

days = np.linspace(0, 2500, 200)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
left.plot(days, truth.sf(days), "k--", label="Truth")
left.plot(days, frozen.predict_survival_function(None, True, times=days)[0], "C3", label='tail="prior"')
plot_survival(model, None, y, left, times=days)
right.plot(days, truth.pdf(days) / truth.sf(days), "k--", label="Truth")
plot_hazard(model, None, right, times=days)
plt.show()

# %%
# B10 life and mean remaining life
# --------------------------------
# The B10 life is the age by which a tenth have failed. It lies within the follow-up.

b10 = np.ravel(quantiles(model, None, q=0.1))
print("B10 life: {:.0f} days ({:.0f} to {:.0f}). The truth is {:.0f}.".format(*b10, truth.ppf(0.1)))

# %%
# The mean remaining life of a pump that is two years old lies mostly past the follow-up. So it comes with a warning,
# which says what is assumed, and with a much wider interval.

with warnings.catch_warnings(record=True, action="always", category=ExtrapolationWarning) as caught:
    remaining = np.ravel(model.predict_rmst(None, np.inf, given=730))
true_remaining = truth.expect(lb=730, conditional=True) - 730
print(caught[0].message)
print("Mean remaining life: {:.0f} days ({:.0f} to {:.0f}). The truth is {:.0f}.".format(*remaining, true_remaining))

# %%
# Next quarter's failures
# -----------------------
# Each running pump starts from its own age. The interval allows for chance as well as for the model's uncertainty, so
# its upper end is the number of spares that suffices with a probability of at least 97.5%.

running = ~y["failed"].to_numpy()
forecast = expected_events(model, None, within=[30, 91], given=age[running])
forecast["happened"] = [(lifetime[running] <= age[running] + period).sum() for period in forecast.index]
print(forecast.round(1))
