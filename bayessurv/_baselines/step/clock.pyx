"""Knots as a change of clock, on which jumps come evenly."""

import numpy as np

cimport cython
from libc.math cimport INFINITY

from ..._numerics.arrays cimport count_up_to


@cython.final
cdef class JumpClock:
    def __init__(self, knots, double last_time):
        self.knots, self.n_stretches = np.array(knots, dtype=float), max(len(knots) - 1, 0)
        self.gain = last_time / max(self.n_stretches, 1)

    cdef double reading(self, double time) noexcept nogil:
        if not self.n_stretches:
            return time
        cdef Py_ssize_t stretch = count_up_to(&self.knots[1], self.n_stretches - 1, time)
        cdef double share = (time - self.knots[stretch]) / (self.knots[stretch + 1] - self.knots[stretch])
        return self.gain * (stretch + min(max(share, 0), 1))

    cdef double time_at(self, double reading) noexcept nogil:
        if not self.n_stretches:
            return reading
        cdef double place = reading / self.gain
        if not place < self.n_stretches:
            return INFINITY
        cdef Py_ssize_t stretch = <Py_ssize_t>place
        return self.knots[stretch] + (place - stretch) * (self.knots[stretch + 1] - self.knots[stretch])
