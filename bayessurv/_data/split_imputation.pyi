import numpy as np

from .at_risk import Intervals
from .imputation import Imputation

class SplitImputation(Imputation):
    def __init__(self, intervals: Intervals, piece_edges: np.ndarray) -> None: ...
