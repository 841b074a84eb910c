# The moves of the shocks, given the decay and the risks. Each needs the path's exposures, fades and levels up to date,
# and leaves them so.

from numpy.random cimport bitgen_t

from ..._mcmc.birth_times cimport BirthTimes
from ..._mcmc.state cimport Acceptance
from .path cimport ShockPath
from .prior cimport ShockPrior


cdef class ShockMoves:
    cdef bitgen_t* rng
    cdef BirthTimes birth_times
    cdef Acceptance splits, merges, shifts

    # So many splits, merges and shifts at random. For the chain to be valid, their number must not depend on the path.
    cdef int run(self, ShockPath path, ShockPrior prior, Py_ssize_t n_moves) except -1 nogil


# Update each size, with the next shock making up the difference.
cdef void move_sizes(bitgen_t* rng, ShockPath path) noexcept nogil

# Draw all sizes anew, and all the shocks that cause no event.
cdef int redraw_given_allocation(bitgen_t* rng, ShockPath path, ShockPrior prior) except -1 nogil
