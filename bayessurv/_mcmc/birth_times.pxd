# The density q(t) from which a reversible-jump birth proposes the time of a new jump in the hazard.
#
# q divides the follow-up (0, end) into slots of equal probability, and is uniform within each slot. At first q leans
# toward early times. In warm-up the slots narrow where the chain has seen jumps, and afterwards they are fixed.


cdef enum:
    N_SLOTS = 32


cdef class BirthTimes:
    cdef double[N_SLOTS + 1] slot_edges
    cdef double[::1] bin_edges, bin_counts  # The histogram of the jump times seen in warm-up.
    cdef Py_ssize_t n_rounds  # The number of calls of `finish_round`.

    # Draw a time t in (0, end) from q. `spacing` receives 1 / q(t).
    cdef inline double draw(self, bitgen_t* rng, double* spacing) noexcept nogil:
        # The whole part of `place` picks the slot, and its fraction picks the point within the slot.
        cdef double place = uniform(rng) * N_SLOTS
        cdef Py_ssize_t slot = <Py_ssize_t>place
        cdef double width = self.slot_edges[slot + 1] - self.slot_edges[slot]
        spacing[0] = N_SLOTS * width
        return self.slot_edges[slot] + (place - slot) * width

    # Return 1 / q(time), for a time in (0, end).
    cdef inline double spacing(self, double time) noexcept nogil:
        cdef Py_ssize_t slot = count_up_to(&self.slot_edges[1], N_SLOTS - 1, time)
        return N_SLOTS * (self.slot_edges[slot + 1] - self.slot_edges[slot])

    # Add `weight` to the histogram's count at a jump's time. Call this only in warm-up.
    cdef void observe(self, double time, double weight) noexcept nogil

    # End a round, in which each of the hazard's present jumps was passed to `observe`. After every ROUNDS_PER_REFIT
    # rounds (birth_times.pxi) this refits q. Call this only in warm-up.
    cdef void finish_round(self) noexcept nogil

    # Put the slots' edges at the quantiles of a mixture of the histogram and the initial q, and then shrink the
    # histogram's counts, so that old jumps are gradually forgotten.
    cdef void refit(self) noexcept nogil
