"""
A shock at a known time
=======================

Every patient has an operation on day 30, and its risk fades over the following weeks. The model is told the day, and
learns the size. The data are simulated.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from bayessurv import ShotNoiseHazard
from bayessurv.plotting import plot_hazard
from bayessurv.priors import Gamma

days = np.linspace(0, 180, 1801)
hazard = 0.002 + 0.02 * np.exp(-(days - 30) / 15) * (days > 30)
time = np.interp(np.random.default_rng(0).exponential(size=400), hazard.cumsum() * 0.1, days)
y = pd.DataFrame({"event": time < 180, "time": time})

# The size is a rise in deaths per patient and day. This prior has the mean 0.01, and allows several times that.
model = ShotNoiseHazard(known_shocks={30: Gamma(1, 100)}, random_state=0).fit(None, y)
print(model.summary()[["mean", "sd", "hdi_lower", "hdi_upper"]].round(4))

_, axes = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
fits = {"Day 30 known": model, "Not known": ShotNoiseHazard(random_state=0).fit(None, y)}
for ax, (title, fit) in zip(axes, fits.items(), strict=True):
    ax.plot(days, hazard, color="C3", linestyle="--", label="True")
    plot_hazard(fit, ax=ax).set(title=title, xlabel="Days")
plt.show()
