"""The reader of files in format 1, which release 0.1 wrote. It converts their contents to format 2.

A pickle of format 1 names each class by the private module that held it, and most of those modules no longer exist. So
`OldModules` makes them importable from the table `MODULES`. A public class is simply found under its old name. A
private class is replaced by a *stand-in*, which turns the old object into a *record* of format 2: a dict of the
object's fields, with a string for its kind and the number of the format. format_2.py takes over from there.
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

# The attributes of a saved object, by name.
Fields = dict[str, Any]


def upgrade_estimator(state: Fields) -> Fields:
    """Return an estimator's attributes in format 2, given its attributes in format 1.

    The class of the estimator is recognised by the names of its arguments. Arguments that format 1 lacked get the
    values that reproduce the old behaviour. The estimator's private objects have already become records while being
    unpickled. If such a record lacks a newer field, that field's default reproduces the old behaviour.

    A fitted estimator gets an empty table of MCMC acceptance rates, `acceptance_`. It also gets infinite ranges for its
    training covariates, so that it never warns of a row outside them.
    """
    # JumpHazard and MonotoneAalen, or a user's subclass of either, had jump times that were uniform under the prior.
    if "trend" in state or "monotonic_cst" in state:
        state = state | {"jump_times": "uniform"}
    # JumpHazard, MonotoneAalen, ShotNoiseHazard and PiecewiseExponentialPH took event times as exact, not as rounded.
    if state.keys() & {"trend", "monotonic_cst", "prior_mean"} or ("intervals" in state and "c" not in state):
        state = state | {"resolution": 0}
    # Only ShotNoiseHazard has the argument `prior_mean`.
    if "prior_mean" in state:
        state = {"known_shocks": None} | state
    # Only GammaWearPH has both `intervals` and `c`.
    if "intervals" in state and "c" in state:
        state = {"sigma": 0.0} | state
    # The five models with proportional hazards have the argument `coef_scale`.
    if "coef_scale" in state:
        state = dict.fromkeys(["strata", "frailty", "smooth", "time_varying"]) | {"coef_mean": 0.0} | state
        state = dict.fromkeys(["frailty_scale", "time_cuts", "time_scale"], "auto") | state
    if "posterior_" not in state:
        return state
    n_chains = len(next(iter(state["posterior_"].values())))
    ranges = np.repeat([[-np.inf], [np.inf]], state["n_features_in_"], axis=1)
    if "coef_scale" in state:
        # Drawing from the model's prior needs these attributes. `_units` has a number for each column, which is used
        # only if the scale of the coefficients' prior is set by a rule that learns it from the data. Format 1 had no
        # such rule, so zeros will do.
        zeros = np.zeros(state["n_features_in_"])
        priors = state["priors_"] | {"jump_times": "uniform", "coef_mean": zeros, "sigma": 0.0}
        state = state | {"_priors_by_stratum": (priors,), "_units": zeros}
    return state | {"acceptance_": ({}, n_chains), "_ranges": ranges}


def _record(kind: str, fields: Fields) -> Fields:
    """Return a record of format 2 with this kind and these fields."""
    return {KIND: kind, VERSION: 2, **fields}


def _stand_in(kind: str, convert_fields: Callable[[Fields], Fields] = dict) -> type:
    """Return a class that pickle can use in place of an old private class, and whose instances become records.

    `convert_fields` turns the old object's attributes into the fields of a record of this `kind`.
    """

    class StandIn(UserDict):
        """A mapping that holds the record once it is unpickled, and is pickled again as a plain dict.

        It subclasses `UserDict` because pickle's protocols 0 and 1 could not create a subclass of dict here.
        """

        def __setstate__(self, fields: Fields) -> None:
            self.data = _record(kind, convert_fields(dict(fields)))

        def __reduce__(self) -> tuple:
            return dict, (self.data,)

    return StandIn


def _curve_family(old: Fields) -> Fields:
    """Convert the state that the predicted curves of one call share. In format 1 all curves started at time zero."""
    return {name: old[name] for name in ("hazards", "X", "kind", "axis", "grid")} | {"given": np.zeros(len(old["X"]))}


def _proportional_link(old: Fields) -> Fields:
    """Convert the *link*, which is the map from covariates to relative risks.

    In format 2 the log relative risk is a sum of terms. Format 1 had only the linear term.
    """
    return {"terms": (_record("linear term", old),)}


def _risk_sets(old: Fields) -> Fields:
    """Convert the risk sets, which counted events for each time in format 1, and count them for each row in format 2.

    A *cell* is the stretch between two consecutive distinct times in the data, and `n_events` has the number of events
    at the end of each cell. Row i leaves at the end of cell stop[i] - 1, and the rows are sorted by `stop`. Among the
    rows that left in one cell, those with an event came first. Every row had a weight of one.
    """
    stop, n_events = old["stop"], old.pop("n_events")
    place_in_cell = np.arange(len(stop)) - np.searchsorted(stop, stop)
    event_counts = (place_in_cell < n_events[stop - 1]).astype(np.intp)
    return old | {"event_counts": event_counts, "weights": np.ones_like(event_counts)}


def _step_baseline(old: Fields) -> Fields:
    """Convert the draws of a step-function hazard, whose field `calm` is called `concentration` in format 2."""
    return {"concentration" if name == "calm" else name: value for name, value in old.items()}


def _wear_baseline(old: Fields) -> Fields:
    """Convert the draws of a gamma-process baseline, which needs the relative risks of the training rows.

    Format 1 stored the coefficients and the centred training columns. Format 2 stores the rows X and a link, which
    computes exp((X - centre) @ coef). The old columns are centred already, so the new `centre` is zero.
    """
    coef, columns = old.pop("coef"), old.pop("columns")
    link = _record("proportional link", _proportional_link({"centre": np.zeros(len(columns)), "coef": coef}))
    return old | {"link": link, "X": np.ascontiguousarray(columns.T)}


# For each old module, what each of its old names stands for: either a stand-in class, or a string "module:name" that
# gives the object's public name. Python finds a real module before it looks here, so no real module may ever again take
# the name of a module that has a stand-in.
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
    """An import hook that creates a module of `MODULES` when pickle asks for it and no real module has that name."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        # An entry without names is a package, which exists only so that the modules inside it can be imported.
        return ModuleSpec(name, self, is_package=not MODULES[name]) if name in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        for name, replacement in MODULES[module.__name__].items():
            setattr(module, name, resolve_name(replacement) if isinstance(replacement, str) else replacement)
