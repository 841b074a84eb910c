"""The Python types of the compiled Markov chain and of the base classes of its samplers.

A row's log relative risk is a sum of terms, such as x'beta and a frailty. A block is the sampler of one term. A
baseline is one stratum's baseline hazard, or its sampler.
"""

from collections.abc import Iterable

import numpy as np

from .._risk_sets.at_risk import RiskSets

class Acceptance:
    """How often one kind of Metropolis move was proposed and accepted. `share` is the acceptance rate."""

    @property
    def n_proposed(self) -> int: ...
    @property
    def n_accepted(self) -> int: ...
    @property
    def share(self) -> float: ...

class ChainState:
    """What the samplers of one chain share: the generator, the iteration number, and each move's acceptance counts."""

    @property
    def iteration(self) -> int: ...
    @property
    def n_warmup(self) -> int: ...
    @property
    def moves(self) -> dict[str, Acceptance]: ...
    def __init__(self, seed: int, n_warmup: int) -> None: ...

class BaselineSampler:
    """Updates one baseline hazard.

    `event_weights` has each row's w in the part w * log risk of the log-likelihood, by default its number of events.
    """

    @property
    def event_weights(self) -> np.ndarray: ...
    def __init__(self, state: ChainState, sets: RiskSets) -> None: ...
    def draws(self) -> dict[str, np.ndarray]: ...

class Likelihood:
    """The log-likelihood as a function of the rows' log relative risks, less the sum of `event_weights` * log risk."""

    @property
    def event_weights(self) -> np.ndarray: ...
    def __init__(self, baselines: Iterable[BaselineSampler]) -> None: ...
    def adapt_baselines(self, risk: np.ndarray) -> None:
        """Update the baseline hazards a few times given these relative risks, ahead of `value_and_gradient`."""

    def value_and_gradient(self, log_risk: np.ndarray) -> tuple[float, np.ndarray]: ...

class PredictorBlock:
    """Updates the parameters of one term of the rows' log relative risks."""

    def __init__(self, state: ChainState, n_rows: int) -> None: ...
    def meet(self, blocks: tuple[PredictorBlock, ...]) -> None:
        """Receive all the blocks of the chain, so that `self` can find any whose parameters it changes too."""

    def draws(self) -> dict[str, np.ndarray]: ...

class Chain:
    """A chain that moves each block and then each baseline. `offset` is a fixed term of the log relative risks."""

    def __init__(
        self,
        state: ChainState,
        baselines: Iterable[BaselineSampler],
        blocks: Iterable[PredictorBlock],
        thin: int,
        offset: np.ndarray | None = None,
    ) -> None: ...
    def advance(self, n_iterations: int) -> None: ...
