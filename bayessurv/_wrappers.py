"""Reaching the estimator inside a pipeline or a search, which forward few of its methods."""

from typing import Any

from sklearn.pipeline import Pipeline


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
