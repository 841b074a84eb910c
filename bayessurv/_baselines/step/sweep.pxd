# All the moves of the step-shaped hazards under one prior, and their kept draws.


cdef class StepSweep:
    cdef ChainState state
    cdef StepPrior prior
    cdef ObjectList paths
    cdef JumpMoves jump_moves
    cdef Acceptance levels, scalings
    cdef double[::1] mean_visits  # to each path in a sweep; an owner may change them in warm-up
    cdef double typical_jumps  # of a path, as seen in warm-up
    cdef DrawBuffer starts, log_levels, n_jumps, jump_rates, concentrations

    # One sweep, given the paths' events and exposure. A visit makes least_moves + moves_a_jump typical_jumps
    # reversible-jump moves, and then moves the levels.
    cdef int run(self, double least_moves, double moves_a_jump) except -1 nogil

    # In warm-up only: learn how many jumps there are, and where.
    cdef void adapt(self) noexcept nogil

    # As a baseline sampler's. `StepBaseline.from_chain` reads the draws.
    cdef int record(self) except -1 nogil
    cdef dict draws(self)
