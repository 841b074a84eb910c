# Reversible-jump moves that add, drop and shift the jumps of one step-shaped hazard, given its events and time at risk.


cdef class JumpMoves:
    cdef BirthTimes birth_times  # The density from which the time of a new jump is proposed.
    # The acceptance counts of each kind of move. A birth adds a jump and a death drops one, changing the hazard only
    # between that jump and a neighbouring jump. A tail birth or death rescales the whole hazard after the jump.
    cdef Acceptance births, deaths, tail_births, tail_deaths, shifts

    # Make `n_moves` moves of the step function `path`, each of a random kind. For the chain to be valid, `n_moves` must
    # not depend on the step function.
    cdef int run(self, StepPath path, Py_ssize_t n_moves) except -1 nogil
