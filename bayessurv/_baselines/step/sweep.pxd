# A sweep runs all the moves of the step-shaped hazards under one prior, and then those of the prior's hyperparameters.
#
# A path is one step function, and its levels are its values between jumps. JumpHazard has one path, and the additive
# model has one for each of its terms. A visit to a path makes some reversible-jump moves, and then moves the levels.


cdef class StepSweep:
    cdef ChainState state
    cdef StepPrior prior
    cdef ObjectList paths
    cdef JumpMoves jump_moves
    # These count the moves of one level, and the moves that scale all jumps together with the prior's concentration.
    cdef Acceptance level_acceptance, scaling_acceptance
    # This is the mean number of visits to each path in a sweep. The sampler that runs the sweep may change it in
    # warm-up.
    cdef double[::1] mean_visits
    cdef double typical_jumps  # This is a path's mean number of jumps, as seen in warm-up.
    cdef DrawBuffer starts, log_levels, n_jumps, jump_rates, concentrations  # These hold the recorded draws.

    # Make one sweep, given the events and the time at risk that the paths hold. Each visit makes
    # least_moves + moves_per_jump * typical_jumps  reversible-jump moves.
    cdef int run(self, double least_moves, double moves_per_jump) except -1 nogil

    # Learn how many jumps there are, and where. Call this only in warm-up.
    cdef void adapt(self) noexcept nogil

    # Keep the present paths and hyperparameters as a posterior draw.
    cdef int record(self) except -1 nogil

    # Return the recorded draws, as the dict of arrays that `StepBaseline.from_chain` reads.
    cdef dict draws(self)
