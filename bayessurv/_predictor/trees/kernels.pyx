"""The sampler's moves of a sum of regression trees, and the evaluation of its draws.

This file holds the imports of the included files, which are compiled as one module.
"""

import numpy as np

from ..._numerics.vector import padded

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport exp, expm1, isfinite, log, log1p, sqrt
from libc.stdint cimport uint8_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from numpy.random cimport bitgen_t

from ..._mcmc.kernels cimport Acceptance, ChainState, DrawBuffer, Hyperparameter, Likelihood, PredictorBlock, log_prior
from ..._mcmc.metropolis cimport StepAdaptation, accept, acceptance_chance, adapted_step
from ..._mcmc.slice_sampler cimport slice_positive
from ..._numerics cimport vector
from ..._numerics.arrays cimport count_up_to, reserve
from ..._numerics.random cimport gamma, normal, pick, uniform
from ..._numerics.special cimport log_gamma_function

include "tree.pxi"
include "evaluation.pxi"
include "leaf_prior.pxi"
include "column_choice.pxi"
include "forest.pxi"
include "poisson_surrogate.pxi"
include "block.pxi"
