"""The reader of format 2, which release 0.2 wrote. It also reads format 1, once format_1.py has converted that.

A file stores each private object as a *record*: a dict of its fields, with a string for its kind. `READERS` builds the
current object for each kind. Format 2 differs from the current format in three main ways:

- A fitted estimator had many private attributes, where it now has one `Fit`, in its attribute `_fitted`.
- Its priors were dicts of arguments, where they are now dataclasses.
- Rows of X were a matrix, where they are now `Rows`. The covariates came first, then the code of the frailty group if
  the model had frailties, and then the code of the stratum if it had strata.

The *link* of a model turns a row's covariates into the factors that multiply the baseline hazard. The *code* of a
stratum or a frailty group is its index among the sorted labels. What format 2 called "hazards" are now
`FactorisedCurves`: the posterior draws of the baseline hazards, with the link.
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

# The attributes of a saved object, by name.
State = dict[str, Any]
# The private attributes of an estimator in format 2, which `_fitted` replaces.
_OLD_PRIVATE_ATTRIBUTES = {
    "_axis", "_causes", "_censored", "_contrasts", "_covariate_free", "_hazards", "_label_columns",
    "_priors_by_stratum", "_ranges", "_term_scores", "_typical_row", "_units",
}  # fmt: skip
# The arguments that format 2 lacked, with the values that give its behaviour.
_NEW_ARGUMENTS = {"formula": None, "missing": "raise"}
# Format 2 also lacked these arguments, which only the proportional-hazards models with a hazard rate have.
_ARGUMENTS_OF_RATES = {"background": None, "cure": False, "cure_scale": "auto", "external": None, "trees": 0}
# The class of a model's baseline prior is recognised by an argument of the estimator. The first key here that is among
# the arguments decides. The order matters, since GammaWearPH has both "sigma" and "intervals".
_PRIOR_CLASS_BY_ARGUMENT: dict[str, type] = {
    "trend": JumpPrior, "prior_mean": ShotNoisePrior, "theta": GammaProcessPrior, "sigma": WearPrior,
    "intervals": PiecewisePrior,
}  # fmt: skip


def upgrade_estimator(state: State, class_name: str) -> State:
    """Return an estimator's attributes in the current format, with `_fitted` in place of the old private attributes.

    An estimator that has never seen data has no private attributes, and only gains the arguments that it lacks.
    """
    upgraded = {name: value for name, value in state.items() if name not in _OLD_PRIVATE_ATTRIBUTES}
    # Every estimator but `CompetingRisks` has `n_draws`.
    if "n_draws" in state:
        upgraded = _NEW_ARGUMENTS | upgraded
    # The saved draws keep the tail that they had, which is "prior". Only a new fit resolves "auto" afresh.
    if "n_draws" in state and _prior_class(state) in (JumpPrior, PiecewisePrior):
        upgraded["tail"] = "auto"
    if "n_draws" in state and _prior_class(state) in (JumpPrior, PiecewisePrior, ShotNoisePrior):
        upgraded |= _ARGUMENTS_OF_RATES
    if "n_draws" in state and _prior_class(state) is PiecewisePrior:
        upgraded |= {"robust": False, "cluster": None}
    if "n_draws" in state and _prior_class(state) is WearPrior:
        upgraded["coupling"] = None
    if "_causes" in state:
        upgraded["_fitted"] = CompetingFit(state["estimators_"], state["_causes"], state["_censored"], state["_axis"])
    elif "_hazards" in state:
        upgraded["_fitted"] = _fit(state, class_name)
    elif "n_features_in_" in state:
        # This is the estimator inside a saved true survival function: see `TrueSurvival`. It was never fitted, and had
        # only read the columns of X.
        upgraded["_design_of_truth"] = _design(state, class_name)
        del upgraded["n_features_in_"]
    return upgraded


class TrueSurvival:
    """The code behind the true survival function that `simulate.from_prior` returned in formats 1 and 2.

    That function, ``truth.survival``, gives the survival under the hazards from which the data were simulated. It was
    saved as a `functools.partial` of this callable with three arguments: an estimator that can read X, the record of
    those hazards, and the record of the time axis.

    The argument `from_prior` is the function `simulate.from_prior`. An instance of this class is stored as that
    function's attribute `_survival`, where pickle looks for it.
    """

    def __init__(self, from_prior: Any) -> None:
        self._from_prior = from_prior

    def __call__(self, model: Any, hazards: Any, axis: Any, X: Any, times: Any) -> np.ndarray:
        """Return the true survival of the rows of `X` from time zero, as an array (rows, times)."""
        rows, curves = model._design_of_truth.read(X), unpack(hazards, READERS)
        return curves.predictive(rows, np.zeros(len(rows)), unpack(axis, READERS).read(times), "survival")

    def __reduce__(self) -> tuple:
        """Have pickle save this object as `from_prior._survival`, so that a file names no private module."""
        return getattr, (self._from_prior, "_survival")


def _design(state: State, class_name: str) -> Design:
    """Return the `Design`, the object that turns a user's X into `Rows`, from the estimator's old attributes."""
    design = Design(class_name, state["n_features_in_"], feature_names=state.get("feature_names_in_"))
    if not (old := state.get("_label_columns")):
        return design
    strata, groups = (
        LabelColumns(positions, [old.names[position] for position in positions], seen)
        for positions, seen in ((old.of_strata, old.strata), (old.of_frailty, old.groups))
    )
    return replace(design, columns=old.columns, strata=strata, groups=groups)


def _fit(state: State, class_name: str) -> Fit:
    """Return the `Fit` of a model of one hazard, from the estimator's old attributes."""
    design = _design(state, class_name)
    curves = state["_hazards"]
    centre = np.atleast_2d(state["_typical_row"])[0, : len(design.names)]
    design = replace(design, centre=centre, ranges=state["_ranges"], covariate_free=state["_covariate_free"])
    prior: ModelPrior
    if "_contrasts" in state:
        # This is the additive model, MonotoneAalen. Two of its attributes belong to its link in the current format.
        link = replace(curves.link, contrasts=state["_contrasts"], term_scores=state["_term_scores"])
        curves = replace(curves, link=link)
        prior = _dataclass_from(AdditivePrior, state | state["priors_"] | {"link": link})
    else:
        prior = _proportional_prior(state, design, curves)
    dims = _dimensions_lookup(state, design, curves.link)
    parameters = tuple(
        Parameter(
            name, draws, dims(name), in_summary=name not in ("frailty", "coef_by_time"), log_ratios=name == "coef"
        )
        for name, draws in state["posterior_"].items()
    )
    return Fit(design, curves, state["_axis"], parameters, prior)


def _prior_class(state: State) -> type | None:
    """Return the class of the estimator's baseline prior, or None for the additive model."""
    return next((cls for name, cls in _PRIOR_CLASS_BY_ARGUMENT.items() if name in state), None)


def _dataclass_from(cls: Any, values: State) -> Any:
    """Return an instance of the dataclass `cls`, made from those entries of `values` that name its fields."""
    return cls(**{field.name: values[field.name] for field in fields(cls) if field.name in values})


def _proportional_prior(state: State, design: Design, curves: Any) -> ProportionalPrior:
    """Return the prior with which a proportional-hazards model was fitted, with a baseline prior for each stratum.

    The values come from `_priors_by_stratum`, which was stored by the fit. The estimator's arguments only fill in what
    that lacks, because the user may have changed them since.
    """
    cls = _prior_class(state)
    link = curves.link
    derived: State = {"cuts": state.get("cuts_")}
    if cls is GammaProcessPrior:
        derived["unit"] = curves.baselines[0].unsplit.mean_wear.unit
    values_by_stratum = [state | derived | priors for priors in state["_priors_by_stratum"]]
    linear = link.linear
    smooth: tuple[Any, Any] = (link.smooth.basis, link.smooth.stratum_offsets) if link.smooth else (None, None)
    basis = EffectsBasis(
        state["_units"], linear.stratum_offsets, *smooth, link.varying_columns, design.groups.coordinates
    )
    predictor = _dataclass_from(PredictorPrior, values_by_stratum[0] | {"center": linear.centre, "basis": basis})
    return ProportionalPrior(tuple(_dataclass_from(cls, values) for values in values_by_stratum), predictor)


def _dimensions_lookup(state: State, design: Design, link: Link) -> Any:
    """Return a function that takes the name of an array in `posterior_`, and gives the array's labelled axes.

    The first two axes, for chains and draws, are left out.
    """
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
    # `of_terms` covers the parameters of the log relative risk. Any other parameter belongs to the baseline, and so has
    # a first axis for the strata if there are any.
    return lambda name: of_terms.get(name, strata + of_baseline.get(name, ()))


def _rows(X: np.ndarray, link: Link) -> Rows:
    """Return the `Rows` that an old matrix stands for.

    The link tells how many columns are covariates, and whether the next column has the codes of frailty groups.
    """
    if not (isinstance(link, ProportionalLink) and link.terms):
        return Rows.unlabelled(X)
    n_covariates = len(link.linear.centre)
    rows = Rows.unlabelled(np.ascontiguousarray(X[:, :n_covariates]))
    codes = list(X[:, n_covariates:].T.astype(np.int64))
    if any(isinstance(term, FrailtyTerm) for term in link.terms):
        rows = replace(rows, groups=codes.pop(0))
    return replace(rows, strata=codes[0].astype(np.intp)) if codes else rows


def _curve_family(hazards: Any, X: np.ndarray, axis: TimeAxis, **other_fields: Any) -> CurveFamily:
    """Return the state that the predicted curves of one call share, from the fields of its old record."""
    if isinstance(hazards, FactorisedCurves):
        return CurveFamily(hazards, _rows(X, hazards.link), axis=axis, **other_fields)
    # Under competing risks, X had the causes' matrices side by side, and cause k's began at first_column[k].
    tables = zip(np.split(X, hazards.first_column[1:], axis=1), hazards.causes, strict=True)
    rows = CauseRows.of([_rows(table, curves.link) for table, curves in tables])
    return CurveFamily(CompetingCurves(hazards.causes, axis), rows, axis=axis, **other_fields)


def _wear_baseline(X: np.ndarray, **other_fields: Any) -> WearBaseline:
    """Return the draws of a gamma-process baseline, from the fields of its old record.

    Format 1 lacked two features: the flag `vectorised`, for simulating the process in many draws at once, and a
    non-zero `sigma`, which gives a generalised gamma process. A record that uses neither becomes a `FixedGridWear`.
    That class integrates on the grid of times of format 1, so that restricted mean survival times stay as they were.
    """
    cls = WearBaseline if other_fields.get("vectorised") or other_fields["mean_wear"].sigma else FixedGridWear
    return cls(rows=_rows(X, other_fields["link"]), **other_fields)


def _shot_baseline(**old: Any) -> ShotBaseline:
    """Return the draws of a shot-noise baseline. A record without shocks at known times gets empty arrays for them."""
    without_known: State = {"known_times": np.empty(0), "known_sizes": np.empty((0, 0))}
    return ShotBaseline(**without_known | old)


# For each kind of record, the callable that builds the object from the record's fields. Two kinds are read into a
# `SimpleNamespace`, which only holds their fields until `_curve_family` or `_design` converts them. The old field
# `column` of a frailty term is no longer needed, and is dropped.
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
