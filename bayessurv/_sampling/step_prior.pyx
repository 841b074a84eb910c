"""The prior of step-shaped hazards, shared by all the paths of one chain."""

from libc.math cimport exp, log

from .chain cimport Chain


cdef class StepPrior:
    """Jumps come at the rate jump_rate exp(-decay t) on (0, end], and the first level is gamma.

    `calm` is the paper's alpha without a trend and its nu with one: the larger, the smaller the jumps.

    trend  0: next = previous Ga(calm, calm)
    trend  1: next = previous + Exp(calm)
    trend -1: next = previous exp(-Exp(calm))
    """

    def __init__(self, Chain chain, jump_rate, double decay, calm, int trend, double first_shape, double end):
        self.trend, self.first_shape, self.decay, self.end = trend, first_shape, decay, end
        self.jump_rate, self.calm = chain.hyperparameter(jump_rate), chain.hyperparameter(calm)
        self.unit_jumps = unit_jumps(decay, end)
        self.birth_times = BirthTimes(end)
        self.set_calm(self.calm.value)

    cdef void set_calm(self, double value) noexcept nogil:
        self.calm.value = value
        self.log_normaliser = log(value) if self.trend else value * log(value) - log_gamma_function(value)

    cdef double log_step(self, const Piece* before, const Piece* after) noexcept nogil:
        """The density of the log level after a jump, given the level before it."""
        cdef double step = after.log_level - before.log_level
        if self.trend == 0:
            return self.log_normaliser + self.calm.value * (
                step - (after.level / before.level if before.level > 1e-200 else exp(step))
            )
        if step * self.trend < 0:
            return -INFINITY
        if self.trend < 0:
            return self.log_normaliser + self.calm.value * step
        return self.log_normaliser + after.log_level - self.calm.value * (after.level - before.level)

    cdef double intensity(self, double time, Py_ssize_t n_jumps) noexcept nogil:
        """The rate of one more jump. A learned rate is integrated out, given n_jumps in all paths."""
        cdef double rate = self.jump_rate.value
        if self.jump_rate.learned:
            rate = (self.jump_rate.shape + n_jumps) / (self.jump_rate.rate + self.n_paths * self.unit_jumps)
        return rate * exp(-self.decay * time) if self.decay else rate
