# The proposal density q(t) of a new jump's time. It learns in warm-up and is fixed afterwards.


cdef enum:
    N_SLOTS = 32


cdef class BirthTimes:
    cdef double[N_SLOTS + 1] edges
    cdef double[::1] bins, counts
    cdef Py_ssize_t n_rounds

    # A time t in (0, end) from q. `spacing` receives 1 / q(t).
    cdef inline double draw(self, bitgen_t* rng, double* spacing) noexcept nogil:
        cdef double place = uniform(rng) * N_SLOTS
        cdef Py_ssize_t slot = <Py_ssize_t>place
        cdef double width = self.edges[slot + 1] - self.edges[slot]
        spacing[0] = N_SLOTS * width
        return self.edges[slot] + (place - slot) * width

    # 1 / q(time), for a time in (0, end).
    cdef inline double spacing(self, double time) noexcept nogil:
        cdef Py_ssize_t slot = count_up_to(&self.edges[1], N_SLOTS - 1, time)
        return N_SLOTS * (self.edges[slot + 1] - self.edges[slot])

    # In warm-up only: observe each present jump, and then finish the round.
    cdef void observe(self, double time, double weight) noexcept nogil
    cdef void finish_round(self) noexcept nogil

    # Put the slots at the quantiles of the times observed, mixed with the starting density.
    cdef void refit(self) noexcept nogil
