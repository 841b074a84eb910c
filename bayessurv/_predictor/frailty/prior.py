"""The prior of the frailty term."""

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

_MOST_CHECKED = 30  # convergence is checked on so many frailties, evenly spaced


@dataclass(frozen=True)
class FrailtyPrior(TermPrior):
    """frailty[j] ~ N(0, scale^2). It comes after the linear term, against whose coefficients it also moves."""

    labels: list  # of the groups
    scale: float | Gamma

    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        assert earlier is not None
        groups = pilot.rows.groups.astype(np.intc)
        search = FrailtyPilot(pilot, earlier, groups, len(self.labels), self.scale)
        shifts = search.shifts()
        n_rows = len(shifts.event_weights)
        return partial(FrailtyBlock, n_rows=n_rows, groups=groups, axes=search.axes(), shifts=shifts), earlier

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        term, n_groups = FrailtyTerm(draws["position"], draws["scale"], seeds), len(self.labels)
        checked = np.arange(n_groups) % (n_groups // _MOST_CHECKED + 1) == 0
        frailties = Parameter("frailty", term.frailties, (Dimension("group", self.labels),), checked, in_summary=False)
        return TermDraws((term,), [frailties], if_learned("frailty_scale", self.scale, term.scale))

    def draw(self, rng: np.random.Generator) -> TermDraws:
        scale = draw(self.scale, rng)
        draws = {"position": scale * rng.standard_normal((1, len(self.labels))), "scale": np.array([scale])}
        return self.collect(draws, rng.integers(2**64, size=1, dtype=np.uint64))
