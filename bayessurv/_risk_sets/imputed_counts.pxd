# How many imputed events lie in each cell. Their times within a cell are never stored: given the hazard they follow
# it, so the count before any time is a binomial draw, made when a move asks for it. That is a Gibbs step of the times.
#
# A hazard is described by its jumps. After one it is  level exp(-decay (t - time)),  with a decay of zero for steps.


cdef struct Jump:
    double time
    Py_ssize_t cell  # that holds the time; one past the last for the marker at the end
    Py_ssize_t imputed_before


cdef struct Segment:
    Jump start
    double level
    double rest_of_cell  # the integral of the hazard from the start to the end of its cell


@cython.final
cdef class ImputedCounts:
    cdef bitgen_t* rng
    cdef const double[::1] edges
    cdef Py_ssize_t n_cells
    cdef Py_ssize_t[::1] before_cell  # for each cell, and one past the last
    cdef int[::1] occupied  # the cells with events
    cdef Py_ssize_t n_occupied
    cdef Segment* segments
    cdef Py_ssize_t capacity

    # To set the counts: clear them, `add` the events, and accumulate.
    cdef void clear(self) noexcept nogil
    cdef void accumulate(self) noexcept nogil

    # Draw the count before a time in this cell, given those before the two jumps that it lies between.
    cdef Py_ssize_t draw_before(self, double time, Py_ssize_t cell, Jump left, Jump right, double decay) noexcept nogil

    # To draw the counts before all jumps anew: write the start and level of n segments and of a marker at the end
    # into `segments`, after making room, and split.
    cdef int make_room(self, Py_ssize_t n) except -1 nogil
    cdef void split_among_segments(self, Py_ssize_t n, double decay) noexcept nogil

    # With the events' times integrated out: the sum over the cells of count log(the hazard's integral). It
    # overwrites the integrals.
    cdef double log_likelihood(self, double* increments) noexcept nogil

    cdef inline void add(self, Py_ssize_t cell, Py_ssize_t count) noexcept nogil:
        self.before_cell[cell + 1] += count

    cdef inline Py_ssize_t in_cell(self, Py_ssize_t cell) noexcept nogil:
        return self.before_cell[cell + 1] - self.before_cell[cell]

    cdef inline Py_ssize_t total(self) noexcept nogil:
        return self.before_cell[self.n_cells]


# Counts of zero on the cells of these risk sets, or None if they have no intervals.
cdef ImputedCounts counts_for(object sets, bitgen_t* rng)
