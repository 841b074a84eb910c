"""One compiled module for a fast search of sorted numbers (guide_table.pxi) and for deriving seeds (streams.pxi)."""

import numpy as np

cimport cython
from libc.stdint cimport uint64_t

from .random cimport child_seed

include "guide_table.pxi"
include "streams.pxi"
