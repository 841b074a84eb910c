"""`Posterior`, which gives access to the estimator at the end of a pipeline or a search."""

from functools import wraps
from inspect import ismethod, signature
from typing import Any

from .._input.arguments import argument_error, is_integer, is_number
from .._input.pairing import pair_by_position
from .._posterior.fit import Fit, copy_with_fit
from .._wrappers import View, unwrap
from ._reading import fit_of
from ._snapshots import describe_changes, net_snapshot, thinned_snapshot, waning_snapshot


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

    def thinned(self, n_draws: int) -> "Posterior":
        """Return a new `Posterior` that holds only `n_draws` draws, for a small file and quick predictions.

        The draws are evenly spaced over all chains. The result holds the fit as it is now, and does not follow a refit.
        See :doc:`/guide/saving`.

        Parameters
        ----------
        n_draws : int
            The total over all chains. Unless it is a multiple of their number, ``posterior_`` has a single chain.

        Examples
        --------
        >>> from bayessurv import JumpHazard
        >>> from bayessurv.datasets import load_rossi
        >>> from bayessurv.inspection import Posterior
        >>> X, y = load_rossi()
        >>> small = Posterior(JumpHazard(random_state=0).fit(X, y)).thinned(200)
        >>> small.predict_draws(X[:3], [52]).shape
        (200, 3, 1)
        """
        most = fit_of(self.model, "thinned").n_draws
        if not is_integer(n_draws) or not 1 <= n_draws <= most:
            raise argument_error("n_draws", f"a whole number from 1 to {most}, which is all the draws", n_draws)
        return Posterior(thinned_snapshot(self.model, int(n_draws)))

    def waning(self, reference: dict[Any, Any], start: float, end: float) -> "Posterior":
        """Return a new `Posterior` in which the effect of some columns, such as a treatment, wears off.

        A row's log hazard is its own until `start`. After `end` it is that of the same row with the values in
        `reference`, and in between it moves linearly from one to the other. With competing risks, that holds for every
        cause. Survival curves, restricted means, quantiles, counts, residuals and scores all use the waned hazard. The
        coefficients, their tests and ``predict`` still describe the effect before it wanes. The result holds the fit
        as it is now, and does not follow a refit. Any background hazard is added after the effect has waned. With
        ``cure``, what wanes is the hazard of the cured and the uncured together: see :doc:`/guide/lifetimes`.

        Parameters
        ----------
        reference : dict
            A value for each column of ``X`` whose effect wanes, such as ``{"treat": "Control"}``. Name the columns and
            values as in the ``X`` that you pass, before any encoding. A column may be one of ``strata``.
        start, end : float
            Times on the clock of ``y``. If they are equal, the effect stops at once.

        Examples
        --------
        >>> from bayessurv import JumpHazard
        >>> from bayessurv.datasets import load_rossi
        >>> from bayessurv.inspection import Posterior, contrast
        >>> X, y = load_rossi()
        >>> waning = Posterior(JumpHazard(random_state=0).fit(X, y)).waning({"fin": 0}, start=52, end=104)
        >>> ratios = contrast(waning, X[:1].assign(fin=1), X[:1].assign(fin=0), [52, 78, 104], "hazard", "ratio")
        >>> ratios["estimate"].round(1).tolist()
        [0.7, 0.8, 1.0]
        """
        axis = fit_of(self.model, "waning").require_curves().axis
        if not (is_number(start) and is_number(end) and start <= end):
            raise argument_error("start and end", "two finite times, with start no later than end", (start, end))
        first, last = axis.read([start, end], "start and end").tolist()
        return Posterior(waning_snapshot(self.model, reference, first, last))

    def net(self) -> "Posterior":
        """Return a new `Posterior` without the model's ``background`` hazard.

        Its survival is the net survival, which a row would have if only the excess hazard acted. Its scores and checks
        count every event as due to that hazard, so judge the fit on the model itself. The result holds the fit as it is
        now, and does not follow a refit. See :doc:`/guide/lifetimes`.

        Examples
        --------
        >>> import pandas as pd
        >>> from bayessurv import JumpHazard, LifeTable
        >>> from bayessurv.datasets import load_rossi
        >>> from bayessurv.inspection import Posterior
        >>> X, y = load_rossi()
        >>> in_general = LifeTable(pd.DataFrame({"age": [18, 30], "rate": [0.12, 0.06]}), years_per_unit=1 / 52)
        >>> posterior = Posterior(JumpHazard(background=in_general, random_state=0).fit(X, y))
        >>> [view.predict_interval(X[:1], [52]).estimate.round(1) for view in (posterior, posterior.net())]
        [array([[0.8]]), array([[0.9]])]
        """
        fit = fit_of(self.model, "net")
        if not (isinstance(fit, Fit) and fit.design.background):
            raise ValueError("net leaves out a background hazard, and this model has none. Fit it with `background`.")
        return Posterior(net_snapshot(self.model))

    def __repr__(self) -> str:
        return f"Posterior({self.model!r}){describe_changes(self.model)}"

    def __dir__(self) -> list[str]:
        estimator = unwrap(self.model)[0]
        public = {name for name in dir(estimator) if not name.startswith("_")}
        return sorted({"model", "net", "thinned", "waning", *public} - {"fit"})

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
        # Everything else is read from a shallow copy whose fit knows the names of the encoded columns.
        member = getattr(copy_with_fit(unwrap(self.model)[0], fit_of(self.model, "Posterior")), name)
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
