# A sweep is one round of MCMC moves of the step-shaped hazards that share a prior, and then of its hyperparameters.
#
# A path is one step function, and its levels are its values between jumps. JumpHazard has one path, and the additive
# model has a hazard that is a sum of several. A visit to a path makes some reversible-jump moves, and then moves the
# levels.


cdef class StepSweep:
    cdef ChainState state
    cdef StepPrior prior
    cdef ObjectList paths
    cdef JumpMoves jump_moves
    # The acceptance counts of two moves. The first changes one level. The second rescales all jumps together with the
    # concentration, the hyperparameter that sets their size.
    cdef Acceptance level_acceptance, scaling_acceptance
    # The mean number of visits to each path in a sweep. The sampler that runs the sweep may change it in
    # warm-up.
    cdef double[::1] mean_visits
    cdef double typical_jumps  # A path's mean number of jumps, as seen in warm-up.
    cdef DrawBuffer starts, log_levels, n_jumps, jump_rates, concentrations  # The recorded draws.

    # Make one sweep, given the events and the time at risk that the paths hold. Each visit makes
    # least_moves + moves_per_jump * typical_jumps  reversible-jump moves.
    cdef int run(self, double least_moves, double moves_per_jump) except -1 nogil

    # Update `typical_jumps` and the proposal density of new jump times from the present paths. Call this only in
    # warm-up.
    cdef void adapt(self) noexcept nogil

    # Keep the present paths and hyperparameters as a posterior draw.
    cdef int record(self) except -1 nogil

    # Return the recorded draws, as the dict of arrays that `StepBaseline.from_chain` reads.
    cdef dict draws(self)
