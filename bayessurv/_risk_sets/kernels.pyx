"""The compiled code for sums over risk sets, and for imputing events that lie in censoring intervals.

This file has the imports of the .pxi files that it includes, so that they are compiled as one module.
"""

import numpy as np

from .._input.weights import are_fractional

cimport cython
from libc.math cimport exp, expm1, fabs, log
from libc.stdlib cimport free
from libc.string cimport memcpy

from .._numerics cimport vector
from .._numerics.arrays cimport add_multiple, reserve
from .._numerics.compensated cimport add_compensated
from .._numerics.random cimport binomial, gamma, uniform
from .._numerics.special cimport faded_length

include "imputation.pxi"
include "imputed_counts.pxi"
include "risk_sums.pxi"
include "split_imputation.pxi"
