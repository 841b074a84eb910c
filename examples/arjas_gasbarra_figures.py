"""
Arjas and Gasbarra's figures
============================

We redraw the paper's five figures, with data simulated in the paper's way. The figures show the :term:`predictive`
hazard and survival, which are those of a new subject. That hazard is the predictive density divided by the predictive
survival. It mostly lies below the posterior mean hazard that ``plot_hazard`` draws, since living long is evidence of a
low hazard.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.isotonic import isotonic_regression
from sksurv.nonparametric import kaplan_meier_estimator

from bayessurv import JumpHazard
from bayessurv.plotting import plot_survival
from bayessurv.simulate import from_prior

rng = np.random.default_rng(0)


def censor(time, end):
    """Censor a few rows at random times, and all the survivors at the end of the study."""
    censoring = rng.exponential(70, len(time)).clip(max=end)
    return pd.DataFrame({"event": time < censoring, "time": np.minimum(time, censoring)})


def simulate(prior, n, end, alive):
    """Simulate a study from the prior. Repeat until about the share `alive` survives to the end, as in the paper."""
    while True:
        y, truth = from_prior(prior, np.empty((n, 0)), end, rng)
        if abs(truth.survival(None, [end])[0, 0] / alive - 1) < 0.25:
            return censor(y["time"], end), truth


def draw(axes, model, y, times, true_survival, title):
    """Fit the model, and plot its hazard and its survival beside the truth."""
    true_hazard = -np.diff(np.log(true_survival)) / np.diff(times)
    axes[0].stairs(true_hazard, times, baseline=None, color="C3", linestyle="--", label="True")
    axes[1].plot(times, true_survival, color="C3", linestyle="--", label="True")
    hazard = model.fit(None, y).predict_hazard_function(None, return_array=True, times=times)[0]
    axes[0].plot(times, hazard, color="C0", label="Predictive")
    axes[0].set(xlabel="Time", ylabel="Hazard", xlim=(0, times[-1]), ylim=(0, None))
    axes[0].set_title(title, fontsize="medium")
    axes[0].legend(frameon=False)
    plot_survival(model, y=y, ax=axes[1], times=times)


# %%
# Figure 1, of 50 subjects. With fewer or smaller jumps the hazard gets smoother, while survival hardly changes.

prior = JumpHazard(mu=2, alpha0=5, beta0=25, alpha=5, resolution=0, random_state=0)
y, truth = simulate(prior, 200, end=10, alive=0.07)
times = np.linspace(0, 10, 500)
survival = truth.survival(None, times)[0]
_, axes = plt.subplots(2, 3, figsize=(10, 5.5), sharey="row", layout="constrained")
for column, (mu, alpha) in zip(axes.T, [(2, 5), (0.5, 5), (2, 20)], strict=True):
    draw(column, clone(prior).set_params(mu=mu, alpha=alpha), y[:50], times, survival, f"μ = {mu}, α = {alpha}")

# %%
# Figure 2: the same study grown to 200 subjects. Survival then follows Kaplan-Meier closely.

_, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
draw(axes, prior.set_params(mu=0.6), y, times, survival, "μ = 0.6, α = 5")

# %%
# Figure 3: forty mechanical switches under two priors, with time scaled to end at 10. The data are from Nair (1984),
# *Technometrics* 26, 265-275. The 37 failures are those in the R package SMRD. It leaves out the three censored
# switches, whose times here have not been checked against Nair's table.

failures = [
    1.151, 1.170, 1.248, 1.331, 1.381, 1.499, 1.508, 1.534, 1.577, 1.584, 1.667, 1.695, 1.710, 1.955, 1.965, 2.012,
    2.051, 2.076, 2.109, 2.116, 2.119, 2.135, 2.197, 2.199, 2.227, 2.250, 2.254, 2.261, 2.349, 2.369, 2.547, 2.548,
    2.738, 2.794, 2.910, 3.015, 3.017,
]  # fmt: skip
y = pd.DataFrame({"event": np.arange(40) < 37, "time": np.r_[failures, 2.883, 2.883, 3.793] * 10 / 3.793})
_, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
ends, estimate, band = kaplan_meier_estimator(y["event"], y["time"], conf_level=0.9, conf_type="log-log")
right.step(np.r_[0, ends], np.r_[1, estimate], where="post", color="0.25", linewidth=1, label="Kaplan-Meier, 90% band")
right.fill_between(ends, *band, step="post", color="0.9")
for mu, alpha0, beta0, alpha in [(0.2, 3, 200, 15), (0.7, 1, 270, 4)]:
    model = clone(prior).set_params(mu=mu, alpha0=alpha0, beta0=beta0, alpha=alpha).fit(None, y)
    left.plot(times, model.predict_hazard_function(None, True, times=times)[0], label=f"μ = {mu}, α = {alpha}")
    right.plot(times, model.predict_survival_function(None, True, times=times)[0])
for ax, name in ((left, "Predictive hazard"), (right, "Survival probability")):
    ax.set(xlabel="Time", ylabel=name, xlim=(0, 10), ylim=(0, None))
    ax.legend(frameon=False)

# %%
# Figures 4 and 5: increasing hazards, beside the isotonic maximum-likelihood estimate. The second true
# hazard has one large jump, which the prior does not expect.


def draw_isotonic(axes, y):
    ends = np.unique(y["time"])
    exposure = np.diff(ends, prepend=0) * [(y["time"] >= end).sum() for end in ends]
    events = np.array([y["event"][y["time"] == end].sum() for end in ends])
    hazard, edges = isotonic_regression(events / exposure, sample_weight=exposure), np.r_[0, ends]
    axes[0].stairs(hazard, edges, baseline=None, color="C2", label="Isotonic")
    axes[1].plot(edges, np.exp(-np.r_[0, hazard * np.diff(edges)].cumsum()), color="C2", label="Isotonic")


times = np.linspace(0, 5, 500)
_, axes = plt.subplots(2, 2, figsize=(8, 5.5), layout="constrained")
prior = JumpHazard(trend="increasing", alpha0=1.5, beta0=4, mu=1.5, nu=4, resolution=0, random_state=0)
y, truth = simulate(prior, 50, end=5, alive=0.24)
draw_isotonic(axes[:, 0], y)
draw(axes[:, 0], prior, y, times, truth.survival(None, times)[0], "Drawn from the prior")

cumulative = 0.2 * times + 0.5 * (times - 2).clip(min=0)
y = censor(np.interp(rng.exponential(size=150), cumulative, times), 5)
draw_isotonic(axes[:, 1], y)
prior.set_params(alpha0=1, beta0=2, mu=0.5, nu=2)
draw(axes[:, 1], prior, y, times, np.exp(-cumulative), "One jump, from 0.2 to 0.7")
for ax in axes[0]:
    ax.set_ylim(0, 1.2)  # the isotonic estimate shoots up at the last event
plt.show()
