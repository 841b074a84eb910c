"""The conversion of private objects to and from the records that are pickled in their place.

A *record* is a plain dict with the fields of a dataclass, the number of the format, and a *kind*, which is a string
that stands for the class. A saved file thus names no private class, and any such class may be moved or renamed.
"""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from .._baselines.additive.link import AdditiveLink
from .._baselines.additive.prior import AdditivePrior
from .._baselines.lifetimes.cure import CurePrior
from .._baselines.piecewise.prior import PiecewisePrior
from .._baselines.profiled.prior import ProfiledPrior
from .._baselines.proportional import ProportionalPrior
from .._baselines.shot.centrings import Centring
from .._baselines.shot.curves import ShotBaseline
from .._baselines.shot.prior import ShotNoisePrior
from .._baselines.step.curves import StepBaseline
from .._baselines.step.prior import JumpPrior
from .._baselines.tail.curves import TailedBaseline
from .._baselines.wear.coupled_curves import CoupledCurves, CoupledWear
from .._baselines.wear.coupled_prior import CoupledPrior
from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.mean_wear import MeanWear
from .._baselines.wear.prior import GammaProcessPrior, WearPrior
from .._input.background import RateColumn, TableLookup
from .._input.completions import Completions
from .._input.cure import CureCovariates
from .._input.design import Design
from .._input.donors import Donors
from .._input.formula.encoding import Encoding
from .._input.formula.parts import Part
from .._input.formula.terms import FormulaTerm
from .._input.labels import LabelColumns
from .._input.recording.mixed_units import MixedUnits
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._input.variables import Variable
from .._input.waning import WaningDesign
from .._posterior.background import BackgroundCurves, NetCurvesWithRates
from .._posterior.competing import CauseRows, CompetingCurves
from .._posterior.competing_fit import CompetingFit
from .._posterior.cure import CureCurves
from .._posterior.curve_family import CurveFamily
from .._posterior.factorised import FactorisedCurves
from .._posterior.fit import Fit
from .._posterior.no_baselines import CurvesWithoutBaselines
from .._posterior.parameters import Dimension, Parameter
from .._posterior.split_baseline import SplitBaseline
from .._posterior.waning import WaningCurves
from .._predictor.effects.smooth import SmoothTerm
from .._predictor.effects.smooth_basis import SmoothBasis
from .._predictor.effects.time_varying import TimeVaryingTerm
from .._predictor.frailty.term import FrailtyTerm
from .._predictor.linear.term import LinearTerm
from .._predictor.prior import EffectsBasis, PredictorPrior
from .._predictor.proportional_link import ProportionalLink
from .._predictor.trees.bins import Bins
from .._predictor.trees.term import ForestTerm, TimedForestTerm
from .._risk_sets.at_risk import RiskSets
from .fixed_grid import FixedGridWear

# The number of the format that this release writes.
FORMAT_VERSION = 3
# The key under which a record, or the state of an estimator or a curve, has the number of its format.
VERSION = "_format_version"
# The key under which a record has its kind.
KIND = "_kind"

# The class of each kind of record. These kinds and the field names of their dataclasses are part of the saved format,
# so changing one needs a new format.
CLASSES: dict[str, type] = {
    "additive link": AdditiveLink,
    "additive prior": AdditivePrior,
    "background curves": BackgroundCurves,
    "bins": Bins,
    "cause rows": CauseRows,
    "centring": Centring,
    "competing curves": CompetingCurves,
    "competing fit": CompetingFit,
    "completions": Completions,
    "coupled curves": CoupledCurves,
    "coupled prior": CoupledPrior,
    "coupled wear": CoupledWear,
    "cure covariates": CureCovariates,
    "cure curves": CureCurves,
    "cure prior": CurePrior,
    "curve family": CurveFamily,
    "curves without baselines": CurvesWithoutBaselines,
    "design": Design,
    "dimension": Dimension,
    "donors": Donors,
    "effects basis": EffectsBasis,
    "encoding": Encoding,
    "factorised curves": FactorisedCurves,
    "fit": Fit,
    "forest term": ForestTerm,
    "formula part": Part,
    "formula term": FormulaTerm,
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
    "profiled prior": ProfiledPrior,
    "proportional link": ProportionalLink,
    "proportional prior": ProportionalPrior,
    "rate column": RateColumn,
    "risk sets": RiskSets,
    "rows": Rows,
    "shot baseline": ShotBaseline,
    "shot noise prior": ShotNoisePrior,
    "smooth basis": SmoothBasis,
    "smooth term": SmoothTerm,
    "split baseline": SplitBaseline,
    "step baseline": StepBaseline,
    "table lookup": TableLookup,
    "tailed baseline": TailedBaseline,
    "time axis": TimeAxis,
    "time-varying term": TimeVaryingTerm,
    "timed forest term": TimedForestTerm,
    "unadded background": NetCurvesWithRates,
    "variable": Variable,
    "waning curves": WaningCurves,
    "waning design": WaningDesign,
    "wear baseline": WearBaseline,
    "wear baseline on a fixed grid": FixedGridWear,
    "wear prior": WearPrior,
}
_KINDS = {cls: kind for kind, cls in CLASSES.items()}


def pack(value: Any, memo: dict[int, Any] | None = None) -> Any:
    """Return `value` with each object of a class in `CLASSES` replaced by a record. Arrays are shared, not copied.

    Such objects are also replaced inside tuples and inside each other's fields, but not inside lists or dicts. The
    recursive calls share `memo`, which has the records already made, by the `id` of their objects. So an object that
    occurs twice gets one record, and joblib does not write its arrays twice. A private dataclass that is missing from
    `CLASSES` raises a TypeError.
    """
    memo = {} if memo is None else memo
    if type(value) is tuple:
        return tuple(pack(item, memo) for item in value)
    if type(value) in _KINDS:
        if id(value) not in memo:
            packed_fields = {
                field.name: pack(getattr(value, field.name), memo) for field in fields(value) if field.init
            }
            memo[id(value)] = {KIND: _KINDS[type(value)], VERSION: FORMAT_VERSION, **packed_fields}
        return memo[id(value)]
    if type(value).__module__.startswith("bayessurv.") and "._" in type(value).__module__ and is_dataclass(value):
        raise TypeError(f"{type(value).__name__} has no saved form. Add it to CLASSES in {__name__}.")
    return value


def unpack(value: Any, readers: Mapping[str, Callable[..., Any]] = CLASSES, memo: dict[int, Any] | None = None) -> Any:
    """Return `value` with each record replaced by its object, which undoes `pack`.

    `readers` has, for each kind, the callable that builds the object from the fields. An older format needs other
    readers for some kinds. The recursive calls share `memo`, which has the objects already made, by the `id` of their
    records, so that a record that occurs twice gives one object.
    """
    memo = {} if memo is None else memo
    if type(value) is tuple:
        return tuple(unpack(item, readers, memo) for item in value)
    if isinstance(value, Mapping) and KIND in value and VERSION in value:
        check_version(value[VERSION], value[KIND])
        if id(value) not in memo:
            unpacked_fields = {
                name: unpack(value[name], readers, memo) for name in value if name not in (KIND, VERSION)
            }
            memo[id(value)] = readers[value[KIND]](**unpacked_fields)
        return memo[id(value)]
    return value


def check_version(version: int, what: str) -> None:
    """Raise a ValueError if the format `version` is newer than this release can read. `what` names the saved object."""
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {what} was saved in format {version}, by a newer bayessurv; this one reads "
            f"formats up to {FORMAT_VERSION}. Upgrade bayessurv to load it."
        )
