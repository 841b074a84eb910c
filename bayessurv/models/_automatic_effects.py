"""The priors that "learned", "sparse" and "auto" give to effects, in log hazard for one spread of a column.

The sizes predicted best on public studies and simulations, and halving or doubling one changes little. The more columns
a table has, the smaller its typical effect.
"""

import math

from .._data.cuts import even_cuts
from .._data.training import TrainingData
from .._predictor.scale_prior import HeavyTails, ScalePrior
from ..priors import Gamma

_LARGEST = 3.0  # under heavy tails alone, a column that separates the rows would get any effect at all
_MOST_PIECES = 10


def coefficient_scales(word: str, n_columns: int) -> ScalePrior:
    """With "sparse" it is the regularised horseshoe of Piironen and Vehtari (2017)."""
    if word == "sparse":
        return ScalePrior(_with_mean(1, 0.5 / n_columns**0.5), HeavyTails(1, 1), _LARGEST)
    return ScalePrior(_with_mean(3, 0.6 / n_columns**0.4), HeavyTails(4, 3), _LARGEST)


def smooth_scales(n_columns: int) -> ScalePrior:
    """Small, with very heavy tails: one column that bends should not bend the others."""
    return ScalePrior(_with_mean(2, 0.06 / n_columns**0.3), HeavyTails(1, 2), _LARGEST)


def time_scales(n_columns: int, n_cuts: int) -> ScalePrior:
    """The change from the first piece to the last has the same prior for any number of steps."""
    return ScalePrior(_with_mean(2, 0.3 / n_columns**0.3 / max(n_cuts, 1) ** 0.5), HeavyTails(1, 4), _LARGEST)


def time_cuts(data: TrainingData) -> list[float]:
    """Three pieces for 30 events, five for 300, and six for 1,000."""
    return even_cuts(data, min(math.ceil(1.4 * data.y.n_events**0.2), _MOST_PIECES))


def _with_mean(shape: float, mean: float) -> Gamma:
    return Gamma(shape, shape / mean)
