# The clock on which jumps come evenly. Without knots it reads the time itself. With knots k_0 < ... < k_m it gains
# T / m from each to the next, and stands still outside them: jumps at the rate mu on the clock then have the rate
# mu T / (m (k_i - k_(i-1))) in time.

cimport cython


@cython.final
cdef class JumpClock:
    cdef const double[::1] knots
    cdef Py_ssize_t n_stretches  # m, or zero without knots
    cdef double gain

    # The reading at a time >= 0.
    cdef double reading(self, double time) noexcept nogil

    # The time of a reading >= 0, or infinity if the clock stops short of it.
    cdef double time_at(self, double reading) noexcept nogil
