"""Where each effect's parameters lie in the one vector that an `EffectsBlock` samples.

That vector is the position, and an axis is one of its entries. An effect is one column's coefficient, smooth function
or change over time, and a family holds the effects of one kind. With time-varying effects, time is cut into pieces, and
a row is the part of one subject's follow-up that lies in one piece. The padding is zeros after the last subject, which
round up the length of an array to a multiple of 32.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._numerics.vector import padded
from ..pilot import Pilot
from .family import Family
from .kernels import EffectsDesign


@dataclass(frozen=True)
class EffectsLayout:
    """The order of the axes, and the arrays that map them to the rows' log relative risks.

    The families' axes follow one another, effect by effect. The axes of one effect are independent normals with one
    scale, so the block may sample any rotation of them under the same prior.
    """

    families: list[Family]
    # For each family, its effects' rotation matrices, as an array (effects, axes_per_effect, axes_per_effect). An
    # effect's unrotated axes, as its family defines them, are rotation @ (the effect's part of the position).
    rotations: list[np.ndarray]
    # What one unit of each axis that is constant over time adds to the log risks: an array (axes, subjects and
    # padding).
    constant: np.ndarray
    # The columns whose coefficients change over time: an array (columns, subjects and padding).
    varying: np.ndarray
    # What one unit of each time-varying axis adds to its column's coefficient: an array (those axes, pieces).
    piece_factors: np.ndarray
    # The index of each row's subject.
    subjects: np.ndarray
    # The index of each row's piece of time.
    pieces: np.ndarray

    @classmethod
    def of(cls, families: list[Family], pilot: Pilot) -> "EffectsLayout":
        """Return the unrotated layout for the training rows in `pilot`. Only the last family may change over time."""
        # All the rows of a subject have the same covariates, so the first stands for them.
        rows = pilot.rows[np.unique(pilot.subject, return_index=True)[1]]
        last = families[-1]
        constant = padded(np.hstack([family.design(rows) for family in families if family.piece_factors is None]).T)
        varying = constant[:0]
        piece_factors = np.empty((0, 1))
        if last.piece_factors is not None:
            varying = padded(last.design(rows).T)
            piece_factors = np.tile(last.piece_factors, (last.n_effects, 1))
        rotations = [np.tile(np.eye(family.axes_per_effect), (family.n_effects, 1, 1)) for family in families]
        return cls(families, rotations, constant, varying, piece_factors, pilot.subject, pilot.piece)

    @property
    def first_axes(self) -> list[int]:
        """The index of each family's first axis."""
        return np.cumsum([0, *(family.n_effects * family.axes_per_effect for family in self.families)])[:-1].tolist()

    @property
    def n_axes(self) -> int:
        return len(self.constant) + len(self.piece_factors)

    @cached_property
    def spans(self) -> list[tuple[int, int]]:
        """For each effect, its first axis and the one after its last."""
        ends = np.cumsum(
            [0, *(family.axes_per_effect for family in self.families for _ in range(family.n_effects))]
        ).tolist()
        return list(zip(ends, ends[1:], strict=False))

    def design(self) -> EffectsDesign:
        """Return the compiled map from a position to the rows' log risks."""
        return EffectsDesign(self.constant, self.varying, self.piece_factors, self.subjects, self.pieces)

    def rotated(self, rotations: list[np.ndarray]) -> "EffectsLayout":
        """Return the layout with each effect's axes rotated by its matrix in `rotations`.

        This layout must be unrotated.
        """
        # Both arrays are copied, and each effect's part is then rotated in place.
        constant = padded(self.constant)
        piece_factors = self.piece_factors.copy()
        for (first, stop), rotation in zip(self.spans, rotations, strict=True):
            if first < len(constant):
                effect_part = constant[first:stop]
            else:
                effect_part = piece_factors[first - len(constant) : stop - len(constant)]
            effect_part[:] = np.einsum("ab,ar->br", rotation, effect_part)
        remaining = iter(rotations)
        by_family = [np.reshape([next(remaining) for _ in old], old.shape) for old in self.rotations]
        return replace(self, rotations=by_family, constant=constant, piece_factors=piece_factors)

    def effects(self, positions: np.ndarray) -> list[np.ndarray]:
        """Return each family's unrotated axes (draws, effects, axes_per_effect), from positions (draws, axes)."""
        parts = zip(self.rotations, np.split(positions, self.first_axes[1:], axis=1), strict=True)
        return [
            np.einsum("eab,deb->dea", rotation, axes.reshape(len(axes), *rotation.shape[:2]))
            for rotation, axes in parts
        ]

    def position(self, effects: list[np.ndarray]) -> np.ndarray:
        """Return the block's position, from each family's unrotated axes (effects, axes_per_effect) in one draw."""
        parts = zip(self.rotations, effects, strict=True)
        return np.concatenate([np.einsum("eab,ea->eb", rotation, axes).ravel() for rotation, axes in parts])
