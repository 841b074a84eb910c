"""The baseline sampler of PiecewiseExponentialPH. Its rates are integrated out, and drawn only when needed."""


cdef class PiecewiseSampler(HazardRateSampler):
    """`cuts` must be among the edges of `sets`, or past them."""

    def __cinit__(self):
        self.rates, self.settles_soon = DrawBuffer(), True

    def __init__(self, state, sets, *, cuts, rate):
        HazardRateSampler.__init__(self, state, sets)
        likelihood = PiecewiseLikelihood if self.sums.delayed_entry else UndelayedLikelihood
        self.set_likelihood(likelihood(state, self.sums, sets, cuts, np.diff(sets.edges), rate))
        self.hazard = self.path = PiecewisePath(self.pieces)
        if sets.intervals is not None and are_fractional(sets.weights):
            self.marginal_rates = MarginalRates(state, self.path, sets)

    cdef int set_likelihood(self, PiecewiseLikelihood pieces) except -1:
        self.pieces, self.roots = pieces, np.zeros(pieces.n_pieces)
        return 0

    def draws(self):
        return {"rates": self.rates.array().reshape(-1, self.pieces.n_pieces)}

    cdef int update(self, Risks risks) except -1 nogil:
        if not risks.evaluated:
            self.pieces.sum_risks(risks.values)
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        return False

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        return self.pieces.evaluate(risk, gradient)

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t piece
        if not self.pieces.rate_prior.learned:
            return self.rates.append(self.pieces.rate_prior.value)
        for piece in range(self.pieces.n_pieces):
            self.rates.append(self.draw_rate(piece) if self.imputed is None else self.path.rates[piece])
        return 0

    cdef double draw_rate(self, Py_ssize_t piece) noexcept nogil:
        cdef const Hyperparameter* prior = &self.pieces.rate_prior
        cdef double variate, shape = prior.shape + self.pieces.counts[piece]
        if self.imputed is None:  # the shape never changes, so the variate is independent of all else
            variate = antithetic_gamma(self.state.rng, shape, &self.roots[piece])
        else:
            variate = gamma(self.state.rng, shape)
        return variate / (prior.rate + self.pieces.exposures[piece])

    cdef int update_given(self, const double* at_risk) except -1 nogil:
        cdef Py_ssize_t piece
        cdef const Py_ssize_t* first_cell = &self.pieces.first_cell[0]
        self.pieces.find_exposures(at_risk, 1)
        for piece in range(self.pieces.n_pieces):
            self.pieces.counts[piece] = self.path.exact_counts[piece] + (
                self.imputed.before_cell[first_cell[piece + 1]] - self.imputed.before_cell[first_cell[piece]]
            )
            self.path.rates[piece] = self.draw_rate(piece)
        return 0

    cdef int update_unimputed(self, Imputation intervals, const double* observed_at_risk) except -1 nogil:
        self.pieces.find_exposures(observed_at_risk, 1)
        self.marginal_rates.run(intervals)
        return 0
