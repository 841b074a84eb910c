"""From what a user passes to the fit at its end, and to the rows as that sees them. The plots read so too."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._checks.continued_rows import warn_if_averaging_start_stop_rows
from .._input.pairing import pair_by_position
from .._input.weights import read_weights
from .._posterior.averages import Population
from .._posterior.fit import Fit, Fitted, stored_fit
from .._predictor.proportional_link import ProportionalLink
from .._wrappers import encoded_names, unwrap

# Never give this advice for a risk or a survival curve: one cause's model alone overstates that cause's incidence.
ADVICE_FOR_ONE_HAZARD = (
    "For one cause's hazard, pass one of its `estimators_`, with X as CompetingRisks itself gets it, and the other "
    "causes as censored."
)


def fit_of(model: Any, who: str) -> Fitted:
    """Return the final estimator's fit, with its columns' names if a pipeline knows them."""
    estimator, _ = unwrap(model)
    if hasattr(estimator, "fit") and not isinstance(estimator, type):
        check_is_fitted(estimator)
    if hasattr(estimator, "cv_results_"):
        raise ValueError(f"{who} needs a search's best model, and this one kept none. Search with refit=True.")
    if not (fit := stored_fit(estimator)):
        raise ValueError(
            f"{who} needs a fitted bayessurv estimator, or a pipeline or a search that ends in one, got "
            f"{type(estimator).__name__}."
        )
    return fit.with_names(encoded_names(model))


def single_fit(model: Any, who: str, advice: str = ADVICE_FOR_ONE_HAZARD) -> Fit:
    """Return the fit of a model with one hazard, and refuse `CompetingRisks` with this advice."""
    return fit_of(model, who).single(who, advice)


def proportional_link(fit: Fit, who: str, why_not_additive: str) -> ProportionalLink:
    if not isinstance(link := fit.curves.core.link, ProportionalLink):
        raise ValueError(f"{who} cannot handle {fit.name}: an additive model {why_not_additive}")
    return link


def read_populations(model: Any, fit: Fitted, tables: list[Any], given: Any, sample_weight: Any) -> list[Population]:
    """Return each table's rows. Without `given`, all are alive at the latest of their origins."""
    given, sample_weight = pair_by_position(tables[0], given=given, sample_weight=sample_weight)
    rows, alive_at = zip(*(fit.read_subjects(unwrap(model, X)[1], given) for X in tables), strict=True)
    weights = [read_weights(sample_weight, len(own), "X") for own in rows]
    warn_if_averaging_start_stop_rows(fit.rows_and_subjects, *(int(np.count_nonzero(own)) for own in weights))
    if given is None:
        latest = np.concatenate(alive_at)[np.concatenate(weights) > 0].max()
        alive_at = tuple(np.full(len(own), latest) for own in rows)
    return [Population.of(*each) for each in zip(rows, alive_at, weights, strict=True)]
