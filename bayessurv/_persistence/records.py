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
from .._data.time_axis import TimeAxis
from .._posterior.curve_family import CurveFamily
from .._posterior.hazard_draws import Hazards
from .._predictor.linear import LinearTerm
from .._predictor.proportional_link import ProportionalLink

FORMAT_VERSION = 2
VERSION, KIND = "_format_version", "_kind"

# These kinds, and the fields of their dataclasses, are the format.
CLASSES: dict[str, type] = {
    "additive link": AdditiveLink,
    "centring": Centring,
    "curve family": CurveFamily,
    "hazards": Hazards,
    "linear term": LinearTerm,
    "mean wear": MeanWear,
    "proportional link": ProportionalLink,
    "risk sets": RiskSets,
    "shot baseline": ShotBaseline,
    "step baseline": StepBaseline,
    "time axis": TimeAxis,
    "wear baseline": WearBaseline,
}
_KINDS = {cls: kind for kind, cls in CLASSES.items()}


def pack(value: Any) -> Any:
    """The value with each private object in it as a record. Arrays are shared, not copied."""
    if type(value) is tuple:
        return tuple(map(pack, value))
    if type(value) in _KINDS:
        own = {field.name: pack(getattr(value, field.name)) for field in fields(value) if field.init}
        return {KIND: _KINDS[type(value)], VERSION: FORMAT_VERSION, **own}
    if type(value).__module__.startswith("bayessurv.") and "._" in type(value).__module__ and is_dataclass(value):
        raise TypeError(f"{type(value).__name__} has no saved form. Add it to CLASSES in {__name__}.")
    return value


def unpack(value: Any) -> Any:
    """The inverse of `pack`."""
    if type(value) is tuple:
        return tuple(map(unpack, value))
    if isinstance(value, Mapping) and KIND in value and VERSION in value:
        check_version(value[VERSION], value[KIND])
        return CLASSES[value[KIND]](**{name: unpack(value[name]) for name in value if name not in (KIND, VERSION)})
    return value


def check_version(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {what} was saved in format {version}, by a newer bayessurv; this one reads "
            f"formats up to {FORMAT_VERSION}. Upgrade bayessurv to load it."
        )
