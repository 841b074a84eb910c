# The declarations that other compiled modules may cimport from this folder: sums over risk sets, and the imputation of
# events in censoring intervals. Each included file documents its part.

cimport cython
from numpy.random cimport bitgen_t

from .._numerics.kernels cimport GuideTable

include "imputation.pxd"
include "imputed_counts.pxd"
include "risk_sums.pxd"
