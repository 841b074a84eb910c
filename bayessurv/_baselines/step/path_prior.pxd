# The prior of step-shaped hazards, and the structs in which a path (one such step function) is stored.
#
# A piece is the time between two jumps, and its level is the hazard's value there. Exposure is time at risk, summed
# over the rows with their weights and relative risks. A reading is a time as transformed by a `JumpClock` (clock.pxd),
# which lets the prior expect more jumps in some stretches of time than in others.


cdef inline double time_to_expect_jumps(double decay, double jumps) noexcept nogil:
    """Return the time by which a process of rate exp(-decay t) expects `jumps` jumps, or infinity if it never does."""
    if decay == 0:
        return jumps
    return -log1p(-decay * jumps) / decay if decay * jumps < 1 else INFINITY


# One piece of a path. It covers the times after `start`, up to and including the next piece's start.
cdef struct Piece:
    double start
    double reading  # The clock's reading at `start`.
    double log_level
    double level  # This may underflow, so `log_level` is the chain's true state.
    double remaining  # The exposure from `start` on.
    # The exposure up to `start`, if that is a tiny share of the total, so that differences of `remaining` would be lost
    # to rounding error. Otherwise it is infinity.
    double elapsed
    Py_ssize_t cell  # The cell that holds `start`. Within a cell the rows at risk do not change.
    Py_ssize_t events_before  # The number of events up to `start`.
    Py_ssize_t imputed_before  # How many of `events_before` were imputed within censoring intervals.


# A positive factor with its log, which stays usable when the value underflows or overflows.
cdef struct Factor:
    double value
    double log_value


cdef inline Factor factor_from_log(double log_value) noexcept nogil:
    """Return the factor whose log is `log_value`."""
    return Factor(exp(log_value), log_value)


cdef inline Factor gamma_factor(bitgen_t* rng, double shape, double rate) noexcept nogil:
    """Draw a factor from Ga(shape, rate). If its value could underflow or overflow, its log is drawn directly."""
    if shape < 1 or not 1e-200 < rate < 1e200:
        return factor_from_log(log_gamma(rng, shape) - log(rate))
    cdef double value = gamma(rng, shape) / rate
    return Factor(value, log(value))


cdef inline void set_level(Piece* piece, const Piece* base, Factor factor) noexcept nogil:
    """Set the level of `piece` to `factor` times the level of `base`, which may be `piece` itself."""
    piece.log_level = base.log_level + factor.log_value
    # A product is cheaper than an exponential, but is accurate only if neither number is extreme.
    if base.level > 1e-200 and fabs(factor.log_value) < 200:
        piece.level = base.level * factor.value
    else:
        piece.level = exp(piece.log_level)


cdef inline double exposure_between(const Piece* first, const Piece* second) noexcept nogil:
    """Return the exposure from the start of `first` to the start of `second`. It is negative if `second` is earlier."""
    if first.elapsed + second.elapsed < INFINITY:
        return second.elapsed - first.elapsed
    return first.remaining - second.remaining


# The prior of a path. Up to the time `end`, jumps come at the rate  jump_rate exp(-decay reading)  per unit of reading.
# The additive model has several paths, and one object serves them all, since they share its hyperparameters.
cdef class StepPrior:
    # With c the concentration, a jump multiplies the level by Ga(c, c) if `trend` is 0. It adds Exp(c) if `trend` is 1,
    # and multiplies by exp(-Exp(c)) if `trend` is -1.
    cdef int trend
    cdef JumpClock clock
    cdef double first_shape  # The shape of the first level's gamma prior.
    cdef double decay, end
    cdef double jumps_at_unit_rate  # The expected number of jumps in one path if `jump_rate` is one.
    cdef double log_normaliser  # The log of the normalising constant of a jump's density.
    cdef Hyperparameter jump_rate, concentration
    # These count the paths under this prior and all their jumps. The paths keep both up to date.
    cdef Py_ssize_t n_paths, n_jumps

    # Set the value of `concentration`. Always use this method for that, since it also updates `log_normaliser`.
    cdef void set_concentration(self, double value) noexcept nogil

    # Return the log prior density of the log level after a jump, given the level before the jump. It is minus infinity
    # for a jump against the trend.
    cdef inline double log_step(self, const Piece* before, const Piece* after) noexcept nogil:
        cdef double step = after.log_level - before.log_level
        if self.trend == 0:
            # The ratio of the levels is exp(step). A division is cheaper, but fails if the earlier level underflowed.
            return self.log_normaliser + self.concentration.value * (
                step - (after.level / before.level if before.level > 1e-200 else exp(step))
            )
        if step * self.trend < 0:
            return -INFINITY
        if self.trend < 0:
            return self.log_normaliser + self.concentration.value * step
        return self.log_normaliser + after.log_level - self.concentration.value * (after.level - before.level)

    # Return the prior rate of jumps at `reading`, per unit of reading. If `jump_rate` has a gamma prior, it is
    # integrated out. `n_jumps` counts the jumps of all paths, without the one that a move would add or remove.
    cdef inline double intensity(self, double reading, Py_ssize_t n_jumps) noexcept nogil:
        cdef double rate = self.jump_rate.value
        if self.jump_rate.learned:
            rate = (self.jump_rate.shape + n_jumps) / (self.jump_rate.rate + self.n_paths * self.jumps_at_unit_rate)
        return rate * exp(-self.decay * reading) if self.decay else rate
