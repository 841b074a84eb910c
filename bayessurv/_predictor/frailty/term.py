"""Draws of the frailty term: a normal random effect for each group, which is added to its rows' log relative risks."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..._input.rows import NO_GROUP, Rows
from ..._numerics.kernels import child_seeds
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
            bits = child_seeds(self.seeds[draws], (-codes[unseen]).astype(np.uint64))
            # The top 52 random bits make a uniform number strictly between zero and one, and `ndtri` turns that into a
            # standard normal one.
            terms[unseen] = self.scale[draws] * ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52)
        return terms

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        return self.at_mean().log_risk(rows, slice(0, 1))[:, 0]

    def at_mean(self) -> "FrailtyTerm":
        """Return a term with one draw, the posterior mean. Its scale of zero gives unseen groups a frailty of zero."""
        return FrailtyTerm(self.frailties.mean(axis=0, keepdims=True), np.zeros(1), self.seeds[:1])
