"""A likelihood of Poisson form that stands in for the true one while trees are proposed.

With F a row's factor from the trees, the surrogate log-likelihood is

    Q = (the sum over rows of d log F) - (the sum over strata of D log W),  where W = the stratum's sum of E F.

Row i thus counts as d[i] events in the exposure E[i], and D is the number of events that the stratum expects. The
logarithm of W integrates out a free level in each stratum, as the true likelihood does with the level of the baseline
hazard. Given levels drawn from Ga(D, W), Q is a product of Poisson likelihoods, to which the trees' leaves are
conjugate.

E and D give Q the true gradient at the *anchor*, a set of log risks that warm-up moves to the posterior mean, and that
then stays fixed. For exact event times Q is all but the true log-likelihood, wherever the anchor is. With censoring
intervals, a background or cure it is an approximation, which only ever proposes.
"""

# In each iteration of warm-up, the anchor moves this share of the way to the present log risks.
cdef double ANCHOR_LEARNING_RATE = 0.1
# A row's exposure is at most exp(this) times its expected events at the anchor, so that no sum overflows.
cdef double MOST_LOG_EXPOSURE = 200


@cython.final
cdef class PoissonSurrogate:
    """The surrogate of one chain. Its methods take F for each covariate pattern (layout.py), and not for each row."""

    cdef bitgen_t* rng
    cdef Py_ssize_t n_rows, n_patterns, n_strata
    # The index of each row's pattern, and of its stratum.
    cdef const int[::1] patterns, strata
    # `Likelihood` leaves out the part event_weights . log risk. A row's d is its entry of `usual_events`, unless its
    # score is larger.
    cdef const double[::1] event_weights, usual_events
    # For each row: the anchor, and E.
    cdef double[::1] anchor, exposures
    # For each stratum: D, W as of the last `log_totals`, and the last level drawn.
    cdef double[::1] shapes, totals, levels

    def __init__(self, ChainState state, layout):
        self.rng = state.rng
        self.patterns, self.strata = layout.patterns, layout.strata
        self.n_rows, self.n_patterns = len(layout.patterns), layout.bins.shape[1]
        self.n_strata = layout.strata.max() + 1
        self.event_weights, self.usual_events = layout.event_weights, layout.events
        self.anchor, self.exposures = layout.log_risk.copy(), np.zeros(self.n_rows)
        self.shapes, self.totals, self.levels = np.zeros((3, self.n_strata))

    cdef void move_anchor(self, const double* other_terms, const double* term) noexcept nogil:
        """Move the anchor toward the present log risks. `term` is by pattern, and `other_terms` by row, or NULL."""
        cdef Py_ssize_t row
        cdef double log_risk
        for row in range(self.n_rows):
            log_risk = term[self.patterns[row]] + (other_terms[row] if other_terms != NULL else 0)
            self.anchor[row] += ANCHOR_LEARNING_RATE * (log_risk - self.anchor[row])

    cdef int match(self, Likelihood likelihood, double* events) except -1 nogil:
        """Match Q to the likelihood under the present baselines and other terms, and write each pattern's sum of d."""
        cdef Py_ssize_t row
        cdef double score, expected, log_other
        vector.exp(&self.anchor[0], likelihood.proposal, self.n_rows)
        likelihood.at_proposed_risk(True)
        for row in range(self.n_rows):
            log_other = likelihood.offset[row] if likelihood.offset != NULL else 0
            self.exposures[row] = min(log_other - self.anchor[row], MOST_LOG_EXPOSURE)
        vector.exp(&self.exposures[0], &self.exposures[0], self.n_rows)
        memset(events, 0, self.n_patterns * sizeof(double))
        self.shapes[:] = 0
        for row in range(self.n_rows):
            score = self.event_weights[row] + likelihood.gradient[row]
            if not isfinite(score):
                score = 0
            # A Poisson count's score is its events less its expected events, which cannot be negative.
            expected = max(self.usual_events[row] - score, 0)
            events[self.patterns[row]] += score + expected
            self.exposures[row] *= expected
            self.shapes[self.strata[row]] += expected
        return 0

    cdef double log_totals(self, const double* factors) noexcept nogil:
        """Set each stratum's W in `totals`, and return the sum over the strata of D log W."""
        cdef Py_ssize_t stratum, row
        cdef double result = 0
        self.totals[:] = 0
        for row in range(self.n_rows):
            self.totals[self.strata[row]] += self.exposures[row] * factors[self.patterns[row]]
        for stratum in range(self.n_strata):
            if self.totals[stratum] != 0:
                result += self.shapes[stratum] * log(self.totals[stratum])
        return result

    cdef void draw_exposures(self, double* exposures) noexcept nogil:
        """Draw each stratum's level given the last `log_totals`, and write each pattern's sum of level * E."""
        cdef Py_ssize_t stratum, row
        for stratum in range(self.n_strata):
            self.levels[stratum] = 0
            if self.totals[stratum] != 0:
                self.levels[stratum] = gamma(self.rng, self.shapes[stratum]) / self.totals[stratum]
        memset(exposures, 0, self.n_patterns * sizeof(double))
        for row in range(self.n_rows):
            exposures[self.patterns[row]] += self.levels[self.strata[row]] * self.exposures[row]
