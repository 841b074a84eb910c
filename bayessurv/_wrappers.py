"""Reaching the estimator inside a pipeline or a search, which forward few of its methods."""

from collections.abc import Iterator
from typing import Any

from sklearn import config_context, get_config
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object


class View:
    """What stands for a fitted model, wherever one is taken."""

    model: Any


def _steps(model: Any) -> Iterator[Any]:
    """Those through which X passes, and last the estimator. A slice of a pipeline may count as unfitted."""
    if isinstance(model, View):
        yield from _steps(model.model)
    elif isinstance(model, Pipeline):
        yield from (step for _, step in model.steps[:-1] if step is not None and not isinstance(step, str))
        yield from _steps(model.steps[-1][1])
    elif hasattr(model, "best_estimator_"):
        yield from _steps(model.best_estimator_)
    elif type(model).__module__ == "sksurv.metrics" and hasattr(model, "estimator_"):
        yield from _steps(model.estimator_)
    else:
        yield model


def unwrap(model: Any, X: Any = None) -> tuple[Any, Any]:
    """The final fitted estimator, and `X` as that estimator sees it."""
    *transformers, estimator = _steps(model)
    for step in transformers:
        X = None if X is None else step.transform(X)
    return estimator, X


def with_encoded_names(model: Any, names: list[str] | None = None) -> Any:
    """A shallow copy of the final estimator that knows its columns' names, even if a scaler handed it an array.

    `names` are those of the columns that the model itself is given, if it cannot know them.
    """
    *transformers, estimator = _steps(model)
    for step in transformers:
        try:
            names = list(step.get_feature_names_out(None if hasattr(step, "feature_names_in_") else names))
        except (AttributeError, TypeError, ValueError):  # a step that cannot tell
            names = None
    named = object.__new__(type(estimator))  # `copy` would go through the saved format
    vars(named).update(vars(estimator), _encoded_names=names)
    return named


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
