"""What makes a plain function a scorer to which scikit-learn can pass `sample_weight`."""

from collections.abc import Callable
from functools import update_wrapper
from operator import methodcaller
from typing import Any

from sklearn.utils.metadata_routing import MetadataRequest


class Scorer:
    """A function `(estimator, X, y, *, sample_weight)` that asks for weights under scikit-learn's metadata routing.

    Scikit-learn's `make_scorer` cannot serve, since it gives a score only one method's predictions, and not the model.
    """

    __name__: str

    def __init__(self, function: Callable[..., float]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._request: bool | str | None = True
        # The scorer that `set_score_request` made this one from, or None for the module's own scorer.
        self._original: Scorer | None = None

    def __call__(self, estimator: Any, X: Any, y: Any, *, sample_weight: Any = None) -> float:
        return self._function(estimator, X, y, sample_weight=sample_weight)

    def set_score_request(self, *, sample_weight: bool | str | None) -> "Scorer":
        """Return a copy that takes no weights (False), or takes them from the argument with this name."""
        scorer = Scorer(self._function)
        scorer._request, scorer._original = sample_weight, self._original or self
        return scorer

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner=self.__name__)
        request.score.add_request(param="sample_weight", alias=self._request)
        return request

    def _accept_sample_weight(self) -> bool:
        """Return True. Without routing, a search with several scorers calls this method on each, and fails without."""
        return True

    def __reduce__(self) -> Any:
        """Make pickle save the scorer by its public name, as it saves a function."""
        if self._original is None:
            return self.__name__
        return methodcaller("set_score_request", sample_weight=self._request), (self._original,)

    def __repr__(self) -> str:
        return self.__name__
