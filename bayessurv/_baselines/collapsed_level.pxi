"""The likelihood of the risks g with the baseline's overall level integrated out: (rate + sum of g exposure)^-shape."""

cdef double FEW_SUBJECTS = 5000, FEW_JUMPS = 24  # with more, a path takes long to find all its jumps


cdef class CollapsedLevelSampler(HazardRateSampler):
    def __init__(self, state, sets):
        HazardRateSampler.__init__(self, state, sets)
        self.increments, self.exposure = np.zeros(self.sums.n_cells), np.zeros(self.sums.n_rows)

    cdef void note_jumps(self, double typical_jumps) noexcept nogil:
        self.settles_soon = self.sums.n_subjects < FEW_SUBJECTS and typical_jumps < FEW_JUMPS

    cdef int collapse_level(self, Py_ssize_t n_events) except -1 nogil:
        cdef LevelPrior prior
        self.hazard.write_level_prior(&prior)
        self.hazard.write_increments(&self.increments[0])
        self.sums.spread(&self.increments[0], &self.exposure[0])
        self.shape, self.rate = prior.shape + n_events, prior.rate
        return 0

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        cdef Py_ssize_t row, n = self.sums.n_rows
        cdef const double* exposure = &self.exposure[0]
        cdef double total = self.rate + vector.dot(risk, exposure, n), level = self.shape / total
        for row in range(n if gradient != NULL else 0):
            gradient[row] = -level * risk[row] * exposure[row]
        return -self.shape * log(total) if total > 0 else NAN
