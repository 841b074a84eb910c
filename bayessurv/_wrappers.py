"""Reaching the estimator inside a pipeline or a search, which forward few of its methods."""

from typing import Any

from sklearn import config_context, get_config
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object


def unwrap(model: Any, X: Any = None) -> tuple[Any, Any]:
    """The final fitted estimator, and `X` as that estimator sees it."""
    while True:
        if isinstance(model, Pipeline):
            if X is not None and len(model) > 1:
                X = model[:-1].transform(X)
            model = model[-1]
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        elif type(model).__module__ == "sksurv.metrics" and hasattr(model, "estimator_"):
            model = model.estimator_
        else:
            return model, X


def last_step(model: Any) -> tuple[str, Any]:
    """Of pipelines, fitted or not: the prefix of that step's arguments, and the step."""
    prefix = ""
    while isinstance(model, Pipeline):
        name, model = model.steps[-1]
        prefix += f"{name}__"
    return prefix, model


def parts_of(model: Any) -> list[Any]:
    """The model, and each of its arguments at any depth: steps, inner estimators and so on."""
    try:
        return [model, *model.get_params().values()]
    except (AttributeError, TypeError):  # no proper estimator, which whoever clones it will report
        return [model]


def fit_weighted(model: Any, X: Any, y: Any, sample_weight: Any) -> Any:
    """The weights go to a pipeline's last step, or wherever the user's own metadata requests send them."""
    if sample_weight is None:
        return model.fit(X, y)
    if get_config()["enable_metadata_routing"] and get_routing_for_object(model).consumes("fit", ["sample_weight"]):
        return model.fit(X, y, sample_weight=sample_weight)
    with config_context(enable_metadata_routing=False):
        return model.fit(X, y, **{f"{last_step(model)[0]}sample_weight": sample_weight})


def encoded_names(model: Any) -> list[str] | None:
    """The names of the columns that a pipeline hands to its last step, if its steps can tell."""
    while hasattr(model, "best_estimator_"):
        model = model.best_estimator_
    if not isinstance(model, Pipeline) or len(model) < 2:
        return None
    try:
        return list(model[:-1].get_feature_names_out())
    except AttributeError:
        return None
