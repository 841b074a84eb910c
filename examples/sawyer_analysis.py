"""
Sawyer's analysis
=================

Simulate from a gamma process with theta = lam = 5 and alpha(t) = t, then recover the parameters under the
paper's vague priors.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from bayessurv import GammaProcessPH
from bayessurv.plotting import plot_survival
from bayessurv.priors import Gamma
from bayessurv.simulate import wear_times

truth = pd.Series({"dose": 0.8, "treated": -0.5, "theta": 5.0, "lam": 5.0})
rng = np.random.default_rng(0)
X = pd.DataFrame({"dose": rng.normal(size=300), "treated": rng.integers(2, size=300)})
# In the wear model's terms, c = lam and F(t) = theta t / lam.
times = wear_times(np.exp(X @ truth[X.columns]), c=truth["lam"], random_state=rng)
censoring = rng.uniform(0, 6, 300)
y = pd.DataFrame({"event": times <= censoring, "time": np.minimum(times, censoring)})
print(f"{y['event'].sum()} deaths at {y['time'][y['event']].nunique()} distinct times")

vague = Gamma(0.001, 0.001)
model = GammaProcessPH(theta=vague, lam=vague, shape=1, coef_scale=1000, center=False, random_state=0).fit(X, y)
print(model.summary().assign(truth=truth).round(2).to_string())

# %%
# The predictive curve steps down wherever the process is known to have jumped.

plot_survival(model, X, y)
plt.show()
