"""What the two forms of the gamma-process model share."""

import numpy as np

from .._data.training import TrainingData
from .._posterior.mean_wear import MeanWear
from .._posterior.wear_baseline import WearBaseline
from ._arguments import draw_seeds


def untied_precision(data: TrainingData) -> float:
    """A c so large that these data would almost surely have no ties.

    An event among R rows at risk has company with a chance near R / 2c, so ties vanish only once c passes
    events times rows. The prior of c must reach that far, or untied data would be in conflict with it.
    """
    return 100.0 * len(data.y) * (len(data.event_times) + 1)


def posterior_wear(data: TrainingData, mean_wear: MeanWear, coef: np.ndarray, seeds: np.ndarray) -> WearBaseline:
    return WearBaseline.given(data.X, data.y, data.last_time, mean_wear, coef, seeds)


def prior_wear(data: TrainingData, mean_wear: MeanWear, rng: np.random.Generator) -> WearBaseline:
    no_rows = np.empty((0, 0))
    return WearBaseline.given(no_rows, data.y[:0], data.last_time, mean_wear, np.empty((1, 0)), draw_seeds(rng, 1))
