"""Estimates and checks to report from a fitted estimator, pipeline or search.

A search is a fitted `GridSearchCV` or the like. If the model is a pipeline, pass `X` as you would to the pipeline
itself: its earlier steps are applied for you. Credible intervals are equal-tailed: a 95% interval runs from the 2.5% to
the 97.5% quantile of the posterior.
"""

from .._persistence.names import publish as _publish
from ._calibration import calibration
from ._change_points import change_points
from ._checks import check_proportional_hazards, residuals
from ._cure import cure_probability
from ._curves import along_path, average, contrast, quantiles
from ._forecasts import expected_events, sample_times
from ._partial_effect import partial_effect
from ._ratios import hazard_ratios
from ._subgroups import subgroup_effects
from ._terms import check_terms
from ._ties import check_ties
from ._view import Posterior

__all__ = [
    "Posterior",
    "along_path",
    "average",
    "calibration",
    "change_points",
    "check_proportional_hazards",
    "check_terms",
    "check_ties",
    "contrast",
    "cure_probability",
    "expected_events",
    "hazard_ratios",
    "partial_effect",
    "quantiles",
    "residuals",
    "sample_times",
    "subgroup_effects",
]

# This makes pickle record each public name as a member of this module, and not of the private file that defines it.
_publish(__name__, *(globals()[name] for name in __all__))
