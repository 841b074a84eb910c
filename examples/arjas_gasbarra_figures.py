"""
Arjas and Gasbarra's figures
============================

Their Figures 1, 4 and 5, on data drawn as theirs were.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.isotonic import isotonic_regression

from bayessurv import JumpHazard
from bayessurv.plotting import plot_hazard, plot_survival
from bayessurv.simulate import from_prior


def draw_truth(axes, times, survival):
    hazard = -np.diff(np.log(survival)) / np.diff(times)
    axes[0].stairs(hazard, times, baseline=None, color="C3", linestyle="--", label="True")
    axes[1].plot(times, survival, color="C3", linestyle="--", label="True")


def draw_fit(axes, model, y, title):
    plot_hazard(model.fit(None, y), ax=axes[0]).set_title(title, fontsize="medium")
    plot_survival(model, y=y, ax=axes[1])


# %%
# Figure 1. With fewer or smaller jumps the hazard gets smoother, while survival hardly changes.

prior = JumpHazard(mu=2, alpha0=5, beta0=25, alpha=5, resolution=0, random_state=0)
y, truth = from_prior(prior, np.empty((50, 0)), horizon=10, random_state=1)
times = np.linspace(0, 10, 500)
_, axes = plt.subplots(2, 3, figsize=(10, 5.5), sharey="row", layout="constrained")
for column, (mu, alpha) in zip(axes.T, [(2, 5), (0.5, 5), (2, 20)], strict=True):
    draw_truth(column, times, truth.survival(None, times)[0])
    draw_fit(column, clone(prior).set_params(mu=mu, alpha=alpha), y, f"μ = {mu}, α = {alpha}")

# %%
# Figures 4 and 5: increasing hazards, beside the isotonic maximum-likelihood estimate. The second true
# hazard has one large jump, which the prior does not expect.


def draw_isotonic(ax, y):
    ends = np.unique(y["time"])
    exposure = np.diff(ends, prepend=0) * [(y["time"] >= end).sum() for end in ends]
    events = np.array([y["event"][y["time"] == end].sum() for end in ends])
    hazard = isotonic_regression(events / exposure, sample_weight=exposure)
    ax.stairs(hazard, np.r_[0, ends], baseline=None, color="0.25", label="Isotonic")


times = np.linspace(0, 5, 500)
_, axes = plt.subplots(2, 2, figsize=(8, 5.5), layout="constrained")
prior = JumpHazard(trend="increasing", alpha0=1.5, beta0=4, mu=1.5, nu=4, resolution=0, random_state=0)
y, truth = from_prior(prior, np.empty((50, 0)), horizon=5, random_state=1)
draw_truth(axes[:, 0], times, truth.survival(None, times)[0])
draw_isotonic(axes[0, 0], y)
draw_fit(axes[:, 0], prior, y, "Drawn from the prior")

cumulative = 0.2 * times + 0.5 * (times - 2).clip(min=0)
time = np.interp(np.random.default_rng(0).exponential(size=150), cumulative, times)
y = pd.DataFrame({"event": time < 5, "time": time})
draw_truth(axes[:, 1], times, np.exp(-cumulative))
draw_isotonic(axes[0, 1], y)
draw_fit(axes[:, 1], prior.set_params(alpha0=1, beta0=2, mu=0.5, nu=2), y, "One jump, from 0.2 to 0.7")
for ax, top in zip(axes[0], (3, 1.5), strict=True):
    ax.set_ylim(0, top)  # the isotonic estimate shoots up at the last event
plt.show()
