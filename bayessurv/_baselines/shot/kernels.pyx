"""The compiled code of the shot-noise baseline hazard: its prior, its MCMC sampler, and the evaluation of its draws.

The .pxi files included below are compiled as one module, and share the imports in this file.
"""

import numpy as np

from libc.math cimport INFINITY, exp, expm1, fabs, log, log1p, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memmove
from numpy.random cimport bitgen_t

from ..._mcmc.kernels cimport Acceptance, BirthTimes, ChainState, DrawBuffer, Hyperparameter, Risks, log_prior
from ..._mcmc.metropolis cimport StepAdaptation, accept, adapted_step
from ..._mcmc.slice_sampler cimport slice_move
from ..._numerics cimport vector
from ..._numerics.arrays cimport count_up_to, reserve
from ..._numerics.hooks cimport missing_hook
from ..._numerics.random cimport Stream, binomial, exponential, gamma, normal, open_stream, pick, uniform
from ..._risk_sets.kernels cimport ImputedCounts, Jump, RiskSums
from ..kernels cimport Cells, CollapsedLevelSampler, HazardPath, LevelPrior, Scaling, factor_on, log_gamma_prior

include "shock_prior.pxi"
include "curve_kernels.pxi"
include "path.pxi"
include "decay_moves.pxi"
include "moves.pxi"
include "sampler.pxi"
