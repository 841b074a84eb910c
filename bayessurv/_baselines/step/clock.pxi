"""A transformation of time, the clock, that spreads the knots of a step-shaped hazard evenly.

clock.pxd has the methods that convert between times and the clock's readings.
"""


@cython.final
cdef class JumpClock:
    """A clock whose reading runs from 0 to `last_time`, and gains equally much from each time in `knots` to the next.

    The prior thus expects equally many jumps in each stretch between two knots. Without knots, the clock shows the time
    itself.
    """

    def __init__(self, knots, double last_time):
        self.knots = np.array(knots, dtype=float)
        self.n_stretches = max(len(knots) - 1, 0)
        self.advance_per_stretch = last_time / max(self.n_stretches, 1)
