"""Fits rounded and interval-censored times, for any proportional-hazards baseline with a hazard rate.

In this file an interval is the censoring interval in which a row's event is known to lie, and a cell is a stretch of
time in which the rows at risk do not change. With time-varying effects a subject's relative risk changes between pieces
of time, and a segment is the part of an interval that lies in one piece. Otherwise each interval is a single segment.

The baseline moves given events imputed within the intervals (_risk_sets/imputation.pxd). The regression coefficients
and the other terms of the log risk would mix slowly given those events, so they move on the likelihood of the intervals
with nothing imputed. Rows with fractional weights have no whole events to impute, so with such rows the baseline moves
on that likelihood too.
"""

# Risks and cumulative hazards are capped at this value. A left-censored row's risk could otherwise overflow, since a
# higher risk only makes its event more certain.
cdef double LARGEST = 1e200
# `MarginalMoves` reshapes the hazard with nothing imputed. The wider the intervals, the more moves it makes for each
# part of the hazard (such as a step of a step function). With fewer moves per part than this, the intervals count as
# narrow, and imputation does not slow the chain much.
cdef double NARROW_MOVES_PER_PART = 0.3
# Unless the intervals are narrow, the baseline is updated this many times in each iteration after warm-up.
# Current-status data would otherwise give too few effective draws.
cdef Py_ssize_t ROUNDS_IF_WIDE = 2


@cython.final
cdef class IntervalSampler(BaselineSampler):
    """Wraps a baseline sampler that needs exact times, so that it fits censoring intervals.

    For each row, let g be its relative risk, B its weight multiplied by the baseline's cumulative hazard from its entry
    to its lower bound (or its exact time), and D the baseline's cumulative hazard within its interval. Where the risk
    changes within an interval, g D stands for the sum over the segments. Apart from the exact events' factors g, the
    risks and a factor s on the whole baseline have the likelihood

        s^(number of exact events) exp(-s sum of g B) product over the intervals of (1 - exp(-s g D))^weight.

    No prior is conjugate to that, so s cannot be integrated out. Let W, the total rate, be the rate parameter of the
    gamma prior of s plus the sum of g B. A move of the risks also changes s, so as to keep s W fixed. That only adds a
    function of the risks to log s, so the Jacobian is one.
    """

    cdef HazardRateSampler baseline
    cdef HazardPath hazard  # The wrapped sampler's present hazard.
    cdef Imputation imputation
    cdef MarginalMoves marginal_moves  # These reshape the hazard with nothing imputed.
    cdef Py_ssize_t first_exposed  # The rows before this one are known to be at risk in no cell, so their B is zero.
    cdef double n_exact  # The number of exactly timed events.
    # For each cell: the integral of the baseline hazard, the total risk with rows counted up to their lower bounds, and
    # the total risk with the imputed time at risk added.
    cdef double[::1] increments, observed_at_risk, at_risk
    cdef double[::1] exposure  # This is B, for each row.
    cdef bint any_split  # True if any interval has more than one segment.
    # For each segment: its interval, the index of its relative risk among the rows' risks, and its piece of time.
    cdef const int[::1] segment_intervals, segment_rows, segment_pieces
    # For each segment: D, and s g D.
    cdef double[::1] segment_baselines, segment_hazards
    # For each interval: s g D, and the derivative of the interval's log-likelihood with respect to log(s g D).
    cdef double[::1] interval_hazards, slopes
    cdef LevelPrior level_prior  # The gamma prior of s.
    # This is W at the risks of the last update, or zero if the baseline has moved since W was computed.
    cdef double present_total_rate

    def __init__(self, ChainState state, HazardRateSampler baseline not None):
        sets = baseline.sets
        BaselineSampler.__init__(self, state, sets)
        self.baseline = baseline
        self.any_split = sets.segments is not None
        if self.any_split:
            self.imputation = SplitImputation(sets.intervals, sets.segments.piece_edges)
            segments = sets.segments[:3]
        else:
            self.imputation = Imputation(sets.intervals, self.sums.n_cells, 1)
            rows = sets.intervals.rows
            segments = np.arange(len(rows)), rows, np.zeros_like(rows)
        self.segment_intervals, self.segment_rows, self.segment_pieces = np.array(segments, np.intc)
        self.first_exposed = sets.first_row[0]
        self.n_exact = sets.event_counts.sum()
        self.hazard = baseline.hazard
        self.marginal_moves = MarginalMoves(state, self.imputation)
        self.increments, self.observed_at_risk, self.at_risk = np.zeros((3, self.sums.n_cells))
        self.exposure = np.zeros(self.sums.n_rows + 1)
        self.segment_baselines, self.segment_hazards = np.zeros((2, len(self.segment_rows)))
        self.interval_hazards, self.slopes = np.zeros((2, self.imputation.n_intervals))
        # The first imputation needs a hazard of the right order, whatever the unit of time. So the hazard is scaled to
        # expect as many events as were observed.
        self.integrate_baseline()
        expected = np.sum(self.exposure) + np.sum(sets.intervals.weights[segments[0]] * self.segment_baselines)
        if expected > 0:
            self.hazard.scale((self.n_exact + sets.intervals.weights.sum()) / expected)

    def draws(self):
        return self.baseline.draws()

    cdef int update(self, Risks risks) except -1 nogil:
        """Multiply the hazard by the s that keeps s W fixed under the new risks, and then move the baseline."""
        cdef Py_ssize_t segment
        cdef double factor
        if risks.changed:
            factor = self.present_total_rate / self.total_rate(risks.values)
            if 0 < factor < LARGEST:
                self.hazard.scale(factor)
            self.sums.at_risk(risks.values, &self.observed_at_risk[0], NULL)
            # The imputation's `loadings` are each interval's relative risk in each piece of time.
            for segment in range(self.segment_rows.shape[0]):
                self.imputation.loadings[self.segment_intervals[segment], self.segment_pieces[segment]] = min(
                    risks.values[self.segment_rows[segment]], LARGEST
                )
        self.present_total_rate = 0
        cdef bint narrow = self.marginal_moves.moves_per_part < NARROW_MOVES_PER_PART
        # The chain may shorten its warm-up only if the intervals are narrow.
        self.settles_soon = self.baseline.settles_soon and narrow
        for _ in range(1 if narrow or self.state.warming_up else ROUNDS_IF_WIDE):
            self.move_baseline()
        return 0

    cdef int move_baseline(self) except -1 nogil:
        """Reshape the hazard with nothing imputed, and then impute the events and run the wrapped sampler."""
        self.hazard.write_increments(&self.increments[0])
        # The argument 0 is the hazard's index. There is only one here, but the additive model, which also uses
        # `Imputation` and `MarginalMoves`, sums several.
        self.imputation.set_increments(0, &self.increments[0])
        self.marginal_moves.run(self.hazard, 0, &self.observed_at_risk[0])
        # `n_batches` is zero if the weights are fractional, so that no events can be imputed.
        if not self.imputation.n_batches:
            return self.baseline.update_unimputed(self.imputation, &self.observed_at_risk[0])
        self.baseline.impute(self.imputation, &self.observed_at_risk[0], &self.at_risk[0])
        return self.baseline.update_given_imputed(&self.at_risk[0])

    cdef int integrate_baseline(self) except -1 nogil:
        """Compute each row's B and each segment's D from the present baseline hazard."""
        cdef Py_ssize_t segment, interval, piece
        self.hazard.write_increments(&self.increments[0])
        self.sums.sum_by_row(&self.increments[0], &self.exposure[0])
        self.imputation.set_increments(0, &self.increments[0])
        for segment in range(self.segment_rows.shape[0]):
            interval, piece = self.segment_intervals[segment], self.segment_pieces[segment]
            self.segment_baselines[segment] = (
                self.imputation.cumulative[self.imputation.upper[interval], piece]
                - self.imputation.cumulative[self.imputation.lower[interval], piece]
            )
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        """Bring B, D and W up to date with the baseline. Return True, which says that `log_likelihood` has changed."""
        self.integrate_baseline()
        self.hazard.write_level_prior(&self.level_prior)
        self.present_total_rate = self.level_prior.rate + vector.dot(
            &self.observed_at_risk[0], &self.increments[0], self.sums.n_cells
        )
        return True

    cdef double total_rate(self, const double* risk) noexcept nogil:
        """Return W at the relative risks `risk`. Rows before `first_exposed` are skipped, as g may be infinite."""
        cdef Py_ssize_t first = self.first_exposed
        return self.level_prior.rate + vector.dot(risk + first, &self.exposure[first], self.sums.n_rows - first)

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        """Return the log-likelihood plus the log prior of log s, at the s that keeps s W fixed under these risks.

        The present hazard has s = 1. The term -s W is constant, and is left out. Unless `gradient` is NULL, it receives
        the derivative in each row's log risk.
        """
        cdef Py_ssize_t row, interval, segment, n = self.imputation.n_intervals
        cdef const int* rows = &self.segment_rows[0]
        cdef const double* exposure = &self.exposure[0]
        cdef double* segment_hazards = &self.segment_hazards[0]
        cdef double* hazards = &self.interval_hazards[0] if self.any_split else segment_hazards
        cdef double* slopes = &self.slopes[0]
        cdef double total_rate = self.total_rate(risk), s = self.present_total_rate / total_rate
        # The derivative of the result with respect to log s. The intervals' part is added only for the gradient.
        cdef double slope_in_log_s = self.level_prior.shape + self.n_exact
        if not s > 0:
            return NAN
        for segment in range(self.segment_rows.shape[0]):
            segment_hazards[segment] = min(s * risk[rows[segment]] * self.segment_baselines[segment], LARGEST)
        if self.any_split:
            self.interval_hazards[:] = 0
            for segment in range(self.segment_rows.shape[0]):
                hazards[self.segment_intervals[segment]] += segment_hazards[segment]
        cdef double value = slope_in_log_s * log(s)
        # This adds the sum of weight log(1 - exp(-hazard)) over the intervals, and fills `slopes`.
        value += vector.sum_log_failure(hazards, &self.imputation.weights[0], 1, slopes, n)
        if gradient == NULL:
            return value

        # Each risk acts through s, and the derivative of log s with respect to log g is -g B / W.
        for interval in range(n):
            slope_in_log_s += slopes[interval]
        for row in range(self.first_exposed):
            gradient[row] = 0
        cdef double slope_in_total_rate = -slope_in_log_s / total_rate
        for row in range(self.first_exposed, self.sums.n_rows):
            gradient[row] = slope_in_total_rate * risk[row] * exposure[row]
        # A segment's risk also acts directly, in proportion to the segment's share of its interval's hazard.
        for segment in range(self.segment_rows.shape[0]):
            interval = self.segment_intervals[segment]
            gradient[rows[segment]] += slopes[interval] * (
                segment_hazards[segment] / hazards[interval] if self.any_split else 1
            )
        return value

    cdef int record(self) except -1 nogil:
        return self.baseline.record()
