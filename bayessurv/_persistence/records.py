"""Private objects as records: plain dicts, which name a kind and no class, so that any class may move."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from .._baselines.additive.link import AdditiveLink
from .._baselines.shot.centrings import Centring
from .._baselines.shot.curves import ShotBaseline
from .._baselines.step.curves import StepBaseline
from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.prior import MeanWear
from .._data.at_risk import RiskSets
from .._data.labels import LabelColumns
from .._data.mixed_units import MixedUnits
from .._data.time_axis import TimeAxis
from .._posterior.competing import CompetingHazards
from .._posterior.curve_family import CurveFamily
from .._posterior.hazard_draws import Hazards, StratifiedHazards
from .._posterior.split_baseline import SplitBaseline
from .._predictor.frailty import FrailtyTerm
from .._predictor.linear import LinearTerm
from .._predictor.proportional_link import ProportionalLink
from .._predictor.smooth import SmoothTerm
from .._predictor.smooth_basis import SmoothBasis
from .._predictor.time_varying import TimeVaryingTerm

FORMAT_VERSION = 3
VERSION, KIND = "_format_version", "_kind"

# These kinds, and the fields of their dataclasses, are the format.
CLASSES: dict[str, type] = {
    "additive link": AdditiveLink,
    "centring": Centring,
    "competing hazards": CompetingHazards,
    "curve family": CurveFamily,
    "frailty term": FrailtyTerm,
    "hazards": Hazards,
    "label columns": LabelColumns,
    "linear term": LinearTerm,
    "mean wear": MeanWear,
    "mixed units": MixedUnits,
    "proportional link": ProportionalLink,
    "risk sets": RiskSets,
    "shot baseline": ShotBaseline,
    "smooth basis": SmoothBasis,
    "smooth term": SmoothTerm,
    "split baseline": SplitBaseline,
    "step baseline": StepBaseline,
    "stratified hazards": StratifiedHazards,
    "time axis": TimeAxis,
    "time-varying term": TimeVaryingTerm,
    "wear baseline": WearBaseline,
}
_KINDS = {cls: kind for kind, cls in CLASSES.items()}


def pack(value: Any, done: dict[int, Any] | None = None) -> Any:
    """The value with each private object in it as a record. Arrays are shared, not copied.

    An object that occurs twice gets one record, or joblib would write its arrays twice.
    """
    done = {} if done is None else done
    if type(value) is tuple:
        return tuple(pack(each, done) for each in value)
    if type(value) in _KINDS:
        if id(value) not in done:
            own = {field.name: pack(getattr(value, field.name), done) for field in fields(value) if field.init}
            done[id(value)] = {KIND: _KINDS[type(value)], VERSION: FORMAT_VERSION, **own}
        return done[id(value)]
    if type(value).__module__.startswith("bayessurv.") and "._" in type(value).__module__ and is_dataclass(value):
        raise TypeError(f"{type(value).__name__} has no saved form. Add it to CLASSES in {__name__}.")
    return value


def unpack(value: Any, done: dict[int, Any] | None = None) -> Any:
    """The inverse of `pack`."""
    done = {} if done is None else done
    if type(value) is tuple:
        return tuple(unpack(each, done) for each in value)
    if isinstance(value, Mapping) and KIND in value and VERSION in value:
        check_version(value[VERSION], value[KIND])
        if id(value) not in done:
            own = {name: unpack(value[name], done) for name in value if name not in (KIND, VERSION)}
            done[id(value)] = CLASSES[value[KIND]](**own)
        return done[id(value)]
    return value


def check_version(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {what} was saved in format {version}, by a newer bayessurv; this one reads "
            f"formats up to {FORMAT_VERSION}. Upgrade bayessurv to load it."
        )
