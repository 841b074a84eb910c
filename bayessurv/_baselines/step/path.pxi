"""A chain's present step-shaped hazard, the path, with the events and the exposure of each piece.

A piece is the time between two jumps, and its level is the hazard's value there. A cell is a stretch of time in which
the rows at risk do not change. Exposure is time at risk, summed over the rows with their weights and relative risks.
An event is exact, or else imputed to a cell within its censoring interval.

Each `Piece` (path_prior.pxd) stores the events up to its start and the exposure after its start, so the totals within a
piece are differences between its entries and the next piece's. Finding the entries for a new jump takes O(log n) time
with n cells. path.pxd describes the attributes.
"""

# Under a steeply falling hazard, the first events may come within the first 1e-16 of all the exposure. Differences of
# the exposure `remaining` after each time would then be lost to rounding error. So until this share of all the exposure
# has passed, the exposure `elapsed` before each time is stored too.
cdef double EARLY_SHARE = 1e-8


cdef inline Jump jump_at(const Piece* piece) noexcept nogil:
    """Return the start of a piece as a `Jump`: its time, its cell, and the number of imputed events before it."""
    return Jump(piece.start, piece.cell, piece.imputed_before)


@cython.final
cdef class StepPath(HazardPath):
    """A step function whose likelihood is the product over its pieces of  level^events exp(-level exposure).

    It starts as a single piece of level one. `first_rate` is the rate parameter of the first level's gamma prior.
    `sets`, the risk sets, supplies the exact events. The path keeps the counts of paths and jumps in `prior` current.
    """

    def __init__(self, ChainState state, StepPrior prior, RiskSums sums, double first_rate, sets):
        self.rng, self.prior, self.sums, self.first_rate = state.rng, prior, sums, first_rate
        self.at_risk = np.zeros(sums.n_cells)
        self.remaining, self.elapsed = np.zeros((2, sums.n_cells + 1))
        # A spare entry keeps the array's address valid when there are no exact events.
        self.event_times = np.r_[sets.event_times, 0.0]
        self.n_times = len(sets.event_times)
        self.exact_before = np.r_[0, sets.event_counts[sets.event_rows].cumsum()]
        self.events_before_cell = sets.events_before_cell
        self.n_events = self.exact_before[self.n_times]
        reserve(<void**>&self.pieces, &self.capacity, 2, sizeof(Piece))
        self.pieces[0] = Piece(
            start=0, reading=0, log_level=0, level=1, remaining=0, elapsed=0, cell=0, events_before=0, imputed_before=0
        )
        # After the last piece comes a marker that starts at the end of the follow-up.
        last_reading = prior.clock.reading(prior.end)
        self.pieces[1] = Piece(
            start=prior.end, reading=last_reading, log_level=0, level=1, remaining=0, elapsed=INFINITY,
            cell=sums.n_cells, events_before=self.n_events, imputed_before=0,
        )
        self.n_pieces = 1
        prior.n_paths += 1

    def __dealloc__(self):
        free(self.pieces)

    cdef void set_risks(self, const double* risk) noexcept nogil:
        """Bring each cell's total risk `at_risk`, and all exposures, up to date with the rows' relative risks."""
        self.sums.at_risk(risk, &self.at_risk[0], NULL)
        self.find_exposures()

    cdef void find_exposures(self) noexcept nogil:
        """Bring the exposures of the cells and of the pieces up to date with each cell's total risk `at_risk`."""
        cdef Py_ssize_t index, cell = 0
        cdef const double* edges = &self.sums.edges[0]
        self.sums.remaining_exposure(&self.at_risk[0], &self.remaining[0])
        while cell < self.sums.n_cells and self.elapsed[cell] < EARLY_SHARE * self.remaining[0]:
            self.elapsed[cell + 1] = self.elapsed[cell] + self.at_risk[cell] * (edges[cell + 1] - edges[cell])
            cell += 1
        self.n_early_cells = cell
        for index in range(self.n_pieces):
            self.set_exposures(self.pieces + index)

    cdef double rate_with_pieces_of(self, StepPath other) noexcept nogil:
        """Return the rate parameter of the full conditional of a factor on all levels, under the pieces of `other`.

        That is the prior's rate parameter plus the expected events, with this path's exposures and the jumps and levels
        of `other`. The prior must have no trend, so that jumps may go either way.
        """
        cdef Py_ssize_t index
        cdef double total = self.first_rate * other.pieces[0].level
        cdef Piece piece, next_piece = other.pieces[other.n_pieces]
        for index in range(other.n_pieces - 1, -1, -1):
            piece = other.pieces[index]
            self.set_exposures(&piece)
            total += piece.level * max(exposure_between(&piece, &next_piece), 0)
            next_piece = piece
        return total

    cdef void swap(self, StepPath other) noexcept nogil:
        """Exchange all pieces with `other`. The caller must then recount the events of both paths."""
        cdef Py_ssize_t index
        self.pieces, other.pieces = other.pieces, self.pieces
        self.n_pieces, other.n_pieces = other.n_pieces, self.n_pieces
        self.capacity, other.capacity = other.capacity, self.capacity
        for index in range(self.n_pieces):
            self.set_exposures(self.pieces + index)
        for index in range(other.n_pieces):
            other.set_exposures(other.pieces + index)

    cdef int recount_events(self) except -1 nogil:
        """Bring the pieces' counts of events up to date after the exact or the imputed events have changed.

        An imputed event that shares its cell with a jump is put on one side of the jump at random.
        """
        cdef Py_ssize_t index
        cdef Piece* piece
        for index in range(1, self.n_pieces + 1):
            piece = self.pieces + index
            piece.events_before, piece.imputed_before = self.exact_up_to(piece), 0
        self.redraw_imputed()
        self.n_events = self.pieces[self.n_pieces].events_before
        return 0

    cdef int redraw_imputed(self) except -1 nogil:
        """Draw again on which side of each jump the imputed events in the jump's cell lie, by a Gibbs step."""
        cdef Py_ssize_t index
        cdef Piece* piece
        if self.imputed is None:
            return 0
        self.imputed.make_room(self.n_pieces)
        for index in range(self.n_pieces + 1):
            self.imputed.segments[index].start = jump_at(self.pieces + index)
            self.imputed.segments[index].level = self.pieces[index].level
        # The 0 says that the hazard does not decay between jumps.
        self.imputed.split_among_segments(self.n_pieces, 0)
        for index in range(1, self.n_pieces + 1):
            piece = self.pieces + index
            piece.events_before += self.imputed.segments[index].start.imputed_before - piece.imputed_before
            piece.imputed_before = self.imputed.segments[index].start.imputed_before
        return 0

    cdef void locate(self, Piece* piece, double reading) noexcept nogil:
        """Set every field of a piece but its level, given its start as a `reading` of the prior's `JumpClock`.

        The clock transforms time, so that the prior can expect more jumps in some stretches than in others. The start
        cuts a present piece in two, and that piece's imputed events are divided between the two parts at random.
        """
        cdef const Piece* enclosing
        cdef double start = min(self.prior.clock.time_at(reading), self.prior.end)
        piece.start, piece.reading, piece.cell = start, reading, self.sums.cell_of(start)
        self.set_exposures(piece)
        piece.imputed_before = 0
        if self.imputed is not None:
            enclosing = self.pieces + self.piece_at(start)
            piece.imputed_before = self.imputed.draw_before(
                start, piece.cell, jump_at(enclosing), jump_at(enclosing + 1), 0
            )
        piece.events_before = self.exact_up_to(piece) + piece.imputed_before

    cdef int insert(self, Py_ssize_t index, Piece piece) except -1 nogil:
        """Add a piece at an index >= 1. This may move the pieces in memory, which invalidates pointers to them."""
        reserve(<void**>&self.pieces, &self.capacity, self.n_pieces + 2, sizeof(Piece))
        memmove(self.pieces + index + 1, self.pieces + index, (self.n_pieces + 1 - index) * sizeof(Piece))
        self.pieces[index] = piece
        self.n_pieces += 1
        self.prior.n_jumps += 1
        return 0

    cdef void remove(self, Py_ssize_t index) noexcept nogil:
        """Drop the piece at an index >= 1."""
        memmove(self.pieces + index, self.pieces + index + 1, (self.n_pieces - index) * sizeof(Piece))
        self.n_pieces -= 1
        self.prior.n_jumps -= 1

    cdef int set_pieces(self, const Piece* pieces, Py_ssize_t n_pieces) except -1 nogil:
        """Replace the path by a copy of `n_pieces` pieces and of the end marker after them."""
        reserve(<void**>&self.pieces, &self.capacity, n_pieces + 1, sizeof(Piece))
        memcpy(self.pieces, pieces, (n_pieces + 1) * sizeof(Piece))
        self.prior.n_jumps += n_pieces - self.n_pieces
        self.n_pieces = n_pieces
        return 0

    cdef void scale_from(self, Py_ssize_t index, Factor factor) noexcept nogil:
        """Multiply the levels from piece `index` on by `factor`."""
        for index in range(index, self.n_pieces):
            set_level(self.pieces + index, self.pieces + index, factor)

    cdef double expected_from(self, Py_ssize_t index) noexcept nogil:
        """Return the expected number of events from piece `index` on."""
        cdef double total = 0
        for index in range(index, self.n_pieces):
            total += self.pieces[index].level * self.exposure(index)
        return total

    cdef double expected_if_scaled(self, Py_ssize_t index, Factor factor) noexcept nogil:
        """Return the expected number of events from piece `index` on, if those levels were multiplied by `factor`."""
        cdef double total = 0
        if fabs(factor.log_value) < 200:
            return factor.value * self.expected_from(index)
        # An extreme factor, or the levels that it applies to, may have overflowed or underflowed, so logs are added.
        for index in range(index, self.n_pieces):
            total += exp(self.pieces[index].log_level + factor.log_value) * self.exposure(index)
        return total

    cdef double level_shape(self) noexcept nogil:
        """Return the shape of the gamma prior of a factor on all levels.

        Under an increasing trend the jumps add to the level, so the factor scales them too. Otherwise the jumps
        multiply the level, and only the first level's prior counts.
        """
        return self.prior.first_shape + (self.n_pieces - 1 if self.prior.trend > 0 else 0)

    cdef double level_rate(self) noexcept nogil:
        """Return the rate of the gamma prior of a factor on all levels."""
        cdef double first = self.pieces[0].level, rise = self.pieces[self.n_pieces - 1].level - first
        return self.first_rate * first + (self.prior.concentration.value * rise if self.prior.trend > 0 else 0)

    cdef void draw_overall_level(self) noexcept nogil:
        """Draw a factor on all levels from its gamma full conditional, and apply it."""
        # The new levels depend only on the ratios of the present ones, so extreme levels can first be rescaled to keep
        # the sums from overflowing.
        if not 1e-50 < self.pieces[0].level < 1e50:
            self.forget_overall_level()
        cdef double rate = self.level_rate() + self.expected_from(0)
        self.scale_from(0, gamma_factor(self.rng, self.level_shape() + self.n_events, rate))

    cdef void forget_overall_level(self) noexcept nogil:
        """Rescale all levels so that the first is one. `draw_overall_level` must run before the next move."""
        self.scale_from(0, factor_from_log(-self.pieces[0].log_level))

    cdef Py_ssize_t n_parts(self) except -1 nogil:
        """Return the number of pieces, which are the parts of the `HazardPath` interface (../hazard_path.pxd)."""
        return self.n_pieces

    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil:
        prior[0] = LevelPrior(self.level_shape(), self.level_rate())
        return 0

    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil:
        """Multiply the levels of the pieces first <= index < stop by `factor`."""
        cdef Py_ssize_t index
        cdef Factor with_log = Factor(factor, log(factor))
        for index in range(first, stop):
            set_level(self.pieces + index, self.pieces + index, with_log)
        return 0

    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil:
        """Return the log prior plus the log hazard at the exact events, if the levels were rescaled.

        `scaling` gives one factor to the pieces from `first` up to `middle`, and another to those from there up to
        `stop`. Terms that do not depend on the factors are left out.
        """
        cdef Py_ssize_t index, n_exact
        cdef const Piece* old
        cdef Piece piece, before = self.pieces[max(scaling.first - 1, 0)]
        cdef double[2] log_factors = [log(scaling.factors[0]), log(scaling.factors[1])]
        cdef double total = 0
        # The piece after the last rescaled one counts too, since its prior depends on the level before it.
        for index in range(scaling.first, min(scaling.stop + 1, self.n_pieces)):
            old, piece = self.pieces + index, self.pieces[index]
            if index < scaling.stop:
                set_level(&piece, old, Factor(factor_on(scaling, index), log_factors[index >= scaling.middle]))
                n_exact = self.events(index) - (old[1].imputed_before - old.imputed_before)
                total += n_exact * piece.log_level
            total += self.log_transition(&before if index else NULL, &piece)
            before = piece
        return total

    cdef int write_parts(self, Py_ssize_t first, Py_ssize_t stop, double* increments, Cells* cells) except -1 nogil:
        """Write the integral of the pieces first <= index < stop over each cell that they reach into `increments`.

        `cells` receives the range of those cells.
        """
        cdef Py_ssize_t index, cell
        cdef const double* edges = &self.sums.edges[0]
        cdef Piece* piece
        cdef double level
        cells[0] = Cells(self.pieces[first].cell, min(self.pieces[stop].cell + 1, self.sums.n_cells))
        increments[cells.first] = 0
        for index in range(first, stop):
            piece = self.pieces + index
            level = piece.level
            # piece[1] is the next piece. A piece lies within one cell, or else has the end of one cell, any number of
            # whole cells, and the start of another.
            if piece[1].cell == piece.cell:
                increments[piece.cell] += level * (piece[1].start - piece.start)
                continue
            increments[piece.cell] += level * (edges[piece.cell + 1] - piece.start)
            for cell in range(piece.cell + 1, piece[1].cell):
                increments[cell] = level * (edges[cell + 1] - edges[cell])
            if piece[1].cell < self.sums.n_cells:
                increments[piece[1].cell] = level * (piece[1].start - edges[piece[1].cell])
        return 0

    cdef int write_end_rates(self, double* rates) except -1 nogil:
        cdef Py_ssize_t index, cell
        cdef double level
        for index in range(self.n_pieces):
            level = self.pieces[index].level
            for cell in range(self.pieces[index].cell, self.pieces[index + 1].cell):
                rates[cell] = level
        return 0

    cdef int write_part_sums(self, const double* by_increment, const double* by_rate, double* sums) except -1 nogil:
        cdef Py_ssize_t index, cell
        cdef const double* edges = &self.sums.edges[0]
        cdef const Piece* piece
        cdef double total, since
        for index in range(self.n_pieces):
            piece = self.pieces + index
            total, since = 0, piece.start
            for cell in range(piece.cell, piece[1].cell):
                total += by_increment[cell] * (edges[cell + 1] - since) + by_rate[cell]
                since = edges[cell + 1]
            if piece[1].cell < self.sums.n_cells:
                total += by_increment[piece[1].cell] * (piece[1].start - since)
            sums[index] = piece.level * total
        return 0

    cdef int write_log_sizes(self, double* log_sizes) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.n_pieces):
            log_sizes[index] = self.pieces[index].log_level
        return 0

    cdef int set_log_sizes(self, const double* log_sizes) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.n_pieces):
            self.pieces[index].log_level, self.pieces[index].level = log_sizes[index], exp(log_sizes[index])
        return 0

    cdef double log_prior_of_sizes(self, double* gradient) except? -1 nogil:
        """Return the log prior density of the log levels, and write its gradient. See `StepPrior.log_step`."""
        cdef Py_ssize_t index
        cdef const Piece* piece
        cdef double slope, concentration = self.prior.concentration.value
        cdef double total = self.log_transition(NULL, self.pieces)
        gradient[0] = self.prior.first_shape - self.first_rate * self.pieces[0].level
        for index in range(1, self.n_pieces):
            piece = self.pieces + index
            total += self.prior.log_step(piece - 1, piece)
            if self.prior.trend > 0:
                gradient[index] = 1 - concentration * piece.level
                gradient[index - 1] += concentration * (piece - 1).level
            else:
                slope = concentration * (1 if self.prior.trend else 1 - exp(piece.log_level - (piece - 1).log_level))
                gradient[index] = slope
                gradient[index - 1] -= slope
        return total

    cdef double prior_curvature(self) except? -1 nogil:
        """Return the curvature that a level's two jumps give it. Under a trend, their priors have next to none."""
        return self.prior.first_shape if self.prior.trend else 2 * self.prior.concentration.value
