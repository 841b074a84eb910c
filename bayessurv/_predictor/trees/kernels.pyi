import numpy as np

from ..._mcmc.kernels import ChainState, PredictorBlock
from .layout import ForestLayout
from .prior import ForestPrior

LEAF_COLUMN: int
DEPTH_LIMIT: int
BIN_LIMIT: int

def leaf_prior_parameters(scale: float, n_trees: int) -> tuple[float, float]: ...
def bin_indices(values: np.ndarray, thresholds: np.ndarray) -> np.ndarray: ...
def sum_trees(
    bins: np.ndarray,
    places: np.ndarray,
    columns: np.ndarray,
    cut_points: np.ndarray,
    values: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
) -> np.ndarray: ...

class ForestBlock(PredictorBlock):
    def __init__(self, state: ChainState, prior: ForestPrior, layout: ForestLayout) -> None: ...
