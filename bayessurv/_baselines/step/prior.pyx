"""The prior of step-shaped hazards."""

from libc.math cimport exp, log

from ..._mcmc.state cimport ChainState
from ..._numerics.special cimport faded_length, log_gamma_function


cdef class StepPrior:
    """Jumps come at the rate jump_rate exp(-decay t) on (0, end], and the first level is gamma. With `knots` that t
    is the reading of a `JumpClock`.

    `concentration` is the paper's alpha without a trend and its nu with one: the larger, the smaller the jumps.

    trend  0: next = previous Ga(concentration, concentration)
    trend  1: next = previous + Exp(concentration)
    trend -1: next = previous exp(-Exp(concentration))
    """

    def __init__(
        self, ChainState state, jump_rate, double decay, knots, concentration, int trend, double first_shape, double end
    ):
        self.trend, self.first_shape, self.decay, self.end = trend, first_shape, decay, end
        self.jump_rate, self.concentration = state.hyperparameter(jump_rate), state.hyperparameter(concentration)
        self.clock = JumpClock(knots, end)
        self.unit_jumps = faded_length(decay, self.clock.reading(end))
        self.set_concentration(self.concentration.value)

    cdef void set_concentration(self, double value) noexcept nogil:
        self.concentration.value = value
        self.log_normaliser = log(value) if self.trend else value * log(value) - log_gamma_function(value)

    cdef double log_step(self, const Piece* before, const Piece* after) noexcept nogil:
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

    cdef double intensity(self, double reading, Py_ssize_t n_jumps) noexcept nogil:
        cdef double rate = self.jump_rate.value
        if self.jump_rate.learned:
            rate = (self.jump_rate.shape + n_jumps) / (self.jump_rate.rate + self.n_paths * self.unit_jumps)
        return rate * exp(-self.decay * reading) if self.decay else rate
