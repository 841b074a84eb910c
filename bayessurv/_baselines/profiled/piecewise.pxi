"""The piecewise exponential likelihood of all strata, with each rate at its best value given the risks.

A slot is one piece of time in one stratum. Under the prior Ga(a, b), the posterior density of a slot's log rate is
highest at the rate (a + events) / (b + exposure), which is also the rate's posterior mean. With exact times, the
likelihood there is proportional to the likelihood with the rate integrated out. An exposure is a time at risk, summed
over the rows with their weights and relative risks. `PiecewiseLayout` in layout.py explains the runs of rows.
"""


@cython.final
cdef class PiecewiseProfileLikelihood(ProfileLikelihood):
    """The likelihood multiplied by the rates' priors, at its maximum over the log rates."""

    cdef const Py_ssize_t[::1] first_row, first_slot, last_slot  # These describe the runs.
    cdef const double[::1] time_in_first, time_in_last  # These have an entry for each row.
    cdef const double[::1] lengths, prior_shapes, prior_rates  # These have an entry for each slot.
    cdef double[::1] counts, exposures  # Each slot's exact events and exposure, with the prior's added.
    cdef IntervalRates intervals  # This is None if all events have exact times.

    def __init__(self, layout):
        ProfileLikelihood.__init__(self, layout)
        self.first_row, self.first_slot, self.last_slot, self.time_in_first, self.time_in_last = layout.runs
        self.lengths, self.prior_shapes, self.prior_rates = layout.slots
        self.counts, self.exposures = np.zeros((2, len(self.lengths)))
        self.rates = np.divide(self.prior_shapes, self.prior_rates)
        if len(layout.intervals.rows):
            self.intervals = IntervalRates(layout.intervals, self.rates, self.counts, self.exposures)
        self.use_new_weights()

    cdef int use_new_weights(self) except -1 nogil:
        cdef Py_ssize_t run, first
        self.counts[:] = self.prior_shapes
        for run in range(self.first_slot.shape[0]):
            first = self.first_row[run]
            self.counts[self.last_slot[run]] += vector.dot(
                &self.weights[first], &self.exact_events[first], self.first_row[run + 1] - first
            )
        return 0

    cdef double evaluate(self, const double* risk, double* gradient) except? -1 nogil:
        cdef Py_ssize_t slot, interval
        cdef double total = 0
        self.weigh_risks(risk)
        self.find_exposures()
        if self.intervals is None:
            for slot in range(self.rates.shape[0]):
                self.rates[slot] = self.counts[slot] / self.exposures[slot]
                total += self.counts[slot] * log(self.rates[slot])
        else:
            total = self.intervals.maximise(&self.weights[0], risk)
        # At the best rates, a small change of them makes no difference, so the gradient may treat them as fixed.
        self.write_gradient(gradient)
        if self.intervals is not None:
            for interval in range(self.intervals.rows.shape[0]):
                gradient[self.intervals.rows[interval]] += self.intervals.slopes[interval]
        return total

    cdef void find_exposures(self) noexcept nogil:
        """Set each slot's exposure, from the time in which the rows are known to be free of the event."""
        cdef Py_ssize_t run, row, slot, first, n
        cdef double total
        cdef const double* weighted_risk = &self.weighted_risk[0]
        memcpy(&self.exposures[0], &self.prior_rates[0], self.exposures.shape[0] * sizeof(double))
        for run in range(self.first_slot.shape[0]):
            first, n = self.first_row[run], self.first_row[run + 1] - self.first_row[run]
            self.exposures[self.first_slot[run]] += vector.dot(weighted_risk + first, &self.time_in_first[first], n)
            self.exposures[self.last_slot[run]] += vector.dot(weighted_risk + first, &self.time_in_last[first], n)
            total = 0
            for row in range(first, first + n):
                total += weighted_risk[row]
            for slot in range(self.first_slot[run] + 1, self.last_slot[run]):
                self.exposures[slot] += total * self.lengths[slot]

    cdef void write_gradient(self, double* gradient) noexcept nogil:
        """Write minus each row's weight * cumulative hazard, over the time in which it is known to be event-free."""
        cdef Py_ssize_t run, row, slot
        cdef double between, first_rate, last_rate
        cdef const double* weighted_risk = &self.weighted_risk[0]
        cdef const double* in_first = &self.time_in_first[0]
        cdef const double* in_last = &self.time_in_last[0]
        for run in range(self.first_slot.shape[0]):
            first_rate, last_rate, between = self.rates[self.first_slot[run]], self.rates[self.last_slot[run]], 0
            for slot in range(self.first_slot[run] + 1, self.last_slot[run]):
                between += self.rates[slot] * self.lengths[slot]
            for row in range(self.first_row[run], self.first_row[run + 1]):
                gradient[row] = -weighted_risk[row] * (first_rate * in_first[row] + between + last_rate * in_last[row])
