"""Reaching the estimator inside a pipeline or a search, which forward few of its methods."""

from collections.abc import Iterator
from typing import Any

from sklearn import clone, config_context, get_config
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object


class View:
    """What stands for a fitted model, wherever one is taken."""

    model: Any


def _steps(model: Any) -> Iterator[Any]:
    """Those through which X passes, and last the estimator. A slice of a pipeline may count as unfitted."""
    if isinstance(model, View):
        yield from _steps(model.model)
    elif isinstance(model, FrozenEstimator):
        yield from _steps(model.estimator)
    elif isinstance(model, Pipeline):
        yield from _transformers(model.steps[:-1])
        yield from _steps(model.steps[-1][1])
    elif hasattr(model, "best_estimator_"):
        yield from _steps(model.best_estimator_)
    elif type(model).__module__ == "sksurv.metrics" and hasattr(model, "estimator_"):
        yield from _steps(model.estimator_)
    else:
        yield model


def _transformers(steps: list[tuple[str, Any]]) -> Iterator[Any]:
    for _, step in steps:
        if type(step) is Pipeline:  # a subclass may have its own way to transform
            yield from _transformers(step.steps)
        elif step is not None and not isinstance(step, str):
            yield step


def unwrap(model: Any, X: Any = None) -> tuple[Any, Any]:
    """The final fitted estimator, and `X` as that estimator sees it."""
    *transformers, estimator = _steps(model)
    for step in transformers:
        X = None if X is None else step.transform(X)
    return estimator, X


def as_last_step_sees(model: Any, X: Any, y: Any) -> Any:
    """Return `X` after copies of an unfitted pipeline's earlier steps have been fitted to it."""
    *transformers, _ = _steps(model)
    for step in transformers:
        X = clone(step).fit_transform(X, y)
    return X


def encoded_names(model: Any, names: list[str] | None = None) -> list[str] | None:
    """Return the names of the final estimator's columns, which it lacks if a scaler handed it an array.

    `names` are those of the columns that the model itself is given, if it cannot know them.
    """
    *transformers, _ = _steps(model)
    for step in transformers:
        try:
            names = list(step.get_feature_names_out(None if hasattr(step, "feature_names_in_") else names))
        except (AttributeError, TypeError, ValueError):  # a step that cannot tell
            names = None
    return names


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
        parts = [model, *model.get_params().values()]
    except (AttributeError, TypeError):  # no proper estimator, which whoever clones it will report
        return [model]
    frozen = [part.estimator for part in parts if isinstance(part, FrozenEstimator)]  # which hide their arguments
    return parts + [part for estimator in frozen for part in parts_of(estimator)]


def fit_weighted(model: Any, X: Any, y: Any, sample_weight: Any) -> Any:
    """The weights go to a pipeline's last step, or wherever the user's own metadata requests send them."""
    return model.fit(X, y) if sample_weight is None else _fit_with(model, X, y, "sample_weight", sample_weight)


def fit_grouped(model: Any, X: Any, y: Any, groups: Any) -> Any:
    """A search with a splitter of its own needs the groups, or its folds would leak. It may be a pipeline's end."""
    splitter = getattr(last_step(model)[1], "cv", None)
    if groups is not None and (_is_routed(model, "groups") or _may_use_groups(splitter)):
        return _fit_with(model, X, y, "groups", groups)
    return model.fit(X, y)


def _may_use_groups(splitter: Any) -> bool:
    """Under routing scikit-learn's own splitters ask for them if they do. A user's need not have been taught to."""
    would_ask = get_config()["enable_metadata_routing"] and type(splitter).__module__.startswith("sklearn.")
    return hasattr(splitter, "split") and not would_ask


def _is_routed(model: Any, name: str) -> bool:
    return get_config()["enable_metadata_routing"] and bool(get_routing_for_object(model).consumes("fit", [name]))


def _fit_with(model: Any, X: Any, y: Any, name: str, values: Any) -> Any:
    if _is_routed(model, name):
        return model.fit(X, y, **{name: values})
    with config_context(enable_metadata_routing=False):
        return model.fit(X, y, **{last_step(model)[0] + name: values})
