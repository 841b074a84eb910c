# Moves of a `StepPrior`'s learned hyperparameters. `paths` must be all the paths under it.


# Draw the rate of jumps given their number.
cdef void draw_jump_rate(bitgen_t* rng, StepPrior prior) noexcept nogil

# Move the concentration given the paths.
cdef void move_concentration(bitgen_t* rng, StepPrior prior, ObjectList paths) noexcept nogil

# Move the concentration and the sizes of all jumps together. Returns whether that was accepted.
cdef bint scale_jumps(bitgen_t* rng, StepPrior prior, ObjectList paths) noexcept nogil
