"""The Markov chain and the base classes of its samplers, compiled as one module.

The code is in the included .pxi files, which share the imports below.
"""

import numpy as np

from .._numerics.vector import aligned, padded
from ..priors import Gamma

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from .._numerics cimport vector
from .._numerics.arrays cimport add_multiple
from .._numerics.hooks cimport missing_hook
from .._numerics.random cimport open_stream, scramble

include "state.pxi"
include "birth_times.pxi"
include "containers.pxi"
include "baseline_sampler.pxi"
include "likelihood.pxi"
include "predictor_block.pxi"
include "chain.pxi"
