"""Check the default priors against Kaplan-Meier, on the right-censored outcomes in scikit-survival and lifelines.

One study with interval-censored times is also compared with a Weibull fit. The docstrings of those packages' loaders
give each study's source.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from lifelines import WeibullAFTFitter
from lifelines import datasets as lifelines
from sksurv import datasets as sksurv

from bayessurv import JumpHazard
from bayessurv._input.outcome import Outcome
from tests.support.hard_shapes import FLEXIBLE, fit_and_judge, fit_defaults

_SKSURV = ["aids", "bmt", "breast_cancer", "cgvhd", "flchain", "gbsg2", "veterans_lung_cancer", "whas500"]
# Each entry has the name of a loader, and the columns for the event, the time and any entry time. The other data sets
# of lifelines are left-censored or interval-censored.
_LIFELINES = [
    ("canadian_senators", "observed", "diff_days"),
    ("dd", "observed", "duration"),
    ("dfcv", "event", "stop", "start"),
    ("g3", "event", "time"),
    ("gbsg2", "cens", "time"),
    ("holly_molly_polly", "Status", "T"),
    ("kidney_transplant", "death", "time"),
    ("larynx", "death", "time"),
    ("leukemia", "status", "t"),
    ("lung", "status", "time"),
    ("lupus", "dead", "time_between_diagnosis_and_last_observation_(years)"),
    ("lymph_node", "censrec", "rectime"),
    ("lymph_node", "censdead", "survtime"),
    ("lymphoma", "Censor", "Time"),
    ("multicenter_aids_cohort_study", "D", "T", "W"),
    ("panel_test", "E", "t"),
    ("psychiatric_patients", "C", "T"),
    ("recur", "CENSOR", "TIME1", "TIME0"),
    ("regression_dataset", "E", "T"),
    ("rossi", "arrest", "week"),
    ("stanford_heart_transplants", "event", "stop", "start"),
    ("static_test", "E", "t"),
    ("waltons", "E", "T"),
]


def outcomes() -> Iterator[tuple[str, np.ndarray]]:
    """Yield each study's label and outcome. Where there are several causes, any of them counts as the event."""
    for name in _SKSURV:
        y = getattr(sksurv, f"load_{name}")()[1]
        yield f"sksurv {name}", _outcome(*(y[field] for field in y.dtype.names))
    y = sksurv.load_aids(endpoint="death")[1]
    yield "sksurv aids, death", _outcome(*(y[field] for field in y.dtype.names))
    for name, *columns in _LIFELINES:
        table = getattr(lifelines, f"load_{name}")()[columns].dropna()
        yield f"lifelines {name}, {columns[1][:8]}", _outcome(*table.to_numpy(float).T)


def _outcome(event: np.ndarray, time: np.ndarray, entry: np.ndarray | float = 0.0) -> np.ndarray:
    """Return a structured array of exact times, in which any positive code counts as an event."""
    return Outcome.exact(event > 0, time.astype(float), np.zeros(len(time)) + entry).structured()


def main() -> None:
    print("The largest gap to Kaplan-Meier, as a share of 0.02 plus 1.5 standard errors, and any warnings")
    for name, y in outcomes():
        for cls in FLEXIBLE:
            error, warned = fit_and_judge(cls, None, y)
            print(f"{'ok' if error <= 1 and not warned else 'OFF':4}{name:48}{cls.__name__:24}{error:5.2f}", *warned)
    compare_on_intervals()


def compare_on_intervals() -> None:
    """Print the log hazard ratio of men in the interval-censored diabetes study, by a Weibull fit and by JumpHazard."""
    table = lifelines.load_diabetes()
    X, y = pd.DataFrame({"male": (table["gender"] == "male") * 1.0}), table[["left", "right"]].astype(float)
    model, warned = fit_defaults(JumpHazard, X, y, seed=0)
    weibull = WeibullAFTFitter().fit_interval_censoring(X.join(y.clip(lower=1e-9)), "left", "right")
    shape = np.exp(weibull.params_["rho_", "Intercept"])
    # A Weibull model's log hazard ratio is minus its shape times the coefficient on log time.
    coef, error = shape * weibull.summary.loc[("lambda_", "male"), ["coef", "se(coef)"]]
    print(f"\nlifelines diabetes, log hazard ratio of men: Weibull {-coef:.3f} ± {error:.3f}")
    print(f"JumpHazard {model.coef_[0]:.3f} ± {model.posterior_['coef'].std():.3f}", *warned)


if __name__ == "__main__":
    main()
