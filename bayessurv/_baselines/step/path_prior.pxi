"""The prior of step-shaped hazards (Arjas and Gasbarra, 1994). path_prior.pxd has its densities."""


cdef class StepPrior:
    """A hazard that jumps at the rate  jump_rate exp(-decay t)  for t in (0, end], and is constant between jumps.

    `knots` is a list of times, which may be empty. If it is not, t is time as transformed by a `JumpClock`, so that
    each stretch between two consecutive knots expects equally many jumps. A level is the hazard's value between two
    jumps. The hazard's first level has a gamma prior of shape `first_shape`. Each later level follows from the previous
    one, as `trend` says:

        trend  0: next = previous * Ga(concentration, concentration)
        trend  1: next = previous + Exp(concentration)
        trend -1: next = previous * exp(-Exp(concentration))

    `concentration` is the paper's alpha if `trend` is 0, and otherwise its nu. The larger it is, the smaller are the
    jumps. It and `jump_rate` may each be a fixed number or a `Gamma` prior.
    """

    def __init__(
        self, ChainState state, jump_rate, double decay, knots, concentration, int trend, double first_shape, double end
    ):
        self.trend, self.first_shape, self.decay, self.end = trend, first_shape, decay, end
        self.jump_rate, self.concentration = state.hyperparameter(jump_rate), state.hyperparameter(concentration)
        self.clock = JumpClock(knots, end)
        # The expected number of jumps if `jump_rate` is one: the integral of exp(-decay t).
        self.jumps_at_unit_rate = faded_length(decay, self.clock.reading(end))
        self.set_concentration(self.concentration.value)

    cdef void set_concentration(self, double value) noexcept nogil:
        """Set the concentration, and with it the log of the normalising constant of a jump's density."""
        self.concentration.value = value
        self.log_normaliser = log(value) if self.trend else value * log(value) - log_gamma_function(value)
