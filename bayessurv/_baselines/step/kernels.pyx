"""The sampler of step-shaped hazards and the evaluation of its draws, compiled as one module.

The code is in the included .pxi files, which share the imports below.
"""

import numpy as np

from ..._numerics.vector import aligned

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memmove

from ..._mcmc.kernels cimport Risks, log_prior
from ..._mcmc.metropolis cimport accept
from ..._mcmc.slice_sampler cimport slice_move, slice_positive
from ..._numerics.arrays cimport reserve
from ..._numerics.random cimport Stream, child_seed, exponential, open_stream, pick
from ..._numerics.special cimport faded_length, log_gamma_function
from ..._risk_sets.kernels cimport Jump
from ..kernels cimport Cells, CollapsedLevelSampler, LevelPrior, Scaling, factor_on

include "clock.pxi"
include "path_prior.pxi"
include "curve_kernels.pxi"
include "path.pxi"
include "hyperparameter_moves.pxi"
include "jump_moves.pxi"
include "level_moves.pxi"
include "sweep.pxi"
include "sampler.pxi"
