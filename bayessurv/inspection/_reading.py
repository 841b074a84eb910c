"""From what a user passes to the estimator at its end, and to the rows as that sees them. The plots read so too."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._data.continued_rows import warn_if_averaging_start_stop_rows
from .._data.pairing import pair_by_position
from .._data.weights import read_weights
from .._posterior.averages import Population
from .._wrappers import unwrap, with_encoded_names
from ..models._base import BayesianSurvivalModel
from ..models._competing import CompetingRisks

Estimator = BayesianSurvivalModel | CompetingRisks

# Never give this advice for a risk or a survival curve: one cause's model alone overstates that cause's incidence.
ADVICE_FOR_ONE_HAZARD = (
    "For one cause's hazard, pass one of its `estimators_`, with X as CompetingRisks itself gets it, and the other "
    "causes as censored."
)


def final_estimator(model: Any, who: str) -> Estimator:
    """With its columns' names, if a pipeline knows them."""
    estimator, _ = unwrap(model)
    if hasattr(estimator, "fit") and not isinstance(estimator, type):
        check_is_fitted(estimator)
    if hasattr(estimator, "cv_results_"):
        raise ValueError(f"{who} needs a search's best model, and this one kept none. Search with refit=True.")
    if not isinstance(estimator, Estimator):
        raise ValueError(
            f"{who} needs a fitted bayessurv estimator, or a pipeline or a search that ends in one, got "
            f"{type(estimator).__name__}."
        )
    return with_encoded_names(model)


def single_cause(model: Any, who: str, advice: str = ADVICE_FOR_ONE_HAZARD) -> BayesianSurvivalModel:
    """Return the final estimator, and refuse `CompetingRisks` with this advice."""
    estimator = final_estimator(model, who)
    if isinstance(estimator, CompetingRisks):
        raise ValueError(f"{who} is for one hazard, and CompetingRisks has several. {advice}")
    return estimator


def causes_of(estimator: Estimator) -> list[BayesianSurvivalModel]:
    return estimator._named_finals() if isinstance(estimator, CompetingRisks) else [estimator]


def by_cause(estimator: Estimator, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """From a table for each of `causes_of`."""
    if isinstance(estimator, CompetingRisks):
        return pd.concat(tables, keys=estimator._causes, names=["cause"])
    return tables[0]


def read_populations(
    model: Any, estimator: Estimator, tables: list[Any], given: Any, sample_weight: Any
) -> tuple[Any, list[Population]]:
    """The hazards, and each table's rows. Without `given`, all are alive at the latest of their origins."""
    given, sample_weight = pair_by_position(tables[0], given=given, sample_weight=sample_weight)
    hazards, rows, alive_at = zip(*(estimator._read_subjects(unwrap(model, X)[1], given) for X in tables), strict=True)
    weights = [read_weights(sample_weight, len(own), "X") for own in rows]
    warn_if_averaging_start_stop_rows(estimator._rows_and_subjects, *(int(np.count_nonzero(own)) for own in weights))
    if given is None:
        latest = np.concatenate(alive_at)[np.concatenate(weights) > 0].max()
        alive_at = tuple(np.full(len(own), latest) for own in rows)
    return hazards[0], [Population.of(*each) for each in zip(rows, alive_at, weights, strict=True)]
