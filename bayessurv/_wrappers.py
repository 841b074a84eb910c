"""Reaching the estimator inside a pipeline, a search or another wrapper, since wrappers forward few of its methods.

A search is a tuner such as GridSearchCV. The final estimator is the model inside all the wrappers, and the earlier
steps are the transformers that a pipeline applies to X before that model sees it.

"Routing" is scikit-learn's metadata routing. When it is enabled, an argument of `fit` such as `sample_weight` or
`groups` goes to whichever steps and splitters have requested it.
"""

from collections.abc import Iterator
from typing import Any

from sklearn import clone, config_context, get_config
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object
from sklearn.utils.validation import has_fit_parameter


class View:
    """The base class of bayessurv's wrappers, such as `inspection.Posterior`, that hold a fitted `model`."""

    model: Any


def _flattened_steps(model: Any) -> Iterator[Any]:
    """Yield the transformers through which X passes, in order, and then the final estimator, from inside any wrappers.

    Pipelines are read step by step and never sliced, because a slice of a fitted pipeline may count as unfitted.
    """
    if isinstance(model, View):
        yield from _flattened_steps(model.model)
    elif isinstance(model, FrozenEstimator):
        yield from _flattened_steps(model.estimator)
    elif isinstance(model, Pipeline):
        yield from _transformers(model.steps[:-1])
        yield from _flattened_steps(model.steps[-1][1])
    elif hasattr(model, "best_estimator_"):
        yield from _flattened_steps(model.best_estimator_)
    elif type(model).__module__ == "sksurv.metrics" and hasattr(model, "estimator_"):
        # This is one of scikit-survival's wrappers that replace a model's `score`, such as by the Brier score.
        yield from _flattened_steps(model.estimator_)
    else:
        yield model


def _transformers(steps: list[tuple[str, Any]]) -> Iterator[Any]:
    """Yield the transformers among a pipeline's steps, opening nested pipelines and skipping None and "passthrough"."""
    for _, step in steps:
        # A subclass of Pipeline is kept whole, because it may transform in a different way.
        if type(step) is Pipeline:
            yield from _transformers(step.steps)
        elif step is not None and not isinstance(step, str):
            yield step


def unwrap(model: Any, X: Any = None) -> tuple[Any, Any]:
    """Return the final estimator of a fitted model, and `X` (unless it is None) transformed by the earlier steps."""
    *transformers, estimator = _flattened_steps(model)
    for step in transformers:
        X = None if X is None else step.transform(X)
    return estimator, X


def earlier_steps(model: Any) -> list[Any]:
    """Return the transformers through which X passes on its way to the final estimator."""
    return list(_flattened_steps(model))[:-1]


def final_fitted_estimator(model: Any, caller: str) -> Any:
    """Return the final estimator of a model, and raise an error that names the function `caller` if there is none."""
    estimator, _ = unwrap(model)
    # `unwrap` opens pipelines and searches. It returns a search itself only if that search has no best estimator.
    if hasattr(estimator, "cv_results_"):
        raise ValueError(f"{caller} needs a search's best model, and this one kept none. Search with refit=True.")
    return estimator


def fit_transform_earlier_steps(model: Any, X: Any, y: Any) -> Any:
    """Fit copies of an unfitted model's earlier steps, and return `X` as they transform it."""
    for step in earlier_steps(model):
        X = clone(step).fit_transform(X, y)
    return X


def encoded_names(model: Any, names: list[str] | None = None) -> list[str] | None:
    """Return the names of the columns that reach the final estimator, as the earlier steps report them.

    The final estimator does not know those names if a step, such as a scaler, handed it a bare array. `names` has the
    names of the columns that go into `model`, and is needed if the first step was fitted without names. The result is
    None if the names cannot be found.
    """
    for step in earlier_steps(model):
        try:
            names = list(step.get_feature_names_out(None if hasattr(step, "feature_names_in_") else names))
        except (AttributeError, TypeError, ValueError):  # This step cannot name its output columns.
            names = None
    return names


def last_step(model: Any) -> tuple[str, Any]:
    """Return the prefix of the last step's arguments, such as "model__", and that step, through nested pipelines.

    The model need not be fitted. If it is not a pipeline, return "" and the model.
    """
    prefix = ""
    while isinstance(model, Pipeline):
        name, model = model.steps[-1]
        prefix += f"{name}__"
    return prefix, model


def parts_of(model: Any) -> list[Any]:
    """Return the model and the values of its arguments at any depth: steps, inner estimators and so on."""
    try:
        parts = [model, *model.get_params().values()]
    except (AttributeError, TypeError):
        # This is not a proper estimator. The error is left to the code that clones it.
        return [model]
    # The get_params of a FrozenEstimator hides the arguments of the estimator inside.
    frozen = [part.estimator for part in parts if isinstance(part, FrozenEstimator)]
    return parts + [part for estimator in frozen for part in parts_of(estimator)]


def fit_weighted(model: Any, X: Any, y: Any, sample_weight: Any) -> Any:
    """Fit the model, passing any weights to a pipeline's last step, or to wherever the user has routed them."""
    return model.fit(X, y) if sample_weight is None else _fit_with(model, X, y, sample_weight=sample_weight)


def fit_in_fold(model: Any, X: Any, y: Any, groups: Any, sample_weight: Any) -> Any:
    """Fit the model, passing any weights and groups to wherever they are needed. Pass a clone: its requests may change.

    A search that has a cross-validation splitter needs the groups, or the rows of one group could fall in both its
    training and its test folds. It needs the weights both for its fits and for its scores.
    """
    last = last_step(model)[1]
    uses_routing = get_config()["enable_metadata_routing"]
    arguments = {}
    if sample_weight is not None:
        searched = last.estimator if hasattr(last, "cv") and hasattr(last, "estimator") else last
        if not has_fit_parameter(final := last_step(searched)[1], "sample_weight"):
            raise ValueError(
                f"{type(final).__name__} takes no sample_weight. Repeat the rows, or leave this model out."
            )
        # Only by routing can a search give the weights both to its scorer and to the last step of a pipeline.
        if uses_routing := uses_routing or isinstance(searched, Pipeline):
            _request_weights(model)
        arguments["sample_weight"] = sample_weight
    with config_context(enable_metadata_routing=uses_routing):
        splitter = getattr(last, "cv", None)
        if groups is not None and (_is_routed(model, "groups") or _may_need_unrequested_groups(splitter)):
            arguments["groups"] = groups
        return _fit_with(model, X, y, **arguments) if arguments else model.fit(X, y)


def _request_weights(model: Any) -> None:
    """Make the estimators in a model request weights, and its transformers decline them, unless the user has chosen."""
    with config_context(enable_metadata_routing=True):
        for part in parts_of(model):
            if isinstance(part, BaseEstimator) and isinstance(request := get_routing_for_object(part), MetadataRequest):
                for method in ("fit", "score"):
                    if getattr(request, method).requests.get("sample_weight", False) is None:
                        getattr(part, f"set_{method}_request")(sample_weight=not hasattr(part, "transform"))


def _may_need_unrequested_groups(splitter: Any) -> bool:
    """Return whether `splitter` is a cross-validation splitter that might use groups without requesting them.

    With routing enabled, scikit-learn's splitters request groups if they use them. A user's splitter may not.
    """
    would_ask = get_config()["enable_metadata_routing"] and type(splitter).__module__.startswith("sklearn.")
    return hasattr(splitter, "split") and not would_ask


def _is_routed(model: Any, name: str) -> bool:
    """Return whether routing is enabled and some part of the model requests the argument `name` of `fit`."""
    return get_config()["enable_metadata_routing"] and bool(get_routing_for_object(model).consumes("fit", [name]))


def _fit_with(model: Any, X: Any, y: Any, **arguments: Any) -> Any:
    """Fit the model with further arguments: by routing if all are requested, or else given to the last step."""
    if all(_is_routed(model, name) for name in arguments):
        return model.fit(X, y, **arguments)
    with config_context(enable_metadata_routing=False):
        return model.fit(X, y, **{last_step(model)[0] + name: values for name, values in arguments.items()})
