"""Plots of a fitted estimator, pipeline or search.

Each function draws on the axes given, or on a new figure, and returns the axes. None of them calls ``show``.
"""

from .._persistence.names import publish as _publish
from ._calibration import plot_calibration
from ._comparison import plot_comparison
from ._curves import plot_hazard, plot_survival
from ._effects import plot_effects
from ._forest import plot_forest
from ._incidence import plot_incidence
from ._partial_effect import plot_partial_effect
from ._traces import plot_trace

__all__ = [
    "plot_calibration",
    "plot_comparison",
    "plot_effects",
    "plot_forest",
    "plot_hazard",
    "plot_incidence",
    "plot_partial_effect",
    "plot_survival",
    "plot_trace",
]

# This makes pickle record each public name as a member of this module, and not of the private file that defines it.
_publish(__name__, *(globals()[name] for name in __all__))
