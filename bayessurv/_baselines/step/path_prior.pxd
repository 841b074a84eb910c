# The prior of step-shaped hazards. One object serves all the paths that share its hyperparameters.


cdef inline double length_for_jumps(double decay, double jumps) noexcept nogil:
    """The time in which the rate exp(-decay t) expects so many jumps, or infinity if it never does."""
    if decay == 0:
        return jumps
    return -log1p(-decay * jumps) / decay if decay * jumps < 1 else INFINITY


cdef struct Piece:
    double start  # the piece is (start, next start]
    double reading  # of the JumpClock at start
    double log_level
    double level  # may underflow; log_level is the state
    double remaining  # exposure from start on
    double elapsed  # exposure up to start if it is so small that `remaining` has lost its digits, or else infinity
    Py_ssize_t cell  # that holds start
    Py_ssize_t events_before  # up to start
    Py_ssize_t imputed_before  # those of them that are imputed


cdef struct Factor:
    double value  # may underflow or overflow
    double log_value


cdef inline Factor factor_of(double log_value) noexcept nogil:
    return Factor(exp(log_value), log_value)


cdef inline Factor gamma_factor(bitgen_t* rng, double shape, double rate) noexcept nogil:
    """A draw of Ga(shape, rate)."""
    if shape < 1 or not 1e-200 < rate < 1e200:
        return factor_of(log_gamma(rng, shape) - log(rate))
    cdef double value = gamma(rng, shape) / rate
    return Factor(value, log(value))


cdef inline void set_level(Piece* piece, const Piece* base, Factor factor) noexcept nogil:
    """To the factor times that of the base, which may be the piece itself."""
    piece.log_level = base.log_level + factor.log_value
    if base.level > 1e-200 and fabs(factor.log_value) < 200:
        piece.level = base.level * factor.value
    else:
        piece.level = exp(piece.log_level)


cdef inline double exposure_between(const Piece* first, const Piece* second) noexcept nogil:
    """The integral of the total risk from the start of one piece to that of another: negative if that is backward."""
    if first.elapsed + second.elapsed < INFINITY:
        return second.elapsed - first.elapsed
    return first.remaining - second.remaining


cdef class StepPrior:
    cdef int trend
    cdef JumpClock clock
    cdef double first_shape, decay, end, unit_jumps, log_normaliser
    cdef Hyperparameter jump_rate, concentration
    cdef Py_ssize_t n_paths, n_jumps  # the paths keep these up to date

    # The only way to change `concentration`, since `log_normaliser` follows it.
    cdef void set_concentration(self, double value) noexcept nogil

    # The log density of the log level after a jump, given the level before it. Minus infinity against the trend.
    cdef inline double log_step(self, const Piece* before, const Piece* after) noexcept nogil:
        cdef double step = after.log_level - before.log_level
        if self.trend == 0:
            return self.log_normaliser + self.concentration.value * (
                step - (after.level / before.level if before.level > 1e-200 else exp(step))
            )
        if step * self.trend < 0:
            return -INFINITY
        if self.trend < 0:
            return self.log_normaliser + self.concentration.value * step
        return self.log_normaliser + after.log_level - self.concentration.value * (after.level - before.level)

    # The rate of one more jump, on the clock. A learned rate is integrated out, given n_jumps in all paths.
    cdef inline double intensity(self, double reading, Py_ssize_t n_jumps) noexcept nogil:
        cdef double rate = self.jump_rate.value
        if self.jump_rate.learned:
            rate = (self.jump_rate.shape + n_jumps) / (self.jump_rate.rate + self.n_paths * self.unit_jumps)
        return rate * exp(-self.decay * reading) if self.decay else rate
