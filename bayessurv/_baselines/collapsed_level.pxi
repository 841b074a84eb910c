"""The likelihood of the rows' relative risks g, with the overall level of the baseline hazard integrated out.

The overall level is a factor on the whole hazard, with a gamma prior. Integrating it out leaves the likelihood

    (rate + the sum over the rows of g * exposure)^-shape,

apart from a factor g for each event. `rate` is the prior's rate parameter, and `shape` is the prior's shape plus the
number of events. A row's exposure is its weight multiplied by the integral of the baseline hazard over its time at
risk.
"""

# Warm-up may be shortened only with fewer subjects and fewer jumps than these limits. With more, the sampler takes long
# to find all the jumps of the hazard.
cdef double FEW_SUBJECTS = 5000
cdef double FEW_JUMPS = 24


cdef class CollapsedLevelSampler(HazardRateSampler):
    """A baseline sampler whose `log_likelihood` integrates out the overall level of the hazard."""

    def __init__(self, state, sets):
        HazardRateSampler.__init__(self, state, sets)
        self.increments = np.zeros(self.sums.n_cells)
        self.exposure = np.zeros(self.sums.n_rows)

    cdef void decide_settles_soon(self, double typical_jumps) noexcept nogil:
        """Decide from the hazard's typical number of jumps whether the chain may shorten its warm-up."""
        self.settles_soon = self.sums.n_subjects < FEW_SUBJECTS and typical_jumps < FEW_JUMPS

    cdef int collapse_level(self, Py_ssize_t n_events) except -1 nogil:
        """Set `shape`, `rate` and each row's `exposure` from the present hazard.

        `increments` receives the hazard's integral over each cell, a stretch of time with fixed rows at risk.
        """
        cdef LevelPrior prior
        self.hazard.write_level_prior(&prior)
        self.hazard.write_increments(&self.increments[0])
        self.sums.sum_by_row(&self.increments[0], &self.exposure[0])
        self.shape, self.rate = prior.shape + n_events, prior.rate
        return 0

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        """Return the log-likelihood. Unless `gradient` is NULL, it receives the derivative in each row's log g."""
        cdef Py_ssize_t row, n = self.sums.n_rows
        cdef const double* exposure = &self.exposure[0]
        cdef double total_rate = self.rate + vector.dot(risk, exposure, n), mean_level = self.shape / total_rate
        if gradient != NULL:
            for row in range(n):
                gradient[row] = -mean_level * risk[row] * exposure[row]
        return -self.shape * log(total_rate) if total_rate > 0 else NAN
