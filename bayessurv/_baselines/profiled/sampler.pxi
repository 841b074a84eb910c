"""The baseline sampler through which a chain moves the coefficients on a profile likelihood.

The baseline hazards may be sampled too, given the relative risks. Their samplers never act back on the risks.
"""

# With rounded times, a draw of the rates depends on the last one, which was made under the previous coefficients. This
# many updates remove the dependence, as far as tests/_baselines/profiled can tell.
cdef int UPDATES_WITH_ROUNDING = 3


@cython.final
cdef class ProfileSampler(BaselineSampler):
    """Stands for the baselines of all strata, whose `n_rows` rows the `likelihood` takes in its own order.

    `rate_samplers` is empty, or has a sampler for each stratum, whose rows lie one stratum after another.
    """

    cdef ProfileLikelihood likelihood
    cdef const Py_ssize_t[::1] order, first_row
    cdef ObjectList rate_samplers
    cdef int n_updates
    cdef double[::1] ordered_risk, ordered_gradient
    cdef Py_ssize_t n_rows

    def __init__(self, ChainState state, ProfileLikelihood likelihood, n_rows, rate_samplers=(), is_rounded=False):
        self.state, self.likelihood, self.order, self.n_rows = state, likelihood, likelihood.order, n_rows
        self.event_weights = np.zeros(n_rows)
        self.event_weights[likelihood.order] = np.multiply(likelihood.weights, likelihood.exact_events)
        self.ordered_risk, self.ordered_gradient = np.zeros((2, likelihood.n_rows))
        self.rate_samplers = ObjectList(rate_samplers, BaselineSampler)
        self.first_row = np.cumsum([0, *(len(sampler.event_weights) for sampler in rate_samplers)], dtype=np.intp)
        self.n_updates = UPDATES_WITH_ROUNDING if is_rounded else 1
        self.settles_soon = True

    def draws(self):
        """Return the arrays of the `rate_samplers`, under names such as "0/rates" for the first stratum."""
        return {
            f"{stratum}/{name}": values
            for stratum, sampler in enumerate(self.rate_samplers.objects)
            for name, values in sampler.draws().items()
        }

    cdef int update(self, Risks risks) except -1 nogil:
        cdef Py_ssize_t stratum
        cdef int repeat
        for stratum in range(self.rate_samplers.size):
            for repeat in range(self.n_updates):
                (<BaselineSampler>self.rate_samplers.items[stratum]).update(
                    Risks(risks.values + self.first_row[stratum], repeat == 0, repeat > 0)
                )
        return 0

    cdef int prepare_likelihood(self) except -1 nogil:
        return False

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        cdef Py_ssize_t row
        cdef double total
        for row in range(self.likelihood.n_rows):
            self.ordered_risk[row] = risk[self.order[row]]
        total = self.likelihood.evaluate(&self.ordered_risk[0], &self.ordered_gradient[0])
        if gradient != NULL:
            # The likelihood leaves out the rows that were never at risk.
            for row in range(self.n_rows):
                gradient[row] = 0
            for row in range(self.likelihood.n_rows):
                gradient[self.order[row]] = self.ordered_gradient[row]
        return total

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t stratum
        for stratum in range(self.rate_samplers.size):
            (<BaselineSampler>self.rate_samplers.items[stratum]).record()
        return 0
