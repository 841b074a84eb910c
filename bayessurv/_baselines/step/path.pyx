"""A step-shaped hazard, with the events and the exposure of each piece at hand in O(log n)."""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log
from libc.stdlib cimport free
from libc.string cimport memmove

from ..._mcmc.state cimport ChainState
from ..._numerics.arrays cimport count_up_to, reserve
from ..._numerics.random cimport log_gamma

# Under a steeply falling hazard the first events may come within 1e-16 of all the exposure.
cdef double EARLY_SHARE = 1e-8


cdef class StepPath:
    """Starts flat. Its likelihood is the product over pieces of level^events exp(-level exposure)."""

    def __init__(self, ChainState state, StepPrior prior, RiskSums sums, double first_rate, event_times):
        self.rng, self.prior, self.sums, self.first_rate = state.rng, prior, sums, first_rate
        self.at_risk = np.zeros(sums.n_cells)
        self.remaining, self.elapsed = np.zeros((2, sums.n_cells + 1))
        self.event_times, self.n_events = np.r_[event_times, 0.0], len(event_times)
        reserve(<void**>&self.pieces, &self.capacity, 2, sizeof(Piece))
        self.pieces[0] = Piece(0, 0, 0, 1, 0, 0, 0, 0)
        last_reading = prior.clock.reading(prior.end)
        self.pieces[1] = Piece(prior.end, last_reading, 0, 1, 0, INFINITY, sums.n_cells, self.n_events)
        self.n_pieces = 1
        prior.n_paths += 1

    def __dealloc__(self):
        free(self.pieces)

    cdef void set_risks(self, const double* risk) noexcept nogil:
        cdef Py_ssize_t index, cell = 0
        cdef const double* edges = &self.sums.edges[0]
        self.sums.at_risk(risk, &self.at_risk[0], NULL)
        self.sums.remaining_exposure(&self.at_risk[0], &self.remaining[0])
        while cell < self.sums.n_cells and self.elapsed[cell] < EARLY_SHARE * self.remaining[0]:
            self.elapsed[cell + 1] = self.elapsed[cell] + self.at_risk[cell] * (edges[cell + 1] - edges[cell])
            cell += 1
        self.n_early_cells = cell
        for index in range(self.n_pieces):
            self.measure(self.pieces + index)

    cdef void measure(self, Piece* piece) noexcept nogil:
        cdef Py_ssize_t cell = piece.cell
        piece.remaining = self.remaining[cell + 1] + self.at_risk[cell] * (self.sums.edges[cell + 1] - piece.start)
        piece.elapsed = INFINITY
        if cell < self.n_early_cells:
            piece.elapsed = self.elapsed[cell] + self.at_risk[cell] * (piece.start - self.sums.edges[cell])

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

    cdef void recount_events(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(1, self.n_pieces + 1):
            self.pieces[index].events_before = count_up_to(
                &self.event_times[0], self.n_events, self.pieces[index].start
            )

    cdef void locate(self, Piece* piece, double reading) noexcept nogil:
        cdef double start = min(self.prior.clock.time_at(reading), self.prior.end)
        piece.start, piece.reading, piece.cell = start, reading, self.sums.cell_of(start)
        self.measure(piece)
        piece.events_before = count_up_to(&self.event_times[0], self.n_events, start)

    cdef Py_ssize_t piece_at(self, double time) noexcept nogil:
        cdef Py_ssize_t base = 0, n = self.n_pieces, half
        while n > 1:
            half = n >> 1
            base += half * (self.pieces[base + half].start <= time)
            n -= half
        return base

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

    cdef void scale_from(self, Py_ssize_t index, double log_factor) noexcept nogil:
        cdef Piece* piece
        cdef double factor = exp(log_factor)
        for index in range(index, self.n_pieces):
            piece = self.pieces + index
            piece.log_level += log_factor
            if piece.level > 1e-200 and fabs(log_factor) < 200:
                piece.level *= factor
            else:
                piece.level = exp(piece.log_level)

    cdef double expected_from(self, Py_ssize_t index, double log_factor) noexcept nogil:
        cdef double total = 0
        if fabs(log_factor) < 200:
            for index in range(index, self.n_pieces):
                total += self.pieces[index].level * self.exposure(index)
            return total * exp(log_factor) if log_factor else total
        for index in range(index, self.n_pieces):
            total += exp(self.pieces[index].log_level + log_factor) * self.exposure(index)
        return total

    cdef double level_shape(self) noexcept nogil:
        return self.prior.first_shape + self.n_events + (self.n_pieces - 1) * (self.prior.trend > 0)

    cdef double level_rate(self) noexcept nogil:
        cdef double first = self.pieces[0].level, rise = self.pieces[self.n_pieces - 1].level - first
        return self.first_rate * first + (self.prior.concentration.value * rise if self.prior.trend > 0 else 0)

    cdef void draw_overall_level(self) noexcept nogil:
        self.scale_from(0, -self.pieces[0].log_level)
        cdef double log_rate = log(self.level_rate() + self.expected_from(0, 0))
        self.scale_from(0, log_gamma(self.rng, self.level_shape()) - log_rate)

    cdef void write_increments(self, double* increments) noexcept nogil:
        cdef Py_ssize_t index, cell
        cdef const double* edges = &self.sums.edges[0]
        cdef Piece* piece
        cdef double level
        increments[0] = 0
        for index in range(self.n_pieces):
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
