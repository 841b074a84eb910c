# Reversible-jump moves of one step-shaped hazard, given its events and exposure.


cdef class JumpMoves:
    cdef BirthTimes birth_times
    cdef Acceptance births, deaths, tail_births, tail_deaths, shifts

    # So many moves, each of a random kind. For the chain to be valid, their number must not depend on the path.
    cdef int run(self, StepPath path, Py_ssize_t n_moves) except -1 nogil
