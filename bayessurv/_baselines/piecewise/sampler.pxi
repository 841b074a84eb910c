"""The baseline sampler of PiecewiseExponentialPH, whose hazard rate is constant on each piece of time.

With exact times the rates are integrated out, and drawn only to be recorded. With rounded or interval-censored times an
`IntervalSampler` wraps this sampler, and calls `update_given_imputed` or `update_unimputed` in place of `update`.

The edges of the risk sets are the distinct times in the data, and the cuts between the pieces. A cell is the time
between two consecutive edges, and its total risk is the weighted sum of the relative risks of its rows at risk. A
piece's exposure is its time at risk, summed over the rows with their weights and relative risks.
"""


cdef class PiecewiseSampler(HazardRateSampler):
    """Samples the hazard rates of the pieces between the times in `cuts`. `rate` is the prior of each piece's rate.

    Without cuts, `rate` may be a number, which fixes the one rate (it is then not `learned`). Each cut must be an edge
    of the risk sets `sets`, or lie past the last edge.
    """

    def __cinit__(self):
        self.rates = DrawBuffer()
        # The rates need little warm-up, so the chain may shorten it.
        self.settles_soon = True

    def __init__(self, state, sets, *, cuts, rate):
        HazardRateSampler.__init__(self, state, sets)
        likelihood_class = PiecewiseLikelihood if self.sums.delayed_entry else UndelayedLikelihood
        self.set_likelihood(likelihood_class(state, self.sums, sets, cuts, np.diff(sets.edges), rate))
        self.hazard = self.path = PiecewisePath(self.pieces)
        if sets.intervals is not None and are_fractional(sets.weights):
            self.marginal_rates = MarginalRates(state, self.path, sets)

    cdef int set_likelihood(self, PiecewiseLikelihood pieces) except -1:
        self.pieces = pieces
        self.antithetic_states = np.zeros(pieces.n_pieces)
        return 0

    def draws(self):
        """Return the recorded rates, with the axes (draws, pieces)."""
        return {"rates": self.rates.array().reshape(-1, self.pieces.n_pieces)}

    cdef int update(self, Risks risks) except -1 nogil:
        """Bring the exposures up to date, unless they were last computed at these risks. No rate is drawn here."""
        if not risks.evaluated:
            self.pieces.sum_risks(risks.values)
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        """Return False: with the rates integrated out, `log_likelihood` is always the same function of the risks."""
        return False

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        return self.pieces.evaluate(risk, gradient)

    cdef int record(self) except -1 nogil:
        """Keep a draw of the rates. With exact times, in which case `imputed` is None, they are drawn here."""
        cdef Py_ssize_t piece
        if not self.pieces.rate_prior.learned:
            return self.rates.append(self.pieces.rate_prior.value)
        for piece in range(self.pieces.n_pieces):
            self.rates.append(self.draw_rate(piece) if self.imputed is None else self.path.rates[piece])
        return 0

    cdef double draw_rate(self, Py_ssize_t piece) noexcept nogil:
        """Draw a piece's rate from its full conditional: Ga(a + events, b + exposure) under the prior Ga(a, b)."""
        cdef const Hyperparameter* prior = &self.pieces.rate_prior
        cdef double variate, shape = prior.shape + self.pieces.counts[piece]
        # With exact times the shape never changes, so the Ga(shape, 1) variate is independent of all other parameters.
        # Successive variates can then be negatively correlated, which makes posterior means more precise.
        if self.imputed is None:
            variate = antithetic_gamma(self.state.rng, shape, &self.antithetic_states[piece])
        else:
            variate = gamma(self.state.rng, shape)
        return variate / (prior.rate + self.pieces.exposures[piece])

    cdef int update_given_imputed(self, const double* at_risk) except -1 nogil:
        """Draw all rates, given each cell's total risk `at_risk`, and both the exact and the imputed events."""
        cdef Py_ssize_t piece
        cdef const Py_ssize_t* first_cell = &self.pieces.first_cell[0]
        self.pieces.find_exposures(at_risk, 1)
        for piece in range(self.pieces.n_pieces):
            self.pieces.counts[piece] = self.path.exact_counts[piece] + (
                self.imputed.before_cell[first_cell[piece + 1]] - self.imputed.before_cell[first_cell[piece]]
            )
            self.path.rates[piece] = self.draw_rate(piece)
        return 0

    cdef int set_exact_events(self, const Py_ssize_t[::1] before_cell) except -1 nogil:
        cdef Py_ssize_t piece
        cdef const Py_ssize_t* first_cell = &self.pieces.first_cell[0]
        for piece in range(self.pieces.n_pieces):
            self.path.exact_counts[piece] = before_cell[first_cell[piece + 1]] - before_cell[first_cell[piece]]
        return 0

    cdef int update_unimputed(self, Imputation intervals, const double* observed_at_risk) except -1 nogil:
        """Move the rates on the likelihood of the censoring intervals, as fractional weights require.

        `observed_at_risk` is each cell's total risk, with each interval's row counted up to its lower bound.
        """
        self.pieces.find_exposures(observed_at_risk, 1)
        self.marginal_rates.run(intervals)
        return 0
