# A transformation of time, the clock, that spreads the knots of a step-shaped hazard evenly. A reading is a
# transformed time.
#
# Without knots, a reading is the time itself. Knots are times k_0 < ... < k_m at which the prior rate of jumps changes.
# With T the end of the follow-up, the clock advances by T / m from each knot to the next, and stands still outside the
# knots. Jumps at the rate mu on the clock then have the rate mu T / (m (k_i - k_(i-1))) in time, between k_(i-1) and
# k_i.


@cython.final
cdef class JumpClock:
    cdef const double[::1] knots
    cdef Py_ssize_t n_stretches  # This is m, the number of stretches between knots, or zero without knots.
    cdef double advance_per_stretch  # This is T / m.

    # Return the reading at a time >= 0.
    cdef inline double reading(self, double time) noexcept nogil:
        if not self.n_stretches:
            return time
        cdef Py_ssize_t stretch = count_up_to(&self.knots[1], self.n_stretches - 1, time)
        cdef double share = (time - self.knots[stretch]) / (self.knots[stretch + 1] - self.knots[stretch])
        return self.advance_per_stretch * (stretch + min(max(share, 0), 1))

    # Return the time at which the clock shows a reading >= 0. With knots, a reading of T or more gives infinity.
    cdef inline double time_at(self, double reading) noexcept nogil:
        if not self.n_stretches:
            return reading
        # The whole part of `place` is the stretch, and its fraction is the share of that stretch.
        cdef double place = reading / self.advance_per_stretch
        if not place < self.n_stretches:
            return INFINITY
        cdef Py_ssize_t stretch = <Py_ssize_t>place
        return self.knots[stretch] + (place - stretch) * (self.knots[stretch + 1] - self.knots[stretch])
