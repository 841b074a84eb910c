"""Bayesian nonparametric survival models as scikit-learn estimators."""

from . import datasets, exceptions, inspection, metrics, model_selection, plotting, priors, results, simulate
from ._input.life_table import LifeTable
from ._persistence import serve_old_names as _serve_old_names
from ._persistence.names import publish as _publish
from .models._aalen import MonotoneAalen
from .models._competing import CompetingRisks
from .models._flexible import FlexibleHazard
from .models._gamma_process import GammaProcessPH
from .models._gamma_wear import GammaWearPH
from .models._jump import JumpHazard
from .models._piecewise import PiecewiseExponentialPH
from .models._shot_noise import ShotNoiseHazard

__version__ = "0.3.0"

__all__ = [
    "CompetingRisks",
    "FlexibleHazard",
    "GammaProcessPH",
    "GammaWearPH",
    "JumpHazard",
    "LifeTable",
    "MonotoneAalen",
    "PiecewiseExponentialPH",
    "ShotNoiseHazard",
    "datasets",
    "exceptions",
    "inspection",
    "metrics",
    "model_selection",
    "plotting",
    "priors",
    "results",
    "simulate",
]

# This makes pickle record a class as `bayessurv.JumpHazard`, say, and not by the private file that defines it. Saved
# models then still load if that file moves.
_publish(__name__, GammaProcessPH, GammaWearPH, JumpHazard, MonotoneAalen, PiecewiseExponentialPH, ShotNoiseHazard)
_publish(__name__, CompetingRisks, FlexibleHazard, LifeTable)
# Files saved by earlier releases name modules and functions that are gone. This lets pickle find stand-ins for them.
_serve_old_names(simulate)
