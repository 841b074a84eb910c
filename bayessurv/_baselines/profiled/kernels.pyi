"""The Python types of the compiled profile likelihoods, their sampler and the bootstrap."""

from collections.abc import Sequence

import numpy as np

from ..._mcmc.kernels import BaselineSampler, ChainState
from ..._predictor.linear.whitening import Whitening
from .layout import PartialLayout, PiecewiseLayout

class ProfileLikelihood:
    @property
    def order(self) -> np.ndarray: ...
    @property
    def n_rows(self) -> int: ...

class StratifiedPartialLikelihood(ProfileLikelihood):
    def __init__(self, layout: PartialLayout) -> None: ...

class PiecewiseProfileLikelihood(ProfileLikelihood):
    def __init__(self, layout: PiecewiseLayout) -> None: ...

class ProfileSampler(BaselineSampler):
    def __init__(
        self,
        state: ChainState,
        likelihood: ProfileLikelihood,
        n_rows: int,
        rate_samplers: Sequence[BaselineSampler] = (),
        is_rounded: bool = False,
    ) -> None: ...

class Bootstrap:
    @property
    def positions(self) -> np.ndarray: ...
    @property
    def rates(self) -> np.ndarray: ...
    @property
    def n_unfinished(self) -> int: ...
    def __init__(
        self,
        likelihood: ProfileLikelihood,
        whitening: Whitening,
        offset: np.ndarray,
        clusters: np.ndarray,
        n_clusters: int,
        seeds: np.ndarray,
        prior_seeds: np.ndarray,
        keeps_rates: bool,
        positions: np.ndarray | None = None,
    ) -> None: ...
    def advance(self, n_draws: int) -> None: ...
