"""The likelihood of the data as a function of the rows' relative risks, given all the baseline hazards of a chain.

A predictor block, which updates one term of the log risk, evaluates its proposals here. Every log-likelihood leaves out
the sum over the rows of w * log risk, which a block adds itself. Here w is `event_weights`, by default the row's number
of events. likelihood.pxd describes the attributes.
"""

# `adapt_baselines` makes this many updates, which is enough to bring a baseline hazard to the size that suits the
# risks.
cdef int UPDATES_TO_ADAPT = 5


@cython.final
cdef class Likelihood:
    """The product of the baseline samplers' likelihoods. Each sampler has a run of consecutive rows.

    Chains use the cdef methods. The two Python methods serve to tune the blocks' proposals before any chain starts.
    """

    def __init__(self, baselines):
        self.baselines = ObjectList(baselines, BaselineSampler)
        weights = [baseline.event_weights for baseline in self.baselines.objects]
        self.event_weights = np.concatenate(weights)
        self.first_row = np.cumsum([0, *map(len, weights)], dtype=np.intp)
        # The present and the proposed risks start at one, and the gradient at zero.
        self.storage = padded(np.ones((3, len(self.event_weights))) * [[1], [1], [0]])
        self.risk, self.proposal, self.gradient = &self.storage[0, 0], &self.storage[1, 0], &self.storage[2, 0]
        self.n_rows = self.storage.shape[1]
        self.risk_changed = True

    def adapt_baselines(self, risk):
        """Make `risk` the present relative risks, and update the baselines a few times, for `value_and_gradient`."""
        np.asarray(<double[:self.n_rows]>self.risk)[:len(self.event_weights)] = risk
        with nogil:
            self.risk_evaluated = False
            for _ in range(UPDATES_TO_ADAPT):
                self.risk_changed = True
                self.update_baselines()
            self.prepare_baselines()

    def value_and_gradient(self, log_risk):
        """Return the log-likelihood and its gradient in the log risks, both without the sum of w * log risk."""
        cdef Py_ssize_t n = len(self.event_weights)
        np.asarray(<double[:n]>self.proposal)[:] = log_risk
        vector.exp(self.proposal, self.proposal, n)
        return self.evaluate(self.proposal, True), np.array(<double[:n]>self.gradient)

    cdef double at_present(self, bint with_gradient) except? -1 nogil:
        """Return the log-likelihood at the present risks."""
        self.risk_evaluated = True
        return self.evaluate(self.risk, with_gradient)

    cdef double at_proposal(self, bint with_gradient) except? -1 nogil:
        """Return the log-likelihood with one block's term replaced by `proposal`, and leave the risks in `proposal`.

        `offset` is the sum of the other terms of the log risk, or NULL if there are none.
        """
        if self.offset != NULL:
            add_multiple(1, self.offset, self.proposal, self.n_rows)
        vector.exp(self.proposal, self.proposal, self.n_rows)
        return self.at_proposed_risk(with_gradient)

    cdef double at_proposed_risk(self, bint with_gradient) except? -1 nogil:
        """Return the log-likelihood when `proposal` holds the proposed relative risks themselves, and not a term."""
        self.risk_evaluated = False
        return self.evaluate(self.proposal, with_gradient)

    cdef bint conclude(self, bint accepted) noexcept nogil:
        """Make the proposed risks the present risks if `accepted`, and return `accepted`."""
        if accepted:
            self.risk, self.proposal = self.proposal, self.risk
            self.risk_changed = self.risk_evaluated = True
        return accepted

    cdef int update_baselines(self) except -1 nogil:
        """Move every baseline given the present risks of its rows."""
        cdef Py_ssize_t index
        for index in range(self.baselines.size):
            (<BaselineSampler>self.baselines.items[index]).update(
                Risks(self.risk + self.first_row[index], self.risk_changed, self.risk_evaluated)
            )
        self.risk_changed, self.risk_evaluated = False, True
        return 0

    cdef int prepare_baselines(self) except -1 nogil:
        """Have each baseline sampler store what its log-likelihood needs of its present hazard.

        Return True if any sampler's log-likelihood, as a function of the risks, may have changed in the last update.
        """
        cdef Py_ssize_t index
        cdef bint changed = False
        for index in range(self.baselines.size):
            changed |= (<BaselineSampler>self.baselines.items[index]).prepare_likelihood()
        return changed

    cdef void set_log_risk(self, const double* log_risk) noexcept nogil:
        vector.exp(log_risk, self.risk, self.n_rows)
        self.risk_changed, self.risk_evaluated = True, False

    cdef double evaluate(self, const double* risk, bint with_gradient) except? -1 nogil:
        """Return the sum of the baselines' log-likelihoods at `risk`, and fill `gradient` if `with_gradient`."""
        cdef Py_ssize_t index, first
        cdef double total = 0
        for index in range(self.baselines.size):
            first = self.first_row[index]
            total += (<BaselineSampler>self.baselines.items[index]).log_likelihood(
                risk + first, self.gradient + first if with_gradient else NULL
            )
        return total
