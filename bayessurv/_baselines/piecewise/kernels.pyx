"""The sampler of the piecewise exponential baseline, compiled as one module.

The code is in the included .pxi files, which share the imports below.
"""

import numpy as np

from ..._input.weights import are_fractional

cimport cython
from libc.math cimport exp, log

from ..._mcmc.antithetic cimport antithetic_gamma
from ..._mcmc.kernels cimport ChainState, Risks
from ..._mcmc.slice_sampler cimport slice_move
from ..._numerics cimport vector
from ..._numerics.random cimport gamma
from ..kernels cimport Cells, LevelPrior, Scaling, factor_on, log_gamma_prior

include "likelihood.pxi"
include "path.pxi"
include "marginal_rates.pxi"
include "sampler.pxi"
