"""What an analyst reports, from a fitted estimator, pipeline or search.

`X` is always as that model takes it: a pipeline's own steps encode and scale it. Intervals are equal-tailed.
"""

from .._persistence.names import publish as _publish
from ._checks import check_proportional_hazards, residuals
from ._curves import along_path, average, contrast, quantiles
from ._parameters import change_points, hazard_ratios
from ._ties import check_ties
from ._view import Posterior

__all__ = [
    "Posterior",
    "along_path",
    "average",
    "change_points",
    "check_proportional_hazards",
    "check_ties",
    "contrast",
    "hazard_ratios",
    "quantiles",
    "residuals",
]

_publish(__name__, *(globals()[name] for name in __all__))
