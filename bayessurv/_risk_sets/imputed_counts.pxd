# The number of imputed events in each cell, and before any time. imputed_counts.pxi has the code.
#
# A cell is the stretch of time between two consecutive edges, in which the rows at risk do not change. An event in a
# censoring interval is imputed only to a cell, and its time within the cell is never stored. Given the hazard, that
# time has a density proportional to the hazard. So the number of events before any time is binomial, and is drawn when
# an MCMC move asks for it. Drawing it amounts to a Gibbs step for the event times.
#
# A hazard is described by the times at which it jumps. From a jump to the next it is level * exp(-decay * (t - the
# jump's time)). The decay is zero for a step function.


cdef struct Jump:
    # A time at which the hazard jumps. A last `Jump` marks the end of the follow-up.
    double time
    Py_ssize_t cell  # the cell that holds the time, or one past the last cell for the end marker
    Py_ssize_t imputed_before  # the number of imputed events before the time


cdef struct Segment:
    # The hazard from one jump to the next.
    Jump start
    double level  # the hazard just after the start
    double rest_of_cell  # the hazard's integral from the start to the end of its cell, later segments included


@cython.final
cdef class ImputedCounts:
    cdef bitgen_t* rng
    cdef const double[::1] edges
    cdef Py_ssize_t n_cells
    cdef Py_ssize_t[::1] before_cell  # for each cell, and one past the last, the imputed events before it
    cdef int[::1] occupied  # the first `n_occupied` entries are the cells with imputed events
    cdef Py_ssize_t n_occupied
    cdef Segment* segments
    cdef Py_ssize_t capacity  # the number of segments that there is room for

    # To set the counts, call `clear`, then `add` for all events, and then `accumulate`, which makes `before_cell`
    # cumulative.
    cdef void clear(self) noexcept nogil
    cdef void accumulate(self) noexcept nogil

    # Draw the number of imputed events before `time`, which lies in `cell`. `left` and `right` are the nearest jumps
    # before and after `time`, and their `imputed_before` must be set.
    cdef Py_ssize_t draw_before(self, double time, Py_ssize_t cell, Jump left, Jump right, double decay) noexcept nogil

    # To draw the counts before all jumps anew, first call `make_room` for n segments. Then write the start and the
    # level of each into `segments`. Entry n is the end marker, whose start is the end of the follow-up.
    # `split_among_segments` then sets every `imputed_before`.
    cdef int make_room(self, Py_ssize_t n) except -1 nogil
    cdef void split_among_segments(self, Py_ssize_t n, double decay) noexcept nogil

    # Return the imputed events' term of the log-likelihood, with their times integrated out. `increments` has the
    # hazard's integral over each cell, and is overwritten. The term is the sum of count * log(increment) over the
    # cells.
    cdef double log_likelihood(self, double* increments) noexcept nogil

    cdef inline void add(self, Py_ssize_t cell, Py_ssize_t count) noexcept nogil:
        """Add events to a cell. Call this only between `clear` and `accumulate`."""
        self.before_cell[cell + 1] += count

    cdef inline Py_ssize_t in_cell(self, Py_ssize_t cell) noexcept nogil:
        """Return the number of imputed events in a cell."""
        return self.before_cell[cell + 1] - self.before_cell[cell]

    cdef inline Py_ssize_t total(self) noexcept nogil:
        """Return the number of imputed events in all cells."""
        return self.before_cell[self.n_cells]


# Return counts of zero on the cells of the `RiskSets`, or None if there are no censoring intervals.
cdef ImputedCounts counts_for(object sets, bitgen_t* rng)
