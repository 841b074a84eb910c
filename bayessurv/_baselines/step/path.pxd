# A chain's present step-shaped hazard, the path, with the events and the exposure of each piece.
#
# A piece is the time between two jumps, and its level is the hazard's value there (`Piece` is in path_prior.pxd).
# Pieces are numbered from 0, and jump number i >= 1 is the start of piece i. A cell is a stretch of time in which the
# rows at risk do not change. Exposure is time at risk, summed over the rows with their weights and relative risks.
# Events are exact, or else imputed within their censoring intervals.
#
# In the additive model the hazard is a sum of several paths, which share one prior. Each exact event is then allocated
# to one of the paths.
# `insert` may move the pieces in memory, after which pointers to them are invalid.


@cython.final
cdef class StepPath(HazardPath):
    cdef bitgen_t* rng
    cdef StepPrior prior
    cdef RiskSums sums  # Computes sums over the risk sets, and holds the cells' edges.
    cdef double first_rate  # The rate parameter of the first level's gamma prior.
    cdef Piece* pieces  # After the last piece comes a marker, a `Piece` that starts at the end of the follow-up.
    cdef Py_ssize_t n_pieces, capacity
    cdef double[::1] at_risk  # Each cell's total risk: the exposure per unit of time.
    cdef double[::1] remaining  # The exposure from the start of each cell on.
    cdef double[::1] elapsed  # The exposure up to the start of each of the first `n_early_cells` cells.
    cdef double[::1] event_times  # The ordered times of this path's exact events.
    # Entry i is the number of the path's exact events before event_times[i], and entry `n_times` is their total.
    cdef Py_ssize_t[::1] exact_before
    cdef const Py_ssize_t[::1] events_before_cell  # The number of exact events of all paths before each cell.
    cdef Py_ssize_t n_times  # This many entries of `event_times` are in use.
    cdef Py_ssize_t n_events  # The number of the path's events, exact and imputed.
    # In this many cells at the start, so little exposure has passed that differences of `remaining` would be lost to
    # rounding error. Differences of `elapsed` are used there.
    cdef Py_ssize_t n_early_cells
    cdef ImputedCounts imputed  # The number of imputed events in each cell. It is None if all times are exact.

    # Bring `at_risk` and all exposures up to date with the rows' relative risks.
    cdef void set_risks(self, const double* risk) noexcept nogil

    # Bring all exposures up to date after `at_risk` has been rewritten.
    cdef void find_exposures(self) noexcept nogil

    # Bring the pieces' counts of events up to date after `imputed` or the exact events have changed. This calls
    # `redraw_imputed`.
    cdef int recount_events(self) except -1 nogil

    # Draw again on which side of each jump the imputed events in the jump's cell lie. This is a Gibbs step.
    cdef int redraw_imputed(self) except -1 nogil

    # Set a piece's `remaining` and `elapsed`, the exposures after and before its start, from its `start` and `cell`.
    # The piece may be a copy from another path that has the same cells.
    cdef inline void set_exposures(self, Piece* piece) noexcept nogil:
        cdef Py_ssize_t cell = piece.cell
        piece.remaining = self.remaining[cell + 1] + self.at_risk[cell] * (self.sums.edges[cell + 1] - piece.start)
        piece.elapsed = INFINITY
        if cell < self.n_early_cells:
            piece.elapsed = self.elapsed[cell] + self.at_risk[cell] * (piece.start - self.sums.edges[cell])

    # Return what `level_rate` plus the expected number of events would be if this path had the pieces of `other`. That
    # sum is the gamma rate from which a common factor on all levels is drawn. The path must have no trend.
    cdef double rate_with_pieces_of(self, StepPath other) noexcept nogil

    # Exchange all pieces with `other`. The caller must then recount the events of both paths.
    cdef void swap(self, StepPath other) noexcept nogil

    # Set every field of a piece but its level, given its start as a reading of the prior's `JumpClock` (time, stretched
    # where jumps are likelier). A start past the end of the follow-up becomes that end. The number of imputed events
    # before the start is drawn at random.
    cdef void locate(self, Piece* piece, double reading) noexcept nogil

    # Return the index of the last piece that starts at or before `time`, by a binary search without branches.
    cdef inline Py_ssize_t piece_at(self, double time) noexcept nogil:
        cdef Py_ssize_t base = 0, n = self.n_pieces, half
        while n > 1:
            half = n >> 1
            base += half * (self.pieces[base + half].start <= time)
            n -= half
        return base

    # Add a piece that `locate` has filled in, at an index >= 1. The starts must stay in order.
    cdef int insert(self, Py_ssize_t index, Piece piece) except -1 nogil

    # Drop the piece at an index >= 1.
    cdef void remove(self, Py_ssize_t index) noexcept nogil

    # Replace the path by a copy of `n_pieces` pieces that `locate` has filled in, and of the end marker after them.
    cdef int set_pieces(self, const Piece* pieces, Py_ssize_t n_pieces) except -1 nogil

    # Multiply the levels from piece `index` on by `factor`.
    cdef void scale_from(self, Py_ssize_t index, Factor factor) noexcept nogil

    # Rescale all levels so that the first is one, which brings back into range any that have underflowed. This discards
    # the overall level, a factor on all levels, so `draw_overall_level` must run before the path is next moved or kept.
    cdef void forget_overall_level(self) noexcept nogil

    # Return the expected number of events from piece `index` on, which is the sum of level times exposure.
    cdef double expected_from(self, Py_ssize_t index) noexcept nogil

    # Return the expected number of events from piece `index` on, if those levels were multiplied by `factor`.
    cdef double expected_if_scaled(self, Py_ssize_t index, Factor factor) noexcept nogil

    # Return the shape and the rate of the gamma prior of a factor s on all levels. The full conditional of s has the
    # density  s^(level_shape + events - 1) exp(-s (level_rate + expected events)).
    cdef double level_shape(self) noexcept nogil
    cdef double level_rate(self) noexcept nogil

    # Draw a factor on all levels from its full conditional, and apply it.
    cdef void draw_overall_level(self) noexcept nogil

    cdef inline void add_exact(self, double time, Py_ssize_t count) noexcept nogil:
        """Append `count` exact events at `time`. Add times in order. Setting `n_times` to zero empties the list."""
        cdef Py_ssize_t n = self.n_times
        self.event_times[n] = time
        self.exact_before[n + 1] = self.exact_before[n] + count
        self.n_times = n + 1

    cdef inline Py_ssize_t exact_up_to(self, const Piece* piece) noexcept nogil:
        """Return the number of this path's exact events up to the start of `piece`."""
        # If the model has only one path, all the events are that path's, and no search is needed.
        if self.prior.n_paths == 1:
            return self.events_before_cell[piece.cell]
        return self.exact_before[count_up_to(&self.event_times[0], self.n_times, piece.start)]

    cdef inline double log_transition(self, const Piece* before, const Piece* after) noexcept nogil:
        """Return the log prior density of the log level of `after`, given the level of the piece `before` it.

        If `before` is NULL, `after` is the first piece. If `after` is NULL, the path has ended and the result is zero.
        """
        if after == NULL:
            return 0
        if before == NULL:
            return self.prior.first_shape * after.log_level - self.first_rate * after.level
        return self.prior.log_step(before, after)

    cdef inline double exposure(self, Py_ssize_t index) noexcept nogil:
        """Return the exposure in piece `index`."""
        return max(exposure_between(self.pieces + index, self.pieces + index + 1), 0)

    cdef inline Py_ssize_t events(self, Py_ssize_t index) noexcept nogil:
        """Return the number of events in piece `index`, exact and imputed."""
        return self.pieces[index + 1].events_before - self.pieces[index].events_before
