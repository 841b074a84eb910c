"""The Python types of the compiled samplers that several models of the baseline hazard share."""

from .._mcmc.kernels import BaselineSampler, ChainState

class HazardRateSampler(BaselineSampler):
    """The base class of samplers whose baseline has a hazard rate."""

class CollapsedLevelSampler(HazardRateSampler):
    """A sampler that integrates out a factor on the whole hazard while the regression coefficients move."""

class IntervalSampler(BaselineSampler):
    """Wraps a `HazardRateSampler`, so that it fits rounded and interval-censored times."""

    def __init__(self, state: ChainState, baseline: BaselineSampler) -> None: ...
