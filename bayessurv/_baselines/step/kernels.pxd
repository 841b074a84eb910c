# The declarations that other Cython modules can cimport from this folder. Each included file documents its part.

cimport cython
from libc.math cimport INFINITY, M_PI, exp, fabs, log, log1p, sqrt
from numpy.random cimport bitgen_t

from ..._mcmc.kernels cimport Acceptance, BirthTimes, ChainState, DrawBuffer, Hyperparameter, ObjectList
from ..._numerics.arrays cimport count_up_to
from ..._numerics.random cimport gamma, log_gamma, normal, uniform
from ..._numerics.special cimport rough_log
from ..._risk_sets.kernels cimport ImputedCounts, RiskSums
from ..kernels cimport HazardPath

include "clock.pxd"
include "path_prior.pxd"
include "path.pxd"
include "hyperparameter_moves.pxd"
include "jump_proposals.pxd"
include "level_conditional.pxd"
include "jump_moves.pxd"
include "sweep.pxd"
