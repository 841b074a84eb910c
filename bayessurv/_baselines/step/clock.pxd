# The clock on which jumps come evenly. Without knots it reads the time itself. With knots k_0 < ... < k_m it gains
# T / m from each to the next, and stands still outside them: jumps at the rate mu on the clock then have the rate
# mu T / (m (k_i - k_(i-1))) in time.


@cython.final
cdef class JumpClock:
    cdef const double[::1] knots
    cdef Py_ssize_t n_stretches  # m, or zero without knots
    cdef double gain

    # The reading at a time >= 0.
    cdef inline double reading(self, double time) noexcept nogil:
        if not self.n_stretches:
            return time
        cdef Py_ssize_t stretch = count_up_to(&self.knots[1], self.n_stretches - 1, time)
        cdef double share = (time - self.knots[stretch]) / (self.knots[stretch + 1] - self.knots[stretch])
        return self.gain * (stretch + min(max(share, 0), 1))

    # The time of a reading >= 0, or infinity if the clock stops short of it.
    cdef inline double time_at(self, double reading) noexcept nogil:
        if not self.n_stretches:
            return reading
        cdef double place = reading / self.gain
        if not place < self.n_stretches:
            return INFINITY
        cdef Py_ssize_t stretch = <Py_ssize_t>place
        return self.knots[stretch] + (place - stretch) * (self.knots[stretch + 1] - self.knots[stretch])
