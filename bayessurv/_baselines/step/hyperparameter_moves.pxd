# Moves of the learned hyperparameters of a `StepPrior`, the prior of step-shaped hazards.
#
# The hyperparameters are the rate at which jumps come, and the concentration. The larger the concentration, the smaller
# are the jumps. `paths` must list all the step functions (`StepPath` objects) under the prior.


# Draw the rate of jumps given the number of jumps.
cdef void draw_jump_rate(bitgen_t* rng, StepPrior prior) noexcept nogil

# Move the concentration given the step functions.
cdef void move_concentration(bitgen_t* rng, StepPrior prior, ObjectList paths) noexcept nogil

# Propose to change the concentration and the sizes of all jumps together. Return whether that was accepted.
cdef bint scale_jumps(bitgen_t* rng, StepPrior prior, ObjectList paths) noexcept nogil
