"""The compiled code of the models whose baseline cumulative hazard is a gamma process.

This file has the imports of the .pxi files that it includes, so that they are compiled as one module.
"""

import numpy as np

from .levy import gamma_components

cimport cython
from libc.math cimport INFINITY, exp, expm1, fabs, isfinite, log, log1p, rint, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy, memset
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport random_poisson

from ..._mcmc.kernels cimport BaselineSampler, ChainState, DrawBuffer, Hyperparameter, ObjectList, Risks, log_prior
from ..._mcmc.slice_sampler cimport LogDensity, slice_move, slice_positive
from ..._numerics cimport vector
from ..._numerics.arrays cimport add_multiple, count_up_to, reserve
from ..._numerics.random cimport Stream, binomial, child_seed, exponential, gamma, normal, open_stream, uniform
from ..._numerics.special cimport log_gamma_function
from ..._risk_sets.kernels cimport RiskSums
from ..piecewise.kernels cimport PiecewiseLikelihood, PiecewiseSampler
from .exponents cimport laplace_exponent, laplace_exponents

include "increments.pxi"
include "ties.pxi"
include "bridge_kernels.pxi"
include "curve_kernels.pxi"
include "likelihood.pxi"
include "study_kernel.pxi"
include "knot_kernels.pxi"
include "interpolant_sum.pxi"
include "sampler.pxi"
include "coupled_likelihood.pxi"
include "coupled_sampler.pxi"
