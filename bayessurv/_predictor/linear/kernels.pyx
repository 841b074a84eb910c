"""The sampler's moves of the coefficients of the linear term.

This file holds the imports of the included files, which are compiled as one module.
"""

import numpy as np

from ..._numerics.vector import aligned

cimport cython
from libc.string cimport memcmp, memcpy

from ..._mcmc.kernels cimport ChainState, Likelihood
from ..._mcmc.slice_sampler cimport slice_positive
from ..._numerics cimport vector
from ..._numerics.arrays cimport add_multiple
from ..._numerics.random cimport stream_uint64
from ..kernels cimport CoresetApproximation, HamiltonianBlock, Point

include "lookahead.pxi"
include "block.pxi"
