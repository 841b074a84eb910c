"""Finding the best rates of a piecewise constant hazard, if some events are rounded or lie in censoring intervals.

The rates then have no closed form. They maximise

    the sum over the slots of      count * log(rate) - exposure * rate,
    plus the sum over intervals of weight * log(1 - exp(-hazard)),

which is concave in the rates. A slot is one piece of time in one stratum, and its count and exposure include the
prior's. An interval's hazard is its row's cumulative hazard within it. An overlap is a pair of an interval and a slot
that it reaches into. `IntervalLayout` in layout.py has the arrays.
"""

# The search ends once a Newton step would gain less than about this much log-likelihood.
cdef double LEAST_GAIN_OF_RATES = 1e-7
cdef int MOST_STEPS_OF_RATES = 200
# A step that gains nothing is halved, at most this many times.
cdef int MOST_HALVINGS = 40
# An interval's hazard is kept between these bounds, so that its log-likelihood is finite.
cdef double LEAST_HAZARD = 1e-250
cdef double MOST_HAZARD = 1e200


cdef void solve_banded(double[:, ::1] band, double* x) noexcept nogil:
    """Replace `x` by the solution of A solution = x, for a positive definite A with A[i, i - k] in band[i, k].

    `band` is overwritten by the Cholesky factor.
    """
    cdef Py_ssize_t i, k, inner, reach, n = band.shape[0]
    cdef double entry
    for i in range(n):
        reach = min(i, band.shape[1] - 1)
        for k in range(reach, -1, -1):
            entry = band[i, k]
            for inner in range(1, reach - k + 1):
                entry -= band[i, k + inner] * band[i - k, inner]
            # Rounding may leave a pivot that is not positive.
            band[i, k] = entry / band[i - k, 0] if k else sqrt(max(entry, 1e-14 * band[i, 0]))
        for k in range(1, reach + 1):
            x[i] -= band[i, k] * x[i - k]
        x[i] /= band[i, 0]
    for i in range(n - 1, -1, -1):
        x[i] /= band[i, 0]
        for k in range(1, min(i, band.shape[1] - 1) + 1):
            x[i - k] -= band[i, k] * x[i]


@cython.final
cdef class IntervalRates:
    """The search for the best rates. The arrays `rates`, `counts` and `exposures` belong to the caller."""

    cdef double[::1] rates, counts, exposures
    cdef const Py_ssize_t[::1] rows, first_overlap, slots
    cdef const double[::1] lengths
    # For each interval: its row's weight and risk, its hazard, and the derivative of its term in the log of the hazard.
    cdef double[::1] weights, risks, hazards, slopes
    cdef double[::1] score, step, previous  # These have an entry for each slot.
    cdef double[:, ::1] curvature  # Minus the Hessian, as a band for `solve_banded`.

    def __init__(self, layout, rates, counts, exposures):
        self.rates, self.counts, self.exposures = rates, counts, exposures
        self.rows, self.first_overlap, self.slots, self.lengths = layout
        self.weights, self.risks, self.hazards, self.slopes = np.zeros((4, len(layout.rows)))
        self.score, self.step, self.previous = np.zeros((3, len(rates)))
        self.curvature = np.zeros((len(rates), np.diff(layout.first_overlap).max()))

    cdef double maximise(self, const double* weights, const double* risk) noexcept nogil:
        """Move the rates to their best values, and return the maximum. The arguments have an entry for each row."""
        cdef Py_ssize_t interval, slot, n_slots = self.rates.shape[0]
        cdef double value, change, share, trial = 0
        for interval in range(self.rows.shape[0]):
            self.weights[interval], self.risks[interval] = weights[self.rows[interval]], risk[self.rows[interval]]
        self.start_from_last_shape()
        value = self.evaluate()
        for _ in range(MOST_STEPS_OF_RATES):
            if not self.find_step() > LEAST_GAIN_OF_RATES:
                break
            memcpy(&self.previous[0], &self.rates[0], n_slots * sizeof(double))
            share = 1
            for _ in range(MOST_HALVINGS):
                # A step is a relative change. A fall divides the rate, which therefore stays positive.
                for slot in range(n_slots):
                    change = share * self.step[slot]
                    self.rates[slot] = self.previous[slot] * (1 + change if change > 0 else 1 / (1 - change))
                trial = self.evaluate()
                if trial >= value:
                    break
                share /= 2
            if not trial > value:
                return trial
            value = trial
        return value

    cdef void start_from_last_shape(self) noexcept nogil:
        """Set the rates to events / exposure, with each interval's event shared among its slots by the last rates.

        A row counts as at risk for half of its interval. For finely rounded times the result is all but the best.
        """
        cdef Py_ssize_t interval, overlap, slot, first, stop
        cdef double total
        cdef double* events = &self.score[0]
        cdef double* exposures = &self.step[0]
        memcpy(events, &self.counts[0], self.rates.shape[0] * sizeof(double))
        memcpy(exposures, &self.exposures[0], self.rates.shape[0] * sizeof(double))
        for interval in range(self.rows.shape[0]):
            first, stop = self.first_overlap[interval], self.first_overlap[interval + 1]
            total = self.baseline_hazard(interval)
            for overlap in range(first, stop):
                slot = self.slots[overlap]
                events[slot] += self.weights[interval] * self.lengths[overlap] * self.rates[slot] / total
                # The interval's hazard is capped at one, so that a huge risk cannot dominate the exposure.
                exposures[slot] += self.weights[interval] * min(self.risks[interval], 1 / total) * (
                    self.lengths[overlap] / 2
                )
        for slot in range(self.rates.shape[0]):
            # Overflowed risks must not spoil the start of the next search.
            if 0 < events[slot] / exposures[slot] < INFINITY:
                self.rates[slot] = events[slot] / exposures[slot]

    cdef inline double baseline_hazard(self, Py_ssize_t interval) noexcept nogil:
        """Return the cumulative baseline hazard within the interval."""
        cdef Py_ssize_t overlap
        cdef double total = 0
        for overlap in range(self.first_overlap[interval], self.first_overlap[interval + 1]):
            total += self.lengths[overlap] * self.rates[self.slots[overlap]]
        return total

    cdef double evaluate(self) noexcept nogil:
        """Return the function to maximise at the present rates, and update `hazards` and `slopes`."""
        cdef Py_ssize_t interval, slot, n = self.rows.shape[0]
        cdef double total = 0
        for interval in range(n):
            self.hazards[interval] = min(
                max(self.risks[interval] * self.baseline_hazard(interval), LEAST_HAZARD), MOST_HAZARD
            )
        for slot in range(self.rates.shape[0]):
            total += self.counts[slot] * log(self.rates[slot]) - self.exposures[slot] * self.rates[slot]
        return total + vector.sum_log_failure(&self.hazards[0], &self.weights[0], 1, &self.slopes[0], n)

    cdef double find_step(self) noexcept nogil:
        """Set `step` to Newton's step, as a share of each rate, and return twice the gain that it promises."""
        cdef Py_ssize_t interval, overlap, earlier, slot, first, n_slots = self.rates.shape[0]
        cdef double inverse, share, slope, hazard_curvature
        self.curvature[:, :] = 0
        for slot in range(n_slots):
            self.score[slot] = self.counts[slot] - self.exposures[slot] * self.rates[slot]
            self.curvature[slot, 0] = self.counts[slot]
        for interval in range(self.rows.shape[0]):
            first, inverse = self.first_overlap[interval], 1 / self.baseline_hazard(interval)
            slope = self.slopes[interval]
            # This is minus the second derivative of the interval's term in its hazard, times that hazard squared.
            hazard_curvature = slope * (slope / self.weights[interval] + self.hazards[interval])
            for overlap in range(first, self.first_overlap[interval + 1]):
                slot = self.slots[overlap]
                share = self.lengths[overlap] * self.rates[slot] * inverse
                self.score[slot] += slope * share
                for earlier in range(first, overlap + 1):
                    self.curvature[slot, overlap - earlier] += (
                        hazard_curvature * share * self.lengths[earlier] * self.rates[self.slots[earlier]] * inverse
                    )
        memcpy(&self.step[0], &self.score[0], n_slots * sizeof(double))
        solve_banded(self.curvature, &self.step[0])
        return vector.dot(&self.step[0], &self.score[0], n_slots)
