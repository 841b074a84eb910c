"""Moves the rates of a piecewise constant hazard, given censoring intervals with fractional weights.

Such weights leave no whole events to impute, so the rates move on the intervals' likelihood: the product of
(1 - exp(-hazard))^weight, where the hazard is the row's cumulative hazard within its interval. An overlap is a pair of
a piece of time and an interval that reaches into that piece. marginal_rates.pxd describes the attributes.
"""

# A log rate stays between these two bounds.
cdef double LEAST_LOG_RATE = -700
cdef double MOST_LOG_RATE = 230
# An interval's hazard is capped at this value, so that it stays finite.
cdef double LARGEST_HAZARD = 1e200
# The slice sampler's first width is about this many posterior standard deviations of the log rate.
cdef double SLICE_WIDTH = 2.5
# The slice sampler's first width is kept between these two bounds, in units of log rate.
cdef double LEAST_SLICE_WIDTH = 0.3
cdef double MOST_SLICE_WIDTH = 20


cdef double log_density_of_rate(double log_rate, void* moves) noexcept nogil:
    """Return the conditional log density of a log rate, for the slice sampler. `moves` points to a `MarginalRates`."""
    return (<MarginalRates>moves).log_density(log_rate)


@cython.final
cdef class MarginalRates:
    """Slice moves of the rates in `path`, for the censoring intervals of the risk sets `sets`."""

    def __init__(self, ChainState state, PiecewisePath path, sets):
        self.rng, self.path = state.rng, path
        # `sets.edges` lists the distinct times in order. The intervals' bounds are indices into it, and so are the
        # pieces' bounds, in `first_cell`.
        intervals = sets.intervals
        first_cell = np.asarray(path.pieces.first_cell)
        # These bound the periods in which the relative risks are constant. Only time-varying effects give several.
        period_bounds = first_cell[[0, len(first_cell) - 1]] if sets.segments is None else sets.segments.piece_edges
        intervals_by_piece, lengths_by_piece = [], []
        for first, stop in zip(first_cell, first_cell[1:]):
            bounds = period_bounds.clip(intervals.lower[:, None], intervals.upper[:, None]).clip(first, stop)
            # The time that each interval spends in this piece, with the axes (intervals, periods).
            inside = np.diff(sets.edges[bounds])
            intervals_by_piece.append(np.flatnonzero(inside.any(axis=1)))
            lengths_by_piece.append(inside[inside.any(axis=1)])
        self.first_overlap = np.cumsum([0, *map(len, intervals_by_piece)], dtype=np.intp)
        self.overlap_intervals = np.concatenate(intervals_by_piece)
        self.lengths = np.concatenate(lengths_by_piece)
        # A spare entry at the end gives a last piece without overlaps a valid address.
        self.weights = np.r_[intervals.weights[np.asarray(self.overlap_intervals)], 0]
        # A log rate's standard deviation is about 1 / sqrt(prior shape + events). To estimate each piece's events,
        # every interval's weight is spread evenly over its length.
        density = intervals.weights / (sets.edges[intervals.upper] - sets.edges[intervals.lower])
        interval_events = [
            (density[overlapping, None] * inside).sum()
            for overlapping, inside in zip(intervals_by_piece, lengths_by_piece)
        ]
        events = np.add(path.exact_counts, interval_events)
        self.slice_widths = (SLICE_WIDTH / np.sqrt(path.pieces.rate_prior.shape + events)).clip(
            LEAST_SLICE_WIDTH, MOST_SLICE_WIDTH
        )
        self.hazards, self.hazards_elsewhere, self.work = np.zeros((3, len(intervals.rows)))
        self.slopes = np.zeros(len(self.weights))

    cdef void run(self, Imputation intervals) noexcept nogil:
        """Move each piece's log rate in turn, by slice sampling.

        An interval's hazard is linear in one piece's rate: it is the hazard in the other pieces plus slope * rate. The
        slope is the overlap's length * relative risk, summed over the periods of constant risk. `intervals.loadings`
        holds those risks, with the axes (intervals, periods).
        """
        cdef Py_ssize_t piece, index, interval, first, n
        cdef double rate
        self.hazards[:] = 0
        for piece in range(self.path.pieces.n_pieces):
            for index in range(self.first_overlap[piece], self.first_overlap[piece + 1]):
                interval = self.overlap_intervals[index]
                self.slopes[index] = vector.dot(
                    &self.lengths[index, 0], &intervals.loadings[interval, 0], intervals.n_terms
                )
                self.hazards[interval] += self.slopes[index] * self.path.rates[piece]
        for piece in range(self.path.pieces.n_pieces):
            first, n = self.first_overlap[piece], self.first_overlap[piece + 1] - self.first_overlap[piece]
            self.piece = piece
            rate = self.path.rates[piece]
            # The piece's part is taken out of each interval's hazard, and put back at the new rate.
            for index in range(n):
                interval = self.overlap_intervals[first + index]
                self.hazards[interval] = self.hazards_elsewhere[index] = max(
                    self.hazards[interval] - self.slopes[first + index] * rate, 0
                )
            rate = self.path.rates[piece] = exp(slice_move(
                self.rng, log_density_of_rate, <void*>self, max(log(rate), LEAST_LOG_RATE), self.slice_widths[piece],
                LEAST_LOG_RATE, MOST_LOG_RATE,
            ))
            for index in range(first, first + n):
                self.hazards[self.overlap_intervals[index]] += self.slopes[index] * rate

    cdef double log_density(self, double log_rate) noexcept nogil:
        """Return the conditional log density of the log rate of `self.piece`, up to a constant.

        It combines the gamma prior, the exactly timed events, the time in which rows are known to be event-free, and
        the probability of an event within each censoring interval.
        """
        cdef Py_ssize_t index, first = self.first_overlap[self.piece], n = self.first_overlap[self.piece + 1] - first
        cdef double rate = exp(log_rate)
        cdef double* work = &self.work[0]
        for index in range(n):
            work[index] = min(self.hazards_elsewhere[index] + self.slopes[first + index] * rate, LARGEST_HAZARD)
        return (
            (self.path.pieces.rate_prior.shape + self.path.exact_counts[self.piece]) * log_rate
            - (self.path.pieces.rate_prior.rate + self.path.pieces.exposures[self.piece]) * rate
            + vector.sum_log_failure(work, &self.weights[first], 1, work, n)
        )
