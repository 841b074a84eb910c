from numpy import ndarray

from .paths import CellStates

class Bridges:
    def __init__(self, states: CellStates, sigma: float, vectorised: bool, c: ndarray, seeds: ndarray) -> None: ...
    def within(self, columns: ndarray, measure: ndarray, rows: ndarray) -> ndarray: ...
