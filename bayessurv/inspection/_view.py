"""`Posterior`, which gives access to the estimator at the end of a pipeline or a search."""

from functools import wraps
from inspect import ismethod, signature
from typing import Any

from .._input.pairing import pair_by_position
from .._wrappers import View, unwrap
from ._reading import fit_of


class Posterior(View):
    """A view with all the methods and attributes of a model's final estimator, except ``fit``.

    A pipeline forwards only a few of its last step's methods, and a search fewer still. This view has them all. Each
    method takes `X` as the whole pipeline does, and encodes it, which means passing it through the earlier steps.
    Tables such as ``summary`` are labelled with the names of the encoded columns, and coefficients are for one unit of
    an encoded column.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        The model is not copied, so if you refit it, the view shows the new fit.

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
        # This call refuses anything but a fitted model of this package.
        fit_of(model, "Posterior")
        self.model = model

    def __repr__(self) -> str:
        return f"Posterior({self.model!r})"

    def __dir__(self) -> list[str]:
        estimator = unwrap(self.model)[0]
        return sorted({"model", *(name for name in dir(estimator) if not name.startswith("_"))} - {"fit"})

    def __getattr__(self, name: str) -> Any:
        """Return the final estimator's attribute. A method that takes `X` is wrapped so that it encodes `X` first."""
        # Pickle looks up attributes before `model` is set, which would otherwise recurse without end.
        if name.startswith("_") or name == "model":
            raise AttributeError(f"'Posterior' object has no attribute {name!r}")
        if name == "fit":
            raise AttributeError("A Posterior has no `fit`. Fit the model itself, and the view follows it.")
        # A setter must change the estimator itself, and not the copy that is made below.
        if name.startswith("set_"):
            return getattr(unwrap(self.model)[0], name)
        # Everything else is read from a shallow copy whose fit knows the names of the encoded columns. The copy is made
        # by hand, because `copy.copy` would convert the estimator to its saved format and back.
        estimator = unwrap(self.model)[0]
        named_copy = object.__new__(type(estimator))
        vars(named_copy).update(vars(estimator), _fitted=fit_of(self.model, "Posterior"))
        member = getattr(named_copy, name)
        if not (ismethod(member) and "X" in signature(member).parameters):
            return member

        @wraps(member)
        def on_encoded_rows(*args: Any, **kwargs: Any) -> Any:
            call = signature(member).bind(*args, **kwargs)
            X = call.arguments.get("X")
            # `pair_by_position` warns if an argument's pandas index has the rows in another order than X's. It must run
            # before the encoding, which may drop the index of X.
            by_row = {name: call.arguments[name] for name in ("y", "sample_weight", "given") if name in call.arguments}
            call.arguments.update(zip(by_row, pair_by_position(X, **by_row), strict=True), X=unwrap(self.model, X)[1])
            return member(*call.args, **call.kwargs)

        return on_encoded_rows
