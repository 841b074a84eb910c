"""The guide table and the derivation of seeds, compiled as one module. This file has the imports of both."""

import numpy as np

cimport cython
from libc.stdint cimport uint64_t

from .random cimport child_seed

include "guide_table.pxi"
include "streams.pxi"
