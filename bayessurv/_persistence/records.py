"""Private objects as records: plain dicts, which name a kind and no class, so that any class may move."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from .._baselines.additive.link import AdditiveLink
from .._baselines.additive.prior import AdditivePrior
from .._baselines.piecewise.prior import PiecewisePrior
from .._baselines.proportional import ProportionalPrior
from .._baselines.shot.centrings import Centring
from .._baselines.shot.curves import ShotBaseline
from .._baselines.shot.prior import ShotNoisePrior
from .._baselines.step.curves import StepBaseline
from .._baselines.step.prior import JumpPrior
from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.mean_wear import MeanWear
from .._baselines.wear.prior import GammaProcessPrior, WearPrior
from .._input.design import Design
from .._input.labels import LabelColumns
from .._input.recording.mixed_units import MixedUnits
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._posterior.competing import CauseRows, CompetingCurves
from .._posterior.competing_fit import CompetingFit
from .._posterior.curve_family import CurveFamily
from .._posterior.factorised import FactorisedCurves
from .._posterior.fit import Fit
from .._posterior.parameters import Dimension, Parameter
from .._posterior.split_baseline import SplitBaseline
from .._predictor.effects.smooth import SmoothTerm
from .._predictor.effects.smooth_basis import SmoothBasis
from .._predictor.effects.time_varying import TimeVaryingTerm
from .._predictor.frailty.term import FrailtyTerm
from .._predictor.linear.term import LinearTerm
from .._predictor.prior import EffectsBasis, PredictorPrior
from .._predictor.proportional_link import ProportionalLink
from .._risk_sets.at_risk import RiskSets
from .fixed_grid import FixedGridWear

FORMAT_VERSION = 3
VERSION, KIND = "_format_version", "_kind"

# These kinds, and the fields of their dataclasses, are the format.
CLASSES: dict[str, type] = {
    "additive link": AdditiveLink,
    "additive prior": AdditivePrior,
    "cause rows": CauseRows,
    "centring": Centring,
    "competing curves": CompetingCurves,
    "competing fit": CompetingFit,
    "curve family": CurveFamily,
    "design": Design,
    "dimension": Dimension,
    "effects basis": EffectsBasis,
    "factorised curves": FactorisedCurves,
    "fit": Fit,
    "frailty term": FrailtyTerm,
    "gamma process prior": GammaProcessPrior,
    "jump prior": JumpPrior,
    "label columns": LabelColumns,
    "linear term": LinearTerm,
    "mean wear": MeanWear,
    "mixed units": MixedUnits,
    "parameter": Parameter,
    "piecewise prior": PiecewisePrior,
    "predictor prior": PredictorPrior,
    "proportional link": ProportionalLink,
    "proportional prior": ProportionalPrior,
    "risk sets": RiskSets,
    "rows": Rows,
    "shot baseline": ShotBaseline,
    "shot noise prior": ShotNoisePrior,
    "smooth basis": SmoothBasis,
    "smooth term": SmoothTerm,
    "split baseline": SplitBaseline,
    "step baseline": StepBaseline,
    "time axis": TimeAxis,
    "time-varying term": TimeVaryingTerm,
    "wear baseline": WearBaseline,
    "wear baseline on a fixed grid": FixedGridWear,
    "wear prior": WearPrior,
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


def unpack(value: Any, readers: Mapping[str, Callable[..., Any]] = CLASSES, done: dict[int, Any] | None = None) -> Any:
    """The inverse of `pack`. An older format has other `readers` for some kinds."""
    done = {} if done is None else done
    if type(value) is tuple:
        return tuple(unpack(each, readers, done) for each in value)
    if isinstance(value, Mapping) and KIND in value and VERSION in value:
        check_version(value[VERSION], value[KIND])
        if id(value) not in done:
            own = {name: unpack(value[name], readers, done) for name in value if name not in (KIND, VERSION)}
            done[id(value)] = readers[value[KIND]](**own)
        return done[id(value)]
    return value


def check_version(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {what} was saved in format {version}, by a newer bayessurv; this one reads "
            f"formats up to {FORMAT_VERSION}. Upgrade bayessurv to load it."
        )
