"""This folder's Cython files, compiled as one module."""

import numpy as np

cimport cython
from libc.stdint cimport uint64_t

from .random cimport child_seed

include "guide_table.pxi"
include "streams.pxi"
