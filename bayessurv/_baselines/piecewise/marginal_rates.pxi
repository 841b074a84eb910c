"""The rates of the pieces under intervals with fractional weights. The contract is in the .pxd."""

cdef double LEAST_LOG_RATE = -700, MOST_LOG_RATE = 230, LARGEST = 1e200
cdef double SLICE_WIDTH = 2.5, NARROWEST = 0.3, WIDEST = 20  # in standard deviations; and its bounds, in log rate


cdef double density_of_rate(double log_rate, void* moves) noexcept nogil:
    return (<MarginalRates>moves).log_density(log_rate)


@cython.final
cdef class MarginalRates:
    def __init__(self, ChainState state, PiecewisePath path, sets):
        self.rng, self.path = state.rng, path
        intervals, first_cell = sets.intervals, np.asarray(path.pieces.first_cell)
        owners, lengths = [], []
        changes = first_cell[[0, len(first_cell) - 1]] if sets.segments is None else sets.segments.piece_edges
        for first, stop in zip(first_cell, first_cell[1:]):
            bounds = changes.clip(intervals.lower[:, None], intervals.upper[:, None]).clip(first, stop)
            inside = np.diff(sets.edges[bounds])
            owners.append(np.flatnonzero(inside.any(axis=1)))
            lengths.append(inside[inside.any(axis=1)])
        self.first_overlap = np.cumsum([0, *map(len, owners)], dtype=np.intp)
        self.owners, self.lengths = np.concatenate(owners), np.concatenate(lengths)
        self.weights = np.r_[intervals.weights[np.asarray(self.owners)], 0]
        density = intervals.weights / (sets.edges[intervals.upper] - sets.edges[intervals.lower])
        spread = [(density[own, None] * inside).sum() for own, inside in zip(owners, lengths)]
        events = np.add(path.exact_counts, spread)
        self.slice_widths = (SLICE_WIDTH / np.sqrt(path.pieces.rate_prior.shape + events)).clip(NARROWEST, WIDEST)
        self.hazards, self.rest, self.work = np.zeros((3, len(intervals.rows)))
        self.slopes = np.zeros(len(self.weights))

    cdef void run(self, Imputation intervals) noexcept nogil:
        """A slice move of each log rate. An interval's hazard is  rest + slope rate."""
        cdef Py_ssize_t piece, index, owner, first, n
        cdef double rate
        self.hazards[:] = 0
        for piece in range(self.path.pieces.n_pieces):
            for index in range(self.first_overlap[piece], self.first_overlap[piece + 1]):
                owner = self.owners[index]
                self.slopes[index] = vector.dot(
                    &self.lengths[index, 0], &intervals.loadings[owner, 0], intervals.n_terms
                )
                self.hazards[owner] += self.slopes[index] * self.path.rates[piece]
        for piece in range(self.path.pieces.n_pieces):
            first, n = self.first_overlap[piece], self.first_overlap[piece + 1] - self.first_overlap[piece]
            self.piece, rate = piece, self.path.rates[piece]
            for index in range(n):
                owner = self.owners[first + index]
                self.hazards[owner] = self.rest[index] = max(self.hazards[owner] - self.slopes[first + index] * rate, 0)
            rate = self.path.rates[piece] = exp(slice_move(
                self.rng, density_of_rate, <void*>self, max(log(rate), LEAST_LOG_RATE), self.slice_widths[piece],
                LEAST_LOG_RATE, MOST_LOG_RATE,
            ))
            for index in range(first, first + n):
                self.hazards[self.owners[index]] += self.slopes[index] * rate

    cdef double log_density(self, double log_rate) noexcept nogil:
        cdef Py_ssize_t index, first = self.first_overlap[self.piece], n = self.first_overlap[self.piece + 1] - first
        cdef double rate = exp(log_rate)
        cdef double* work = &self.work[0]
        for index in range(n):
            work[index] = min(self.rest[index] + self.slopes[first + index] * rate, LARGEST)
        return (
            (self.path.pieces.rate_prior.shape + self.path.exact_counts[self.piece]) * log_rate
            - (self.path.pieces.rate_prior.rate + self.path.pieces.exposures[self.piece]) * rate
            + vector.sum_log_failure(work, &self.weights[first], 1, work, n)
        )
