"""Changed copies of a fitted model, from which the methods `thinned`, `waning` and `net` make a new `Posterior`.

A *snapshot* has a copy of the final estimator and of the earlier steps of any pipeline, so a refit of the model leaves
it as it was. It has nothing else of a search.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any

from sklearn.pipeline import make_pipeline

from .._input.waning import WaningDesign
from .._posterior.competing_fit import CompetingFit
from .._posterior.fit import Fit, copy_with_fit, stored_fit
from .._posterior.waning import WaningCurves
from .._wrappers import earlier_steps, encoded_names, unwrap


def thinned_snapshot(model: Any, n_draws: int) -> Any:
    """Return a snapshot of the model with only `n_draws` draws."""
    estimator, _ = unwrap(model)
    fit = stored_fit(estimator)
    if isinstance(fit, CompetingFit):
        thinned = _with_causes(estimator, fit, lambda cause_model: thinned_snapshot(cause_model, n_draws))
    else:
        thinned = _with_draws(estimator, fit.thinned(n_draws))
    return _after_earlier_steps(model, thinned)


def net_snapshot(model: Any) -> Any:
    """Return a snapshot of a model of one hazard without its background."""
    estimator, _ = unwrap(model)
    fit = stored_fit(estimator)
    return _after_earlier_steps(model, _with_draws(estimator, replace(fit, curves=fit.curves.net)))


def waning_snapshot(model: Any, reference: Any, start: float, end: float, outer: tuple[Any, ...] = ()) -> Any:
    """Return a snapshot of the model whose effects wane. It is a bare estimator, whose design holds the earlier steps.

    `outer` has the earlier steps of a pipeline around `CompetingRisks`, if `model` is that of one cause.
    """
    estimator, _ = unwrap(model)
    fit, steps = stored_fit(estimator), (*outer, *earlier_steps(model))
    if isinstance(fit, CompetingFit):
        return _with_causes(estimator, fit, lambda cause: waning_snapshot(cause, reference, start, end, steps))
    names = encoded_names(make_pipeline(*steps, estimator)) if steps else fit.design.encoded_names
    design = WaningDesign.of(fit.design.with_names(names), deepcopy(list(steps)), reference)
    curves = fit.curves.with_net(WaningCurves.between(fit.curves.net, start, end, fit.axis))
    return _with_draws(estimator, replace(fit, design=design, curves=curves))


def describe_changes(model: Any) -> str:
    """Return the calls of `waning` and `net` that gave this snapshot, as text, or an empty string without any."""
    fit = stored_fit(unwrap(model)[0])
    fit = fit.fits[0] if isinstance(fit, CompetingFit) else fit
    text = ""
    if fit and isinstance(fit.design, WaningDesign) and isinstance(curves := fit.curves.net, WaningCurves):
        text += f".waning({fit.design.reference!r}, start={curves.start:g}, end={curves.end:g})"
    if fit and fit.design.background and not fit.curves.has_background:
        text += ".net()"
    return text


def _after_earlier_steps(model: Any, estimator: Any) -> Any:
    """Return the estimator, in a pipeline after a copy of the model's earlier steps if it has any."""
    steps = deepcopy(earlier_steps(model))
    return make_pipeline(*steps, estimator) if steps else estimator


def _with_draws(estimator: Any, fit: Fit) -> Any:
    """Return a copy of an estimator of one hazard with another fit, and with the attributes that describe its draws."""
    attributes = fit.prior.attributes(fit.curves.core) | {"posterior_": fit.posterior}
    return copy_with_fit(estimator, fit, n_chains=fit.n_chains, n_draws=fit.n_draws // fit.n_chains, **attributes)


def _with_causes(estimator: Any, fit: CompetingFit, change: Callable[[Any], Any]) -> Any:
    """Return a copy of a `CompetingRisks` in which `change` has been applied to each cause's model."""
    models = [change(model) for model in fit.models]
    return copy_with_fit(estimator, replace(fit, models=models), estimators_=models)
