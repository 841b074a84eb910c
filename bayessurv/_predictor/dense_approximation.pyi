import numpy as np

from .axes import Axes

class DenseApproximation:
    def __init__(self, axes: Axes, dense_curvature: np.ndarray) -> None: ...
