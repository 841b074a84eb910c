# The declarations that other Cython modules can cimport from this folder. Each included file documents its part.

cimport cython
from cpython.object cimport PyObject
from libc.math cimport exp
from numpy.random cimport bitgen_t

from .._numerics.arrays cimport count_up_to, reserve
from .._numerics.random cimport Stream, uniform
from .._risk_sets.kernels cimport RiskSums

include "state.pxd"
include "birth_times.pxd"
include "containers.pxd"
include "baseline_sampler.pxd"
include "likelihood.pxd"
include "predictor_block.pxd"
