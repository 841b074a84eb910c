# The declarations that other Cython modules can cimport from this folder. Each included file documents its part.

cimport cython
from libc.math cimport log
from numpy.random cimport bitgen_t

from .._mcmc.kernels cimport BaselineSampler
from .._risk_sets.kernels cimport Imputation, ImputedCounts

include "hazard_path.pxd"
include "hazard_rate.pxd"
include "marginal_moves.pxd"
include "collapsed_level.pxd"
