# The declarations that other Cython modules can cimport from this folder. Each included file documents its part.

cimport cython
from numpy.random cimport bitgen_t

from ..._mcmc.kernels cimport DrawBuffer, Hyperparameter
from ..._risk_sets.kernels cimport Imputation, RiskSums
from ..kernels cimport HazardPath, HazardRateSampler

include "likelihood.pxd"
include "path.pxd"
include "marginal_rates.pxd"
include "sampler.pxd"
