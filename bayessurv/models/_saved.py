"""What every estimator tells scikit-learn and pickle."""

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from .._persistence.states import load_estimator, save_estimator


class SavedEstimator(BaseEstimator):
    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return save_estimator(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(load_estimator(state, type(self).__name__))
