"""The Hamiltonian moves that the terms of the log relative risk share.

This file holds the imports of the included files, which are compiled as one module.
"""

import numpy as np

from .._numerics.vector import aligned

from libc.math cimport INFINITY, M_PI, exp, fabs, isfinite, sqrt, tan

from .._mcmc.kernels cimport ChainState, log_prior
from .._mcmc.metropolis cimport StepAdaptation, accept, acceptance_chance, adapted_step
from .._mcmc.slice_sampler cimport slice_positive
from .._numerics cimport vector
from .._numerics.arrays cimport add_multiple
from .._numerics.hooks cimport missing_hook
from .._numerics.random cimport gamma, normal, uniform

include "gaussian_approximation.pxi"
include "coreset_approximation.pxi"
include "hamiltonian_block.pxi"
