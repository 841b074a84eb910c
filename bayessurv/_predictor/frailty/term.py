"""Draws of the frailty term: a normal random effect for each group, which is added to its rows' log relative risks."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._input.rows import NO_GROUP, Rows
from ..._numerics.seeded import normals_from_seeds
from ..terms import Term


@dataclass(frozen=True)
class FrailtyTerm(Term):
    """Draws of the training groups' frailties, from which the frailty of any row follows.

    Each row has a code for its group. A training group's code is its index, and the code `NO_GROUP` means no frailty. A
    group that the training data lacked has a code below `NO_GROUP`. Its frailty is drawn from the prior, with random
    bits that depend only on that code and the draw's seed.
    """

    # An array (draws, groups).
    frailties: np.ndarray
    # The standard deviation of the frailties' prior in each draw.
    scale: np.ndarray
    # One seed for each draw.
    seeds: np.ndarray

    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        """Return each row's frailty in these draws, as an array (rows, draws)."""
        codes = rows.groups
        terms = np.ascontiguousarray(self.frailties[draws][:, codes.clip(min=0)].T)
        terms[codes == NO_GROUP] = 0
        if (unseen := codes < NO_GROUP).any():
            terms[unseen] = self._of_unseen_groups(codes[unseen], draws)
        return terms

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        return self.at_mean().log_risk(rows, slice(0, 1))[:, 0]

    def at_mean(self) -> "FrailtyTerm":
        """Return a term with one draw, the posterior mean. Its scale of zero gives unseen groups a frailty of zero."""
        return FrailtyTerm(self.frailties.mean(axis=0, keepdims=True), np.zeros(1), self.seeds[:1])

    def of_draws(self, index: np.ndarray) -> Self:
        return replace(self, frailties=self.frailties[index], scale=self.scale[index], seeds=self.seeds[index])

    def with_mean_frailty(self) -> "FrailtyTerm":
        return _MeanFrailtyTerm(self.frailties, self.scale, self.seeds)

    def _of_unseen_groups(self, codes: np.ndarray, draws: slice) -> np.ndarray:
        """Return the frailties of groups that the training data lacked, as an array (codes, draws)."""
        return self.scale[draws] * normals_from_seeds(self.seeds[draws], (-codes).astype(np.uint64))


class _MeanFrailtyTerm(FrailtyTerm):
    """A frailty term that gives every unseen group the mean relative risk of all groups, which is exp(scale^2 / 2)."""

    def _of_unseen_groups(self, codes: np.ndarray, draws: slice) -> np.ndarray:
        return np.tile(self.scale[draws] ** 2 / 2, (len(codes), 1))
