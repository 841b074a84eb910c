from .._mcmc.baseline_sampler import BaselineSampler
from .._mcmc.state import ChainState

class IntervalSampler(BaselineSampler):
    def __init__(self, state: ChainState, baseline: BaselineSampler) -> None: ...
