"""Rounded and interval times, for any proportional-hazards baseline with a hazard rate.

The baseline moves given imputed events. The predictor does not see them, since they would hold it in place: it moves on
the likelihood of the intervals themselves. So does the baseline under fractional weights.
"""

cdef double LARGEST = 1e200  # a left-censored row's risk may overflow, and its event is then simply certain
cdef double NARROW = 0.3  # intervals that need so few marginal moves do not slow the chain much
cdef Py_ssize_t ROUNDS_IF_WIDE = 2  # for a kept draw; current-status data would have too few effective ones


@cython.final
cdef class IntervalSampler(BaselineSampler):
    """With B a row's baseline exposure up to its lower bound and D that within its interval, the risks g and a factor
    s on the baseline have the likelihood  s^(exact events) exp(-s sum of g B) prod(1 - exp(-s g D))^weight.
    B includes the row's weight. Where the risk changes within an interval, g D is the sum over its segments.

    No prior is conjugate to that. So while the risks move, s follows them and keeps s W fixed, where W is the rate of
    its prior plus the sum of g B. That is a shear of log s, which has no Jacobian.
    """

    cdef HazardRateSampler baseline
    cdef HazardPath hazard
    cdef Imputation imputation
    cdef MarginalMoves marginal_moves
    cdef Py_ssize_t first_exposed
    cdef double n_exact
    cdef double[::1] increments, observed_at_risk, at_risk  # for each cell
    cdef double[::1] exposure  # B
    cdef bint split  # whether any interval has more than one segment
    cdef const int[::1] owners, rows, pieces  # of each segment
    cdef double[::1] within, parts  # for each segment: D, and g D
    cdef double[::1] hazards, slopes  # for each interval: g D, and the slope of its term in log g
    cdef LevelPrior level
    cdef double present_weight  # W at the risks of the last update, or zero if the baseline has moved since

    def __init__(self, ChainState state, HazardRateSampler baseline not None):
        sets = baseline.sets
        BaselineSampler.__init__(self, state, sets)
        self.baseline, self.split = baseline, sets.segments is not None
        if self.split:
            self.imputation, segments = SplitImputation(sets.intervals, sets.segments.piece_edges), sets.segments[:3]
        else:
            self.imputation, rows = Imputation(sets.intervals, self.sums.n_cells, 1), sets.intervals.rows
            segments = np.arange(len(rows)), rows, 0 * rows
        self.owners, self.rows, self.pieces = np.array(segments, np.intc)
        self.first_exposed, self.n_exact = sets.first_row[0], sets.event_counts.sum()
        self.hazard, self.marginal_moves = baseline.hazard, MarginalMoves(state, self.imputation)
        self.increments, self.observed_at_risk, self.at_risk = np.zeros((3, self.sums.n_cells))
        self.exposure = np.zeros(self.sums.n_rows + 1)
        self.within, self.parts = np.zeros((2, len(self.rows)))
        self.hazards, self.slopes = np.zeros((2, self.imputation.n_intervals))
        # The first imputation needs a hazard of the right order, whatever the unit of time.
        self.read_baseline()
        expected = np.sum(self.exposure) + np.sum(sets.intervals.weights[segments[0]] * self.within)
        if expected > 0:
            self.hazard.scale((self.n_exact + sets.intervals.weights.sum()) / expected)

    def draws(self):
        return self.baseline.draws()

    cdef int update(self, Risks risks) except -1 nogil:
        cdef Py_ssize_t segment
        cdef double factor
        if risks.changed:
            factor = self.present_weight / self.weight(risks.values)
            if 0 < factor < LARGEST:
                self.hazard.scale(factor)
            self.sums.at_risk(risks.values, &self.observed_at_risk[0], NULL)
            for segment in range(self.rows.shape[0]):
                self.imputation.loadings[self.owners[segment], self.pieces[segment]] = min(
                    risks.values[self.rows[segment]], LARGEST
                )
        self.present_weight = 0
        cdef bint narrow = self.marginal_moves.moves_a_part < NARROW
        self.settles_soon = self.baseline.settles_soon and narrow
        for _ in range(1 if narrow or self.state.warming_up else ROUNDS_IF_WIDE):
            self.move_baseline()
        return 0

    cdef int move_baseline(self) except -1 nogil:
        self.hazard.write_increments(&self.increments[0])
        self.imputation.set_increments(0, &self.increments[0])
        self.marginal_moves.run(self.hazard, 0, &self.observed_at_risk[0])
        if not self.imputation.n_batches:
            return self.baseline.update_unimputed(self.imputation, &self.observed_at_risk[0])
        self.impute()
        return self.baseline.update_given(&self.at_risk[0])

    cdef void impute(self) noexcept nogil:
        cdef Py_ssize_t batch
        self.imputation.draw(self.state.rng)
        self.imputation.at_risk(0, &self.observed_at_risk[0], &self.at_risk[0])
        self.baseline.imputed.clear()
        for batch in range(self.imputation.n_batches):
            self.baseline.imputed.add(self.imputation.cells[batch], self.imputation.counts[batch])
        self.baseline.imputed.accumulate()

    cdef int read_baseline(self) except -1 nogil:
        """Set B and D."""
        cdef Py_ssize_t segment, event, piece
        self.hazard.write_increments(&self.increments[0])
        self.sums.spread(&self.increments[0], &self.exposure[0])
        self.imputation.set_increments(0, &self.increments[0])
        for segment in range(self.rows.shape[0]):
            event, piece = self.owners[segment], self.pieces[segment]
            self.within[segment] = (
                self.imputation.cumulative[self.imputation.upper[event], piece]
                - self.imputation.cumulative[self.imputation.lower[event], piece]
            )
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        self.read_baseline()
        self.hazard.write_level_prior(&self.level)
        self.present_weight = self.level.rate + vector.dot(
            &self.observed_at_risk[0], &self.increments[0], self.sums.n_cells
        )
        return True

    cdef double weight(self, const double* risk) noexcept nogil:
        """W. It skips the rows without exposure, whose risks may be infinite."""
        cdef Py_ssize_t first = self.first_exposed
        return self.level.rate + vector.dot(risk + first, &self.exposure[first], self.sums.n_rows - first)

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        cdef Py_ssize_t row, event, segment, n = self.imputation.n_intervals
        cdef const int* rows = &self.rows[0]
        cdef const double* exposure = &self.exposure[0]
        cdef double* parts = &self.parts[0]
        cdef double* hazards = &self.hazards[0] if self.split else parts
        cdef double* slopes = &self.slopes[0]
        cdef double weight = self.weight(risk), factor = self.present_weight / weight
        cdef double power = self.level.shape + self.n_exact
        if not factor > 0:
            return NAN
        for segment in range(self.rows.shape[0]):
            parts[segment] = min(factor * risk[rows[segment]] * self.within[segment], LARGEST)
        if self.split:
            self.hazards[:] = 0
            for segment in range(self.rows.shape[0]):
                hazards[self.owners[segment]] += parts[segment]
        cdef double value = power * log(factor)
        value += vector.sum_log_failure(hazards, &self.imputation.weights[0], 1, slopes, n)
        if gradient == NULL:
            return value
        for event in range(n):
            power += slopes[event]
        for row in range(self.first_exposed):
            gradient[row] = 0
        factor = -power / weight
        for row in range(self.first_exposed, self.sums.n_rows):
            gradient[row] = factor * risk[row] * exposure[row]
        for segment in range(self.rows.shape[0]):
            event = self.owners[segment]
            gradient[rows[segment]] += slopes[event] * (parts[segment] / hazards[event] if self.split else 1)
        return value

    cdef int record(self) except -1 nogil:
        return self.baseline.record()
