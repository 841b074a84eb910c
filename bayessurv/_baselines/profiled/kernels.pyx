"""The profile likelihoods, their sampler and the weighted Bayesian bootstrap, compiled as one module.

The code is in the included .pxi files, which share the imports below.
"""

import numpy as np

from ..._numerics.vector import aligned

cimport cython
from libc.math cimport INFINITY, NAN, isfinite, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy
from numpy.random cimport bitgen_t

from ..._mcmc.kernels cimport BaselineSampler, ChainState, ObjectList, Risks
from ..._numerics cimport vector
from ..._numerics.arrays cimport add_multiple
from ..._numerics.hooks cimport missing_hook
from ..._numerics.random cimport Stream, exponential, normal, open_stream
from ..._risk_sets.kernels cimport RiskSums

include "likelihood.pxi"
include "conditional_set.pxi"
include "partial.pxi"
include "interval_rates.pxi"
include "piecewise.pxi"
include "sampler.pxi"
include "bootstrap.pxi"
