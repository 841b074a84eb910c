"""What a kind of effect must offer, to be moved by an `EffectsBlock`."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..._input.rows import Rows
from ..terms import TermDraws
from .scale_prior import ScalePrior


class Family(ABC):
    """Effects of one kind, one for each of some columns. Each is linear in `size` axes that have one scale."""

    scales: ScalePrior
    moves: ClassVar[tuple[str, str]]  # the rows of `acceptance_` for one effect, and for the shared factor

    @property
    @abstractmethod
    def n_effects(self) -> int: ...

    @property
    @abstractmethod
    def size(self) -> int: ...

    @property
    def paths(self) -> np.ndarray | None:
        """If the effects change over time: the factor (size, pieces) of each axis on the effect's one column."""
        return None

    @abstractmethod
    def design(self, rows: Rows) -> np.ndarray:
        """What one unit of each axis adds to the rows' log risks, (rows, axes); with `paths`, the columns instead."""

    @abstractmethod
    def collect(self, effects: np.ndarray, shared: np.ndarray, own: np.ndarray, earlier: TermDraws) -> TermDraws:
        """From draws of the axes (draws, effects, size) and of the scales' factors, after the families before it."""
