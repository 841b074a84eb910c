"""The sampler code that several models of the baseline hazard share, compiled as one module.

The code is in the included .pxi files, which share the imports below.
"""

import numpy as np

from .._risk_sets.kernels import SplitImputation

cimport cython
from cpython.object cimport PyObject
from libc.math cimport NAN, exp, fabs

from .._mcmc.kernels cimport ChainState, Risks
from .._mcmc.slice_sampler cimport slice_move
from .._numerics cimport vector
from .._numerics.hooks cimport missing_hook
from .._numerics.random cimport pick, uniform
from .._risk_sets.kernels cimport counts_for

include "hazard_path.pxi"
include "hazard_rate.pxi"
include "marginal_moves.pxi"
include "collapsed_level.pxi"
include "interval_sampler.pxi"
