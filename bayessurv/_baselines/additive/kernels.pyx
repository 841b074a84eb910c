"""The compiled MCMC sampler of the additive hazard of `MonotoneAalen`.

The .pxi files included below are compiled as one module, and share the imports in this file.
"""

from itertools import pairwise

import numpy as np

from ..._numerics.vector import matrix_product, padded

cimport cython
from cpython.object cimport PyObject
from libc.math cimport exp, fabs, log, log1p, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy, memset
from numpy.random cimport bitgen_t

from ..._mcmc.kernels cimport Acceptance, BaselineSampler, BirthTimes, ChainState, Risks
from ..._mcmc.metropolis cimport StepAdaptation, accept, adapted_step
from ..._mcmc.slice_sampler cimport slice_move
from ..._numerics cimport vector
from ..._numerics.arrays cimport count_up_to, reserve
from ..._numerics.random cimport binomial, pick, uniform
from ..._risk_sets.kernels cimport Imputation, counts_for
from ..kernels cimport MarginalMoves
from ..step.kernels cimport (
    LevelProposal, Piece, Segment, StepPath, StepPrior, StepSweep, draw_jump, draw_jump_rate, draw_or_score_level,
    draw_shift, exposure_between, factor_from_log, make_segment, merge_pieces, odds_of_jump, proposal_near_conditional,
    split_piece,
)

include "term_selection.pxi"
include "moves.pxi"
include "quadratic.pxi"
include "quadratic_moves.pxi"
include "surrogate.pxi"
include "sampler.pxi"
