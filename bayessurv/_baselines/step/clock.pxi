"""Knots as a change of clock, on which jumps come evenly."""


@cython.final
cdef class JumpClock:
    def __init__(self, knots, double last_time):
        self.knots, self.n_stretches = np.array(knots, dtype=float), max(len(knots) - 1, 0)
        self.gain = last_time / max(self.n_stretches, 1)
