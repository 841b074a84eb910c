"""The sampler's moves of coefficients with learned scales, of smooth functions and of time-varying coefficients.

This file holds the imports of the included files, which are compiled as one module.
"""

from dataclasses import replace

import numpy as np

from ..._numerics.vector import aligned
from ...priors import Gamma
from .scale_prior import HeavyTails

cimport cython
from libc.math cimport INFINITY, exp, fabs, log, log1p, sqrt
from libc.string cimport memcpy, memset
from numpy.random cimport bitgen_t

from ..._mcmc.kernels cimport Acceptance, ChainState, DrawBuffer, Hyperparameter, Likelihood, ObjectList, log_prior
from ..._mcmc.metropolis cimport StepAdaptation, accept, acceptance_chance, adapted_step
from ..._mcmc.slice_sampler cimport slice_move, slice_positive
from ..._numerics cimport vector
from ..._numerics.arrays cimport add_multiple
from ..._numerics.random cimport normal, pick, uniform
from ..kernels cimport GaussianApproximation, HamiltonianBlock, Point

include "dense_approximation.pxi"
include "design.pxi"
include "scales.pxi"
include "moves.pxi"
include "block.pxi"
