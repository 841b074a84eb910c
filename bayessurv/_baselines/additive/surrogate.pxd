# Moves of all paths on the likelihood with the events unallocated, for many exact events. Allocated, those would hold
# each term's jumps in place.

cimport cython

from ..._mcmc.state cimport Acceptance
from ..step.prior cimport Piece
from ..step.sweep cimport StepSweep
from .moves cimport TermMoves
from .quadratic cimport QuadraticLikelihood


@cython.final
cdef class SurrogateMoves:
    cdef StepSweep sweep
    cdef TermMoves terms
    cdef QuadraticLikelihood likelihood
    cdef Acceptance counts
    cdef Py_ssize_t next_refit, capacity
    cdef double n_visits, most_visits, n_adapted  # in one transition
    cdef double[::1] shares  # the running sum of the terms' shares of the visits
    cdef Piece* saved  # all paths, one after another
    cdef Py_ssize_t[::1] first_saved

    # So many transitions. The allocation of the events is void afterwards.
    cdef int run(self, Py_ssize_t n_transitions) except -1 nogil

    cdef int adapt(self) except -1 nogil
    cdef int save(self) except -1 nogil
    cdef int restore(self) except -1 nogil
