"""A step-shaped hazard, with the events and the exposure of each piece at hand in O(log n)."""

# Under a steeply falling hazard the first events may come within 1e-16 of all the exposure.
cdef double EARLY_SHARE = 1e-8


cdef inline Jump jump_at(const Piece* piece) noexcept nogil:
    return Jump(piece.start, piece.cell, piece.imputed_before)


@cython.final
cdef class StepPath(HazardPath):
    """Starts flat. Its likelihood is the product over pieces of level^events exp(-level exposure)."""

    def __init__(self, ChainState state, StepPrior prior, RiskSums sums, double first_rate, sets):
        self.rng, self.prior, self.sums, self.first_rate = state.rng, prior, sums, first_rate
        self.at_risk = np.zeros(sums.n_cells)
        self.remaining, self.elapsed = np.zeros((2, sums.n_cells + 1))
        self.event_times, self.n_times = np.r_[sets.event_times, 0.0], len(sets.event_times)
        self.exact_before = np.r_[0, sets.event_counts[sets.event_rows].cumsum()]
        self.events_before_cell, self.n_events = sets.events_before_cell, self.exact_before[self.n_times]
        reserve(<void**>&self.pieces, &self.capacity, 2, sizeof(Piece))
        self.pieces[0] = Piece(0, 0, 0, 1, 0, 0, 0, 0, 0)
        last_reading = prior.clock.reading(prior.end)
        self.pieces[1] = Piece(prior.end, last_reading, 0, 1, 0, INFINITY, sums.n_cells, self.n_events, 0)
        self.n_pieces = 1
        prior.n_paths += 1

    def __dealloc__(self):
        free(self.pieces)

    cdef void set_risks(self, const double* risk) noexcept nogil:
        self.sums.at_risk(risk, &self.at_risk[0], NULL)
        self.find_exposures()

    cdef void find_exposures(self) noexcept nogil:
        cdef Py_ssize_t index, cell = 0
        cdef const double* edges = &self.sums.edges[0]
        self.sums.remaining_exposure(&self.at_risk[0], &self.remaining[0])
        while cell < self.sums.n_cells and self.elapsed[cell] < EARLY_SHARE * self.remaining[0]:
            self.elapsed[cell + 1] = self.elapsed[cell] + self.at_risk[cell] * (edges[cell + 1] - edges[cell])
            cell += 1
        self.n_early_cells = cell
        for index in range(self.n_pieces):
            self.measure(self.pieces + index)

    cdef double weight_with(self, StepPath other) noexcept nogil:
        cdef Py_ssize_t index
        cdef double total = self.first_rate * other.pieces[0].level
        cdef Piece piece, later = other.pieces[other.n_pieces]
        for index in range(other.n_pieces - 1, -1, -1):
            piece = other.pieces[index]
            self.measure(&piece)
            total += piece.level * max(exposure_between(&piece, &later), 0)
            later = piece
        return total

    cdef void swap(self, StepPath other) noexcept nogil:
        cdef Py_ssize_t index
        self.pieces, other.pieces = other.pieces, self.pieces
        self.n_pieces, other.n_pieces = other.n_pieces, self.n_pieces
        self.capacity, other.capacity = other.capacity, self.capacity
        for index in range(self.n_pieces):
            self.measure(self.pieces + index)
        for index in range(other.n_pieces):
            other.measure(other.pieces + index)

    cdef int recount_events(self) except -1 nogil:
        cdef Py_ssize_t index
        cdef Piece* piece
        for index in range(1, self.n_pieces + 1):
            piece = self.pieces + index
            piece.events_before, piece.imputed_before = self.exact_up_to(piece), 0
        self.redraw_imputed()
        self.n_events = self.pieces[self.n_pieces].events_before
        return 0

    cdef int redraw_imputed(self) except -1 nogil:
        cdef Py_ssize_t index
        cdef Piece* piece
        if self.imputed is None:
            return 0
        self.imputed.make_room(self.n_pieces)
        for index in range(self.n_pieces + 1):
            self.imputed.segments[index].start = jump_at(self.pieces + index)
            self.imputed.segments[index].level = self.pieces[index].level
        self.imputed.split_among_segments(self.n_pieces, 0)
        for index in range(1, self.n_pieces + 1):
            piece = self.pieces + index
            piece.events_before += self.imputed.segments[index].start.imputed_before - piece.imputed_before
            piece.imputed_before = self.imputed.segments[index].start.imputed_before
        return 0

    cdef void locate(self, Piece* piece, double reading) noexcept nogil:
        cdef const Piece* around
        cdef double start = min(self.prior.clock.time_at(reading), self.prior.end)
        piece.start, piece.reading, piece.cell = start, reading, self.sums.cell_of(start)
        self.measure(piece)
        piece.imputed_before = 0
        if self.imputed is not None:
            around = self.pieces + self.piece_at(start)
            piece.imputed_before = self.imputed.draw_before(start, piece.cell, jump_at(around), jump_at(around + 1), 0)
        piece.events_before = self.exact_up_to(piece) + piece.imputed_before

    cdef int insert(self, Py_ssize_t index, Piece piece) except -1 nogil:
        reserve(<void**>&self.pieces, &self.capacity, self.n_pieces + 2, sizeof(Piece))
        memmove(self.pieces + index + 1, self.pieces + index, (self.n_pieces + 1 - index) * sizeof(Piece))
        self.pieces[index] = piece
        self.n_pieces += 1
        self.prior.n_jumps += 1
        return 0

    cdef void remove(self, Py_ssize_t index) noexcept nogil:
        memmove(self.pieces + index, self.pieces + index + 1, (self.n_pieces - index) * sizeof(Piece))
        self.n_pieces -= 1
        self.prior.n_jumps -= 1

    cdef int set_pieces(self, const Piece* pieces, Py_ssize_t n_pieces) except -1 nogil:
        reserve(<void**>&self.pieces, &self.capacity, n_pieces + 1, sizeof(Piece))
        memcpy(self.pieces, pieces, (n_pieces + 1) * sizeof(Piece))
        self.prior.n_jumps += n_pieces - self.n_pieces
        self.n_pieces = n_pieces
        return 0

    cdef void scale_from(self, Py_ssize_t index, Factor factor) noexcept nogil:
        for index in range(index, self.n_pieces):
            set_level(self.pieces + index, self.pieces + index, factor)

    cdef double expected_from(self, Py_ssize_t index) noexcept nogil:
        cdef double total = 0
        for index in range(index, self.n_pieces):
            total += self.pieces[index].level * self.exposure(index)
        return total

    cdef double expected_if_scaled(self, Py_ssize_t index, Factor factor) noexcept nogil:
        cdef double total = 0
        if fabs(factor.log_value) < 200:
            return factor.value * self.expected_from(index)
        for index in range(index, self.n_pieces):
            total += exp(self.pieces[index].log_level + factor.log_value) * self.exposure(index)
        return total

    cdef double level_shape(self) noexcept nogil:
        return self.prior.first_shape + (self.n_pieces - 1) * (self.prior.trend > 0)

    cdef double level_rate(self) noexcept nogil:
        cdef double first = self.pieces[0].level, rise = self.pieces[self.n_pieces - 1].level - first
        return self.first_rate * first + (self.prior.concentration.value * rise if self.prior.trend > 0 else 0)

    cdef void draw_overall_level(self) noexcept nogil:
        if not 1e-50 < self.pieces[0].level < 1e50:
            self.forget_overall_level()
        cdef double rate = self.level_rate() + self.expected_from(0)
        self.scale_from(0, gamma_factor(self.rng, self.level_shape() + self.n_events, rate))

    cdef void forget_overall_level(self) noexcept nogil:
        self.scale_from(0, factor_of(-self.pieces[0].log_level))

    cdef Py_ssize_t n_parts(self) except -1 nogil:
        return self.n_pieces

    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil:
        prior[0] = LevelPrior(self.level_shape(), self.level_rate())
        return 0

    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil:
        cdef Py_ssize_t index
        cdef Factor with_log = Factor(factor, log(factor))
        for index in range(first, stop):
            set_level(self.pieces + index, self.pieces + index, with_log)
        return 0

    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil:
        cdef Py_ssize_t index
        cdef const Piece* old
        cdef Piece piece, before = self.pieces[max(scaling.first - 1, 0)]
        cdef double[2] log_factors = [log(scaling.factors[0]), log(scaling.factors[1])]
        cdef double total = 0
        for index in range(scaling.first, min(scaling.stop + 1, self.n_pieces)):
            old, piece = self.pieces + index, self.pieces[index]
            if index < scaling.stop:
                set_level(&piece, old, Factor(factor_on(scaling, index), log_factors[index >= scaling.middle]))
                total += (self.events(index) - (old[1].imputed_before - old.imputed_before)) * piece.log_level
            total += self.log_transition(&before if index else NULL, &piece)
            before = piece
        return total

    cdef int write_parts(self, Py_ssize_t first, Py_ssize_t stop, double* increments, Cells* cells) except -1 nogil:
        cdef Py_ssize_t index, cell
        cdef const double* edges = &self.sums.edges[0]
        cdef Piece* piece
        cdef double level
        cells[0] = Cells(self.pieces[first].cell, min(self.pieces[stop].cell + 1, self.sums.n_cells))
        increments[cells.first] = 0
        for index in range(first, stop):
            piece = self.pieces + index
            level = piece.level
            if piece[1].cell == piece.cell:
                increments[piece.cell] += level * (piece[1].start - piece.start)
                continue
            increments[piece.cell] += level * (edges[piece.cell + 1] - piece.start)
            for cell in range(piece.cell + 1, piece[1].cell):
                increments[cell] = level * (edges[cell + 1] - edges[cell])
            if piece[1].cell < self.sums.n_cells:
                increments[piece[1].cell] = level * (piece[1].start - edges[piece[1].cell])
        return 0
