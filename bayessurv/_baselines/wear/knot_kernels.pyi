from numpy import ndarray

from ..._posterior.baseline import Use
from .bridge_kernels import Bridges

class Knots:
    def __init__(
        self, paths: Bridges, grid: ndarray, at_edges: ndarray, n_points: int, origin: int, use: Use
    ) -> None: ...
    def of_draw(self, draw: int, measure: ndarray) -> tuple[ndarray, ndarray]: ...
