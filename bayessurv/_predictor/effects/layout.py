"""Where each effect lies among the axes of an `EffectsBlock`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._numerics.vector import padded
from ..pilot import Pilot
from .family import Family
from .kernels import EffectsDesign


@dataclass(frozen=True)
class EffectsLayout:
    """The families' axes follow one another. An effect's prior is the same on any rotation of its own."""

    families: list[Family]
    rotations: list[np.ndarray]  # (effects, size, size) for each family: its axes are the rotation times the block's
    # As in `EffectsDesign`:
    constant: np.ndarray
    varying: np.ndarray
    paths: np.ndarray
    subjects: np.ndarray
    pieces: np.ndarray

    @classmethod
    def of(cls, families: list[Family], pilot: Pilot) -> "EffectsLayout":
        rows, last = pilot.rows[np.unique(pilot.subject, return_index=True)[1]], families[-1]
        constant = padded(np.hstack([family.design(rows) for family in families if family.paths is None]).T)
        varying, paths = constant[:0], np.empty((0, 1))
        if last.paths is not None:
            varying, paths = padded(last.design(rows).T), np.tile(last.paths, (last.n_effects, 1))
        rotations = [np.tile(np.eye(family.size), (family.n_effects, 1, 1)) for family in families]
        return cls(families, rotations, constant, varying, paths, pilot.subject, pilot.piece)

    @property
    def first_axes(self) -> list[int]:
        return np.cumsum([0, *(family.n_effects * family.size for family in self.families)])[:-1].tolist()

    @property
    def n_axes(self) -> int:
        return len(self.constant) + len(self.paths)

    @cached_property
    def spans(self) -> list[tuple[int, int]]:
        """For each effect, its first axis and the one after its last."""
        ends = np.cumsum([0, *(family.size for family in self.families for _ in range(family.n_effects))]).tolist()
        return list(zip(ends, ends[1:], strict=False))

    def design(self) -> EffectsDesign:
        return EffectsDesign(self.constant, self.varying, self.paths, self.subjects, self.pieces)

    def rotated(self, rotations: list[np.ndarray]) -> "EffectsLayout":
        """From a layout that is not, and a rotation for each effect."""
        constant, paths = padded(self.constant), self.paths.copy()
        for (first, stop), rotation in zip(self.spans, rotations, strict=True):
            own = constant[first:stop] if first < len(constant) else paths[first - len(constant) : stop - len(constant)]
            own[:] = np.einsum("ab,ar->br", rotation, own)
        each = iter(rotations)
        by_family = [np.reshape([next(each) for _ in old], old.shape) for old in self.rotations]
        return replace(self, rotations=by_family, constant=constant, paths=paths)

    def effects(self, positions: np.ndarray) -> list[np.ndarray]:
        """From the block's draws, each family's: (draws, effects, size)."""
        parts = zip(self.rotations, np.split(positions, self.first_axes[1:], axis=1), strict=True)
        return [np.einsum("eab,deb->dea", turn, own.reshape(len(own), *turn.shape[:2])) for turn, own in parts]

    def position(self, effects: list[np.ndarray]) -> np.ndarray:
        """The inverse, for one draw."""
        parts = zip(self.rotations, effects, strict=True)
        return np.concatenate([np.einsum("eab,ea->eb", turn, own).ravel() for turn, own in parts])
