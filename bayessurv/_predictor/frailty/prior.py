"""The prior of the frailties: a normal random effect for each group, added to its rows' log relative risks."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._input.hyperparameters import draw
from ..._mcmc.runner import Arrays, MakeBlock
from ..._posterior.parameters import Dimension, Parameter, if_learned
from ...priors import Gamma
from ..pilot import LinearFit, Pilot
from ..terms import TermDraws, TermPrior
from .kernels import FrailtyBlock
from .pilot import FrailtyPilot
from .term import FrailtyTerm

# Convergence is checked on the frailties of at most this many groups, taken at even steps through the list of groups.
_MOST_CHECKED = 30


@dataclass(frozen=True)
class FrailtyPrior(TermPrior):
    """The prior frailty[j] ~ N(0, scale^2), for the groups with these `labels`.

    If `scale` is a `Gamma`, the scale is learned under that prior. The frailty must come after the linear term among a
    model's terms, because some of its moves also change the coefficients.
    """

    labels: list
    scale: float | Gamma

    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        """Return a function that makes one chain's sampler of the frailties, and `earlier` unchanged.

        `pilot` has the training rows and a copy of the likelihood, on which the proposals are worked out. `earlier` has
        the design, prior and fitted log risks of the coefficients.
        """
        assert earlier is not None
        groups = pilot.rows.groups.astype(np.intc)
        frailty_pilot = FrailtyPilot(pilot, earlier, groups, len(self.labels), self.scale)
        shifts = frailty_pilot.shifts()
        n_rows = len(shifts.event_weights)
        return partial(FrailtyBlock, n_rows=n_rows, groups=groups, axes=frailty_pilot.axes(), shifts=shifts), earlier

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        """Return the term, and its entries of the fitted estimator's `posterior_`.

        `draws["position"]` has the frailties, as (draws, groups). `seeds` has one seed for each draw, which generates
        the frailties of groups that the training data lacked.
        """
        term = FrailtyTerm(draws["position"], draws["scale"], seeds)
        n_groups = len(self.labels)
        checked = np.arange(n_groups) % (n_groups // _MOST_CHECKED + 1) == 0
        frailties = Parameter("frailty", term.frailties, (Dimension("group", self.labels),), checked, in_summary=False)
        return TermDraws((term,), [frailties], if_learned("frailty_scale", self.scale, term.scale))

    def draw(self, rng: np.random.Generator) -> TermDraws:
        """Return one draw from the prior, with a new seed for the frailties of unseen groups."""
        scale = draw(self.scale, rng)
        draws = {"position": scale * rng.standard_normal((1, len(self.labels))), "scale": np.array([scale])}
        return self.collect(draws, rng.integers(2**64, size=1, dtype=np.uint64))
