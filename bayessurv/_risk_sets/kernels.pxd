cimport cython
from numpy.random cimport bitgen_t

from .._numerics.kernels cimport GuideTable

include "imputation.pxd"
include "imputed_counts.pxd"
include "risk_sums.pxd"
