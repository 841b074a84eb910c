"""The final estimator's methods, behind a pipeline's earlier steps."""

from functools import wraps
from inspect import ismethod, signature
from typing import Any

from .._input.pairing import pair_by_position
from .._wrappers import View, unwrap
from ._reading import fit_of


class Posterior(View):
    """All the methods and attributes of a model's final estimator, but ``fit``.

    A pipeline forwards few methods, and a search fewer. Here each takes `X` as the whole model does, and tables have
    the names of the encoded columns. Coefficients are in the units that the last step sees.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        It is not copied, so the view follows a refit.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import Posterior
    >>> X, y = load_rossi()
    >>> posterior = Posterior(make_pipeline(StandardScaler(), PiecewiseExponentialPH(random_state=0)).fit(X, y))
    >>> posterior.predict_interval(X[:1], [52]).estimate.round(1)
    array([[0.7]])
    >>> list(posterior.summary().index[:2])
    ['fin', 'age']
    """

    def __init__(self, model: Any) -> None:
        fit_of(model, "Posterior")
        self.model = model

    def __repr__(self) -> str:
        return f"Posterior({self.model!r})"

    def __dir__(self) -> list[str]:
        estimator = unwrap(self.model)[0]
        return sorted({"model", *(name for name in dir(estimator) if not name.startswith("_"))} - {"fit"})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "model":  # pickle asks before there is one
            raise AttributeError(f"'Posterior' object has no attribute {name!r}")
        if name == "fit":
            raise AttributeError("A Posterior has no `fit`. Fit the model itself, and the view follows it.")
        if name.startswith("set_"):  # on the estimator itself, not on the copy that has the names
            return getattr(unwrap(self.model)[0], name)
        estimator = unwrap(self.model)[0]
        named = object.__new__(type(estimator))  # `copy` would go through the saved format
        vars(named).update(vars(estimator), _fitted=fit_of(self.model, "Posterior"))
        member = getattr(named, name)
        if not (ismethod(member) and "X" in signature(member).parameters):
            return member

        @wraps(member)
        def on_encoded_rows(*args: Any, **kwargs: Any) -> Any:
            call = signature(member).bind(*args, **kwargs)
            X = call.arguments.get("X")
            by_row = {name: call.arguments[name] for name in ("y", "sample_weight", "given") if name in call.arguments}
            call.arguments.update(zip(by_row, pair_by_position(X, **by_row), strict=True), X=unwrap(self.model, X)[1])
            return member(*call.args, **call.kwargs)

        return on_encoded_rows
