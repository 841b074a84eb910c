"""The compiled loops that turn draws of a baseline hazard into the rows' curves and their summaries.

The code is in the included files, which are compiled as one module and share the imports below.
"""

import numpy as np

from .._numerics.vector import aligned

from libc.math cimport INFINITY, exp, ldexp
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from .._numerics cimport vector
from .._numerics.arrays cimport count_up_to

include "row_kernels.pxi"
include "risk_series.pxi"
include "incidence_kernel.pxi"
include "interpolant_kernels.pxi"
