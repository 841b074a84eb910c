"""The sampler for a background hazard and a cured fraction, compiled as one module.

The code is in the included .pxi files, which share the imports below.
"""

import numpy as np

from ..._risk_sets.kernels import SplitImputation
from .layout import lay_out

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, exp, expm1, isfinite, log, log1p, sqrt
from libc.string cimport memcpy, memset

from ..._mcmc.kernels cimport (
    Acceptance,
    BaselineSampler,
    ChainState,
    DrawBuffer,
    Hyperparameter,
    ObjectList,
    Risks,
    log_prior,
)
from ..._mcmc.metropolis cimport StepAdaptation, accept, acceptance_chance, adapted_step
from ..._mcmc.slice_sampler cimport slice_positive
from ..._numerics cimport vector
from ..._numerics.hooks cimport missing_hook
from ..._numerics.random cimport binomial, negative_binomial, normal, uniform
from ..._risk_sets.kernels cimport Imputation
from ..kernels cimport HazardPath, HazardRateSampler, LevelPrior

include "likelihood.pxi"
include "allocation.pxi"
include "trajectory.pxi"
include "cure_moves.pxi"
include "sizes.pxi"
include "size_moves.pxi"
include "cure_trade.pxi"
include "sampler.pxi"
