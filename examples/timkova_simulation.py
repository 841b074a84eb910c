"""
Timková's simulation
====================

We simulate one data set as in Section 4 of the paper, and fit ``MonotoneAalen`` under the paper's prior. The figure has
the cumulative baseline and the two cumulative effects. Each 95% band is simultaneous: it contains that share of the
draws' whole curves.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from bayessurv import MonotoneAalen
from bayessurv.plotting import plot_effects

GRID = np.linspace(0, 1, 2001)
_STEPS = np.array([0.8, 2.2, 3, 0.9, 1.5, 2])[np.searchsorted([0.2, 0.35, 0.6, 0.7, 0.9], GRID)]
TRUE_EFFECTS = cumulative_trapezoid([_STEPS, np.sin(np.pi * GRID) + 1.5, np.exp(-3 * GRID) + 1], GRID, initial=0)


def simulate(n, rng):
    """Simulate n subjects, of whom about a fifth are censored at a random time or at time one."""
    X = pd.DataFrame({"x1": rng.gamma(2, 1 / 2, n), "x2": rng.gamma(1, 1 / 2, n)})
    cumulative = np.c_[np.ones(n), X] @ TRUE_EFFECTS
    time = np.array([np.interp(rng.exponential(), row, GRID, right=np.inf) for row in cumulative])
    censoring = rng.exponential(1.3, n).clip(max=1)
    return X, pd.DataFrame({"event": time <= censoring, "time": np.minimum(time, censoring)})


if __name__ == "__main__":
    X, y = simulate(80, np.random.default_rng(0))
    model = MonotoneAalen(a0=0.1, b0=0.1, a=0.5, c=1, d=25, shift=False, resolution=0, thin=2, random_state=0).fit(X, y)
    for ax, truth in zip(plot_effects(model, simultaneous=True), TRUE_EFFECTS, strict=True):
        ax.plot(GRID, truth, color="C3", linestyle="--", label="True")
    ax.legend(ax.get_lines()[::2], ["Posterior mean", "True"], frameon=False)
    plt.show()
