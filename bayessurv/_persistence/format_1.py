"""Reading format 1, whose files name classes by the private modules that held them.

Those modules are served from the table below. Where a file named a private class, it now gets a stand-in that
turns itself into a record of format 2.
"""

from collections import UserDict
from collections.abc import Callable
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import numpy as np

from .records import KIND, VERSION

Fields = dict[str, Any]


def upgrade_estimator(state: Fields) -> Fields:
    """Its private objects have turned into records by now, whose new fields default to what format 1 did.

    A fitted one gets an `acceptance_` without rows, and no training ranges to warn by.
    """
    if "trend" in state or "monotonic_cst" in state:  # the two step models, or a user's subclass of one
        state = state | {"jump_times": "uniform"}
    if state.keys() & {"trend", "monotonic_cst", "prior_mean"} or ("intervals" in state and "c" not in state):
        state = state | {"resolution": 0}  # the four with a hazard rate
    if "prior_mean" in state:  # the shot-noise model
        state = {"known_shocks": None} | state
    if "intervals" in state and "c" in state:  # the wear model
        state = {"sigma": 0.0} | state
    if "coef_scale" in state:  # the five with proportional hazards
        state = dict.fromkeys(["strata", "frailty", "smooth", "time_varying"]) | {"coef_mean": 0.0} | state
        state = dict.fromkeys(["frailty_scale", "time_cuts", "time_scale"], "auto") | state
    if "posterior_" not in state:
        return state
    n_chains = len(next(iter(state["posterior_"].values())))
    ranges = np.repeat([[-np.inf], [np.inf]], state["n_features_in_"], axis=1)
    if "coef_scale" in state:  # what drawing from its prior needs; no scale that it could learn had units
        zeros = np.zeros(state["n_features_in_"])
        priors = state["priors_"] | {"jump_times": "uniform", "coef_mean": zeros, "sigma": 0.0}
        state = state | {"_priors_by_stratum": (priors,), "_units": zeros}
    return state | {"acceptance_": ({}, n_chains), "_ranges": ranges}


def _record(kind: str, fields: Fields) -> Fields:
    return {KIND: kind, VERSION: 2, **fields}


def _stand_in(kind: str, convert: Callable[[Fields], Fields] = dict) -> type:
    class StandIn(UserDict):  # pickle's protocols 0 and 1 could not make a subclass of dict here
        def __setstate__(self, fields: Fields) -> None:
            self.data = _record(kind, convert(dict(fields)))

        def __reduce__(self) -> tuple:
            return dict, (self.data,)

    return StandIn


def _curve_family(old: Fields) -> Fields:
    return {name: old[name] for name in ("hazards", "X", "kind", "axis", "grid")} | {"given": np.zeros(len(old["X"]))}


def _proportional_link(old: Fields) -> Fields:
    return {"terms": (_record("linear term", old),)}


def _risk_sets(old: Fields) -> Fields:
    """It counted events by cell. They were the first of the rows that left there."""
    stop, n_events = old["stop"], old.pop("n_events")
    place_in_cell = np.arange(len(stop)) - np.searchsorted(stop, stop)
    event_counts = (place_in_cell < n_events[stop - 1]).astype(np.intp)
    return old | {"event_counts": event_counts, "weights": np.ones_like(event_counts)}


def _step_baseline(old: Fields) -> Fields:
    return {"concentration" if name == "calm" else name: value for name, value in old.items()}


def _wear_baseline(old: Fields) -> Fields:
    """It had the coefficients, and the training columns already centred."""
    coef, columns = old.pop("coef"), old.pop("columns")
    link = _record("proportional link", _proportional_link({"centre": np.zeros(len(columns)), "coef": coef}))
    return old | {"link": link, "X": np.ascontiguousarray(columns.T)}


# A string is a public name. A real module of the same name comes first, so a module that has a stand-in here must
# never exist again.
MODULES: dict[str, dict[str, type | str]] = {
    "bayessurv._data": {},
    "bayessurv._data.risk_sets": {"RiskSets": _stand_in("risk sets", _risk_sets)},
    "bayessurv._data.times": {"TimeAxis": _stand_in("time axis")},
    "bayessurv._posterior.hazards": {"Hazards": _stand_in("hazards")},
    "bayessurv._posterior.intervals": {"Interval": "bayessurv.results:Interval"},
    "bayessurv._posterior.lazy_curves": {
        "_CurveFamily": _stand_in("curve family", _curve_family),
        "_LazyCurve": "bayessurv.results:Curve",
    },
    "bayessurv._posterior.links": {
        "AdditiveLink": _stand_in("additive link"),
        "ProportionalLink": _stand_in("proportional link", _proportional_link),
    },
    "bayessurv._posterior.mean_wear": {"MeanWear": _stand_in("mean wear")},
    "bayessurv._posterior.scores": {"Dic": "bayessurv.results:Dic", "Loo": "bayessurv.results:Loo"},
    "bayessurv._posterior.shot_baseline": {
        "Centring": _stand_in("centring"),
        "ShotBaseline": _stand_in("shot baseline"),
    },
    "bayessurv._posterior.step_baseline": {"StepBaseline": _stand_in("step baseline", _step_baseline)},
    "bayessurv._posterior.wear_baseline": {"WearBaseline": _stand_in("wear baseline", _wear_baseline)},
    "bayessurv.model_selection._compare": {"compare": "bayessurv.model_selection:compare"},
    "bayessurv.model_selection._dic_search": {
        "_DicSearch": "bayessurv.model_selection:DicSearch",
        "dic_search": "bayessurv.model_selection:dic_search",
    },
    "bayessurv.model_selection._splitter": {"EventStratifiedKFold": "bayessurv.model_selection:EventStratifiedKFold"},
    "bayessurv.models._aalen": {"MonotoneAalen": "bayessurv:MonotoneAalen"},
    "bayessurv.models._gamma_process": {"GammaProcessPH": "bayessurv:GammaProcessPH"},
    "bayessurv.models._gamma_wear": {"GammaWearPH": "bayessurv:GammaWearPH"},
    "bayessurv.models._jump": {"JumpHazard": "bayessurv:JumpHazard"},
    "bayessurv.models._piecewise": {"PiecewiseExponentialPH": "bayessurv:PiecewiseExponentialPH"},
    "bayessurv.models._shot_noise": {"ShotNoiseHazard": "bayessurv:ShotNoiseHazard"},
    "bayessurv.plotting._comparison": {"plot_comparison": "bayessurv.plotting:plot_comparison"},
    "bayessurv.plotting._curves": {name: f"bayessurv.plotting:{name}" for name in ("plot_hazard", "plot_survival")},
    "bayessurv.plotting._parameters": {name: f"bayessurv.plotting:{name}" for name in ("plot_effects", "plot_trace")},
}


class OldModules(MetaPathFinder, Loader):
    """Makes the modules of `MODULES` importable, when pickle asks for one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=not MODULES[name]) if name in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        for name, new in MODULES[module.__name__].items():
            setattr(module, name, resolve_name(new) if isinstance(new, str) else new)
