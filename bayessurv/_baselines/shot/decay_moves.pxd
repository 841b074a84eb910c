# Moves of a learned decay a, with the shocks' sizes changed to keep the hazard where the data hold it.

from ..._mcmc.state cimport Acceptance, ChainState, Hyperparameter
from .path cimport ShockPath
from .prior cimport ShockPrior


cdef class DecayMoves:
    cdef ChainState state
    cdef ShockPrior prior
    cdef ShockPath path, proposed
    cdef Hyperparameter a  # its prior; the path has its value
    cdef Acceptance counts
    cdef double least_a, most_shocks
    cdef double[2] steps, n_adapted  # of the two kinds, in log a
    cdef double[::1] work

    # One move. It needs the path's exposures, fades and levels up to date, and leaves them so.
    cdef int run(self) except -1 nogil

    # It leaves the new path in `proposed`.
    cdef double log_ratio(self, double new, bint each) except? -1 nogil

    # Set the proposed sizes, and return the log of that change's part of the ratio.
    cdef double keep_height(self) noexcept nogil
    cdef double keep_each_height(self) noexcept nogil
