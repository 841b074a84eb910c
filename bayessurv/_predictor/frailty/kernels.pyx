"""The sampler's moves of the frailties and of their scale.

This file holds the imports of the included files, which are compiled as one module.
"""

import numpy as np

from ..._numerics.vector import aligned

cimport cython
from libc.math cimport exp, fabs, log, sqrt
from libc.string cimport memcpy, memset

from ..._mcmc.kernels cimport Acceptance, ChainState, Likelihood
from ..._mcmc.metropolis cimport StepAdaptation, accept, adapted_step
from ..._numerics cimport vector
from ..._numerics.arrays cimport add_multiple
from ..._numerics.random cimport normal
from ..kernels cimport HamiltonianBlock

include "shifts.pxi"
include "block.pxi"
