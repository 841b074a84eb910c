"""
When will the 300th event come?
===============================

A trial's analysis is often due at a fixed number of events, and the date must be planned. Here we look at a real trial
three years after it began, forecast the date of its 300th death, and then see when that death came.

The table is the colon cancer trial of Moertel and others (1990), from R's package survival. To run this script
elsewhere, put :download:`colon.csv </../examples/data/colon.csv>` in a folder ``data`` beside it. It has no dates, so
we let the 929 patients enrol at an even pace over 1,300 days.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from bayessurv import JumpHazard
from bayessurv.inspection import expected_events, sample_times

# %%
# What is known at the look
# -------------------------
# Days of the *calendar* count from the start of the trial, and each patient's ``time`` counts from enrolment. The look
# is blinded, so the model does not know the arms. It uses the best predictor, more than four positive lymph nodes.

LOOK, TARGET = 1100, 300
patients = pd.read_csv(Path(__file__).parent / "data" / "colon.csv").query("etype == 2").reset_index(drop=True)
enrolled = np.linspace(0, 1300, len(patients))
is_in = enrolled < LOOK
followed = np.minimum(patients["time"], LOOK - enrolled).clip(lower=0)
has_died = (patients["status"] == 1) & (patients["time"] <= LOOK - enrolled)

X = patients[["node4"]]
y = pd.DataFrame({"died": has_died, "days": followed})
model = JumpHazard(random_state=0).fit(X[is_in], y[is_in])
print(f"By day {LOOK}, {is_in.sum()} patients have enrolled and {has_died.sum()} have died.")

# %%
# Deaths in the next six months
# -----------------------------
# Among the patients who are enrolled and alive, each starts from the time for which they have been followed.

at_risk = is_in & (patients["time"] > LOOK - enrolled)
soon = expected_events(model, X[at_risk], within=182, given=followed[at_risk])
soon["happened"] = ((patients["status"] == 1) & (enrolled + patients["time"] <= LOOK + 182))[at_risk].sum()
print(soon.round(1))

# %%
# The date of the 300th death
# ---------------------------
# Those who are still to enrol can die too. They start from time zero, and we take them to be like a random sample of
# the patients so far. ``sample_times`` gives one possible future in each :term:`draw`, in which we count up to 300.

to_enrol = X[is_in].sample((~is_in).sum(), replace=True, random_state=0)
given = np.r_[followed[at_risk], np.zeros(len(to_enrol))]
times = sample_times(model, pd.concat([X[at_risk], to_enrol]), given=given, random_state=0)
dates = np.sort(times + np.r_[enrolled[at_risk], enrolled[~is_in]], axis=1)
forecast = np.quantile(dates[:, TARGET - has_died.sum() - 1], [0.5, 0.025, 0.975])

real_dates = np.sort((enrolled + patients["time"])[patients["status"] == 1])
print("Forecast: day {:.0f} ({:.0f} to {:.0f}). It came on day {:.0f}.".format(*forecast, real_dates[TARGET - 1]))

# %%
# The same draws give the whole course of the count.

calendar = np.linspace(LOOK, 2400, 100)
counts = has_died.sum() + np.array([np.searchsorted(future, calendar) for future in dates])
middle, lower, upper = np.quantile(counts, [0.5, 0.025, 0.975], axis=0)

figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
ax.fill_between(calendar, lower, upper, alpha=0.2, linewidth=0)
ax.plot(calendar, middle, label=f"Forecast on day {LOOK}, with 95% interval")
ax.step(real_dates, np.arange(1, len(real_dates) + 1), "k", where="post", linewidth=1, label="What happened")
ax.axhline(TARGET, color="0.6", linewidth=0.8)
ax.set(xlim=(0, calendar[-1]), xlabel="Days since the trial began", ylabel="Deaths")
ax.legend(frameon=False)
plt.show()
