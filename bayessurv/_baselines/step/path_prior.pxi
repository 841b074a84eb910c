"""The prior of step-shaped hazards."""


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
