# The declarations that other folders may cimport from the compiled module kernels.pyx.

cimport cython
from libc.stdint cimport int64_t

from .arrays cimport count_up_to
from .special cimport bits_of

include "guide_table.pxd"
