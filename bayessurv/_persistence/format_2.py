"""Reading format 2, and format 1 once `format_1` has brought it that far.

Its estimators had many private attributes in place of a `Fit`, and their priors as dicts. Its rows were matrices, with
the code of the frailty group and then that of the stratum after the covariates.
"""

from dataclasses import fields, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._baselines.additive.prior import AdditivePrior, term_dimension
from .._baselines.piecewise.prior import PiecewisePrior
from .._baselines.proportional import ProportionalPrior
from .._baselines.shot.curves import ShotBaseline
from .._baselines.shot.prior import ShotNoisePrior
from .._baselines.step.prior import JumpPrior
from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.prior import GammaProcessPrior, WearPrior
from .._input.design import Design
from .._input.labels import LabelColumns
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .._posterior.competing import CauseRows, CompetingCurves
from .._posterior.competing_fit import CompetingFit
from .._posterior.curve_family import CurveFamily
from .._posterior.factorised import FactorisedCurves
from .._posterior.fit import Fit
from .._posterior.link import Link
from .._posterior.model_prior import ModelPrior
from .._posterior.parameters import Dimension, Parameter
from .._predictor.frailty.term import FrailtyTerm
from .._predictor.prior import EffectsBasis, PredictorPrior
from .._predictor.proportional_link import ProportionalLink
from .fixed_grid import FixedGridWear
from .records import CLASSES, unpack

State = dict[str, Any]
_PRIVATE = {
    "_axis", "_causes", "_censored", "_contrasts", "_covariate_free", "_hazards", "_label_columns",
    "_priors_by_stratum", "_ranges", "_term_scores", "_typical_row", "_units",
}  # fmt: skip
# Each baseline, by an argument that no later one in this table has.
_BASELINES: dict[str, type] = {
    "trend": JumpPrior, "prior_mean": ShotNoisePrior, "theta": GammaProcessPrior, "sigma": WearPrior,
    "intervals": PiecewisePrior,
}  # fmt: skip


def upgrade_estimator(state: State, class_name: str) -> State:
    """Return the attributes with a fit in place of the private ones. An unfitted estimator has none of those."""
    upgraded = {name: value for name, value in state.items() if name not in _PRIVATE}
    if "_causes" in state:
        upgraded["_fitted"] = CompetingFit(state["estimators_"], state["_causes"], state["_censored"], state["_axis"])
    elif "_hazards" in state:
        upgraded["_fitted"] = _fit(state, class_name)
    elif "n_features_in_" in state:  # the estimator inside a truth, which had only read its columns
        upgraded["_design_of_truth"] = _design(state, class_name)
        del upgraded["n_features_in_"]
    return upgraded


class TrueSurvival:
    """The function inside an old truth's ``survival``, which is a `partial` of an estimator and two records."""

    def __init__(self, from_prior: Any) -> None:
        self._from_prior = from_prior

    def __call__(self, model: Any, hazards: Any, axis: Any, X: Any, times: Any) -> np.ndarray:
        rows, curves = model._design_of_truth.read(X), unpack(hazards, READERS)
        return curves.predictive(rows, np.zeros(len(rows)), unpack(axis, READERS).read(times), "survival")

    def __reduce__(self) -> tuple:
        return getattr, (self._from_prior, "_survival")


def _design(state: State, class_name: str) -> Design:
    design = Design(class_name, state["n_features_in_"], feature_names=state.get("feature_names_in_"))
    if not (old := state.get("_label_columns")):
        return design
    strata, groups = (
        LabelColumns(positions, [old.names[at] for at in positions], seen)
        for positions, seen in ((old.of_strata, old.strata), (old.of_frailty, old.groups))
    )
    return replace(design, columns=old.columns, strata=strata, groups=groups)


def _fit(state: State, class_name: str) -> Fit:
    design, curves = _design(state, class_name), state["_hazards"]
    centre = np.atleast_2d(state["_typical_row"])[0, : len(design.names)]
    design = replace(design, centre=centre, ranges=state["_ranges"], covariate_free=state["_covariate_free"])
    prior: ModelPrior
    if "_contrasts" in state:
        link = replace(curves.link, contrasts=state["_contrasts"], term_scores=state["_term_scores"])
        curves, prior = replace(curves, link=link), _filled(AdditivePrior, state | state["priors_"] | {"link": link})
    else:
        prior = _proportional_prior(state, design, curves)
    dims = _dimensions(state, design, curves.link)
    parameters = tuple(
        Parameter(
            name, draws, dims(name), in_summary=name not in ("frailty", "coef_by_time"), log_ratios=name == "coef"
        )
        for name, draws in state["posterior_"].items()
    )
    return Fit(design, curves, state["_axis"], parameters, prior)


def _filled(cls: Any, values: State) -> Any:
    return cls(**{field.name: values[field.name] for field in fields(cls) if field.name in values})


def _proportional_prior(state: State, design: Design, curves: Any) -> ProportionalPrior:
    """The arguments may have been set anew since the fit, so they only fill in what the saved priors lack."""
    cls, link = next(cls for name, cls in _BASELINES.items() if name in state), curves.link
    derived: State = {"cuts": state.get("cuts_")}
    if cls is GammaProcessPrior:
        derived["unit"] = curves.baselines[0].unsplit.mean_wear.unit
    each = [state | derived | priors for priors in state["_priors_by_stratum"]]
    linear = link.linear
    smooth: tuple[Any, Any] = (link.smooth.basis, link.smooth.stratum_offsets) if link.smooth else (None, None)
    basis = EffectsBasis(
        state["_units"], linear.stratum_offsets, *smooth, link.varying_columns, design.groups.coordinates
    )
    predictor = _filled(PredictorPrior, each[0] | {"center": linear.centre, "basis": basis})
    return ProportionalPrior(tuple(_filled(cls, values) for values in each), predictor)


def _dimensions(state: State, design: Design, link: Link) -> Any:
    """Return a function from the name of an entry of `posterior_` to its dimensions."""
    if not isinstance(link, ProportionalLink):
        terms = term_dimension(state["priors_"]["monotonic_cst"])
        return lambda name: (terms,) if name == "n_jumps" else ()
    varying = Dimension.of_columns("varying_feature", link.varying_columns)
    of_terms = {
        "coef": (Dimension.of_columns("feature", range(len(design.names))),),
        "coef_by_time": (varying, Dimension("time_piece", [*range(len(link.cuts) + 1)])),
        "frailty": (Dimension("group", design.groups.coordinates),),
        "smooth_scale": (Dimension.of_columns("smooth_feature", link.smooth_columns),),
        "time_scale": (varying,),
        "coef_scale": (),
        "frailty_scale": (),
    }
    shock_times = sorted(state["priors_"].get("known_shocks", {}))
    of_baseline = {
        "rates": (Dimension("piece", [*map(str, range(len(state.get("cuts_", ())) + 1))]),),
        "known_shocks": (Dimension("shock_time", [f"{time:.15g}" for time in shock_times]),),
    }
    strata = (Dimension("stratum", design.strata.coordinates),) if design.strata else ()
    return lambda name: of_terms.get(name, strata + of_baseline.get(name, ()))


def _rows(X: np.ndarray, link: Link) -> Rows:
    """The link knows how many columns are covariates, and whether the next has the groups."""
    if not (isinstance(link, ProportionalLink) and link.terms):
        return Rows.unlabelled(X)
    n_covariates = len(link.linear.centre)
    rows = Rows.unlabelled(np.ascontiguousarray(X[:, :n_covariates]))
    codes = list(X[:, n_covariates:].T.astype(np.int64))
    if any(isinstance(term, FrailtyTerm) for term in link.terms):
        rows = replace(rows, groups=codes.pop(0))
    return replace(rows, strata=codes[0].astype(np.intp)) if codes else rows


def _curve_family(hazards: Any, X: np.ndarray, axis: TimeAxis, **others: Any) -> CurveFamily:
    if isinstance(hazards, FactorisedCurves):
        return CurveFamily(hazards, _rows(X, hazards.link), axis=axis, **others)
    tables = zip(np.split(X, hazards.first_column[1:], axis=1), hazards.causes, strict=True)
    rows = CauseRows.of([_rows(table, curves.link) for table, curves in tables])
    return CurveFamily(CompetingCurves(hazards.causes, axis), rows, axis=axis, **others)


def _wear_baseline(X: np.ndarray, **others: Any) -> WearBaseline:
    cls = WearBaseline if others.get("vectorised") or others["mean_wear"].sigma else FixedGridWear
    return cls(rows=_rows(X, others["link"]), **others)


def _shot_baseline(**old: Any) -> ShotBaseline:
    without_known: State = {"known_times": np.empty(0), "known_sizes": np.empty((0, 0))}
    return ShotBaseline(**without_known | old)


READERS: dict[str, Any] = CLASSES | {
    "competing hazards": SimpleNamespace,
    "curve family": _curve_family,
    "frailty term": lambda column, **others: FrailtyTerm(**others),
    "hazards": lambda baseline, link: FactorisedCurves((baseline,), link),
    "label columns": SimpleNamespace,
    "shot baseline": _shot_baseline,
    "stratified hazards": FactorisedCurves,
    "wear baseline": _wear_baseline,
}
