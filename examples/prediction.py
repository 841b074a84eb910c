"""
A prediction model, from the raw table to one new patient
=========================================================

How long will a woman live after surgery for breast cancer, and what does that depend on? We fit ``FlexibleHazard`` to
the Rotterdam tumour bank's 2,982 patients (Royston and Altman, 2013). Then we test it, explain it, save it in a small
file, and use it for one patient.

To run this script elsewhere, put :download:`rotterdam.csv </../examples/data/rotterdam.csv>` in a folder ``data``
beside it.
"""

import tempfile
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import pandas as pd
from sklearn.inspection import permutation_importance
from sklearn.model_selection import train_test_split

from bayessurv import FlexibleHazard, JumpHazard
from bayessurv.inspection import Posterior, calibration
from bayessurv.metrics import concordance_scorer, neg_integrated_brier_scorer
from bayessurv.plotting import plot_partial_effect

d = pd.read_csv(Path(__file__).parent / "data" / "rotterdam.csv")

# %%
# ``size`` is text, with three classes of the tumour's diameter. ``nodes`` counts the affected lymph nodes, and ``pgr``
# and ``er`` measure hormone receptors. The columns about recurrence are left out, since nobody knows them at surgery.
# A quarter of the patients are held out for testing.

X = d[["year", "age", "meno", "size", "grade", "nodes", "pgr", "er", "hormon", "chemo"]]
y = pd.DataFrame({"died": d["death"] == 1, "years": d["dtime"] / 365.25})
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y["died"], random_state=0)
model = FlexibleHazard(n_jobs=-1, random_state=0).fit(X_train, y_train)

# %%
# Is it any good?
# ---------------
# The plain ``JumpHazard`` has Cox's straight and constant effects. A lower :term:`integrated Brier score` is better,
# and so is a higher concordance. In a calibrated model, the observed deaths divided by the expected ones are near 1.

plain = JumpHazard(random_state=0).fit(X_train, y_train)
scores = pd.DataFrame(
    {
        name: {
            "Brier score": -neg_integrated_brier_scorer(one, X_test, y_test),
            "concordance": concordance_scorer(one, X_test, y_test),
            "observed / expected by year 5": calibration(one, X_test, y_test, 5).ratio,
        }
        for name, one in {"FlexibleHazard": model, "JumpHazard": plain}.items()
    }
)
print(scores.round(3).to_string())

# %%
# Which columns matter?
# ---------------------
# Scikit-learn's permutation importance shuffles one column of the held-out rows, and measures how much worse the score
# gets. Columns that carry the same information, as ``age`` and ``meno`` do, can each look less important than it is.

shuffled = permutation_importance(
    model, X_test, y_test, scoring=neg_integrated_brier_scorer, n_repeats=3, random_state=0
)
importance = pd.Series(shuffled.importances_mean, X.columns).sort_values(ascending=False)
print(importance.round(4).to_string())

# %%
# How do they matter?
# -------------------
# A partial effect is the average survival, were every patient to have one value in a column. It describes the model's
# predictions. It is no proof that changing the column would change the outcome.

figure, axes = plt.subplots(1, 3, figsize=(10, 3), layout="constrained")
for ax, column in zip(axes, ["nodes", "age", "size"], strict=True):
    plot_partial_effect(model, X_test[:300], column, time=10, ax=ax)
plt.show()

# %%
# Saving it, and serving one patient
# ----------------------------------
# A third of the draws predict almost as well, and make a smaller file. Whoever loads it passes a table with one row
# and the training table's columns. A value that is not known yet may be left missing, which widens the interval.

with tempfile.TemporaryDirectory() as directory:
    path = Path(directory) / "rotterdam.joblib"
    joblib.dump(Posterior(model).thinned(200), path, compress=3)
    print(f"The file takes {path.stat().st_size / 1e6:.1f} MB.")
    served = joblib.load(path)

patient = {"year": 1992, "age": 58, "meno": 1, "size": "20-50", "grade": 3, "nodes": 2, "pgr": 40, "er": 120}
patient |= {"hormon": 1, "chemo": 0}
chances = {}
for label, row in {"With two nodes": patient, "Before the nodes are counted": patient | {"nodes": None}}.items():
    chances[label] = estimate, lower, upper = [v.item() for v in served.predict_interval(pd.DataFrame([row]), [10])]
    print(f"{label}, her chance to live ten years is {estimate:.0%} (95% interval {lower:.0%} to {upper:.0%}).")

# %%
# So ``FlexibleHazard`` predicts the held-out patients better than straight effects do. The number of nodes matters
# most, and the first few nodes cost far more than later ones, which a straight line cannot follow.
