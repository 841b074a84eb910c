# One step-shaped hazard, with the events and the exposure of each piece. Pieces are numbered from 0, and jump number
# i >= 1 is the start of piece i. `insert` may move the pieces, which voids pointers to them.


@cython.final
cdef class StepPath(HazardPath):
    cdef bitgen_t* rng
    cdef StepPrior prior
    cdef RiskSums sums
    cdef double first_rate
    cdef Piece* pieces  # and one more, which starts at the end
    cdef Py_ssize_t n_pieces, capacity
    cdef double[::1] at_risk, remaining, elapsed, event_times
    cdef Py_ssize_t[::1] exact_before  # the events before each of the `event_times`, and after the last
    cdef const Py_ssize_t[::1] events_before_cell  # the exact ones of all paths
    cdef Py_ssize_t n_times, n_events  # the `event_times` in use, and all events
    cdef Py_ssize_t n_early_cells  # `elapsed` is kept for these alone
    cdef ImputedCounts imputed  # or None

    # Bring all exposures up to date with the rows' risks; or with `at_risk`, once that has been rewritten.
    cdef void set_risks(self, const double* risk) noexcept nogil
    cdef void find_exposures(self) noexcept nogil

    # Bring the pieces' counts up to date, once `imputed` or the exact events are new.
    cdef int recount_events(self) except -1 nogil

    # Gibbs: draw anew on which side of each jump the imputed events in its cell lie.
    cdef int redraw_imputed(self) except -1 nogil

    # Set a piece's exposures from its start and cell. It may be a copy of another path's, on the same cells.
    cdef inline void measure(self, Piece* piece) noexcept nogil:
        cdef Py_ssize_t cell = piece.cell
        piece.remaining = self.remaining[cell + 1] + self.at_risk[cell] * (self.sums.edges[cell + 1] - piece.start)
        piece.elapsed = INFINITY
        if cell < self.n_early_cells:
            piece.elapsed = self.elapsed[cell] + self.at_risk[cell] * (piece.start - self.sums.edges[cell])

    # `level_rate` plus the expected events, were this path to have the other's pieces. Not for a trend.
    cdef double weight_with(self, StepPath other) noexcept nogil

    # Exchange pieces. The events of both must then be recounted.
    cdef void swap(self, StepPath other) noexcept nogil

    # Set all of a piece but its level, from the clock's reading at its start. A start past the end becomes the end.
    cdef void locate(self, Piece* piece, double reading) noexcept nogil

    # The last piece that starts at or before this time.
    cdef inline Py_ssize_t piece_at(self, double time) noexcept nogil:
        cdef Py_ssize_t base = 0, n = self.n_pieces, half
        while n > 1:
            half = n >> 1
            base += half * (self.pieces[base + half].start <= time)
            n -= half
        return base

    # Add a located piece, or drop one, at an index >= 1. The starts must stay in order.
    cdef int insert(self, Py_ssize_t index, Piece piece) except -1 nogil
    cdef void remove(self, Py_ssize_t index) noexcept nogil

    # Take a copy of so many located pieces, and of the marker of the end after them.
    cdef int set_pieces(self, const Piece* pieces, Py_ssize_t n_pieces) except -1 nogil

    # Multiply the levels from this piece on.
    cdef void scale_from(self, Py_ssize_t index, Factor factor) noexcept nogil

    # Make the first level one, since it may have underflowed. The overall level must then be redrawn.
    cdef void forget_overall_level(self) noexcept nogil

    # The sum of level times exposure from this piece on; and the same, were those levels so multiplied.
    cdef double expected_from(self, Py_ssize_t index) noexcept nogil
    cdef double expected_if_scaled(self, Py_ssize_t index, Factor factor) noexcept nogil

    # A factor s on all levels has the density s^(level_shape + events - 1) exp(-s (level_rate + expected events)).
    cdef double level_shape(self) noexcept nogil
    cdef double level_rate(self) noexcept nogil

    # Gibbs: draw that factor and apply it.
    cdef void draw_overall_level(self) noexcept nogil

    cdef inline void add_exact(self, double time, Py_ssize_t count) noexcept nogil:
        """To set the exact events: make `n_times` zero, and add them in order."""
        cdef Py_ssize_t n = self.n_times
        self.event_times[n], self.exact_before[n + 1], self.n_times = time, self.exact_before[n] + count, n + 1

    cdef inline Py_ssize_t exact_up_to(self, const Piece* piece) noexcept nogil:
        if self.prior.n_paths == 1:  # it has all events, which spares the search
            return self.events_before_cell[piece.cell]
        return self.exact_before[count_up_to(&self.event_times[0], self.n_times, piece.start)]

    cdef inline double log_transition(self, const Piece* before, const Piece* after) noexcept nogil:
        """The prior density of the level `after` given the one `before`. Either may be NULL."""
        if after == NULL:
            return 0
        if before == NULL:
            return self.prior.first_shape * after.log_level - self.first_rate * after.level
        return self.prior.log_step(before, after)

    cdef inline double exposure(self, Py_ssize_t index) noexcept nogil:
        """The integral of the total risk over a piece."""
        return max(exposure_between(self.pieces + index, self.pieces + index + 1), 0)

    cdef inline Py_ssize_t events(self, Py_ssize_t index) noexcept nogil:
        """Those in a piece."""
        return self.pieces[index + 1].events_before - self.pieces[index].events_before
