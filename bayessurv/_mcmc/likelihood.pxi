"""The likelihood of the rows' risks under all the baselines of a chain."""

cdef int PILOT_UPDATES = 5  # enough for a baseline to reach the level that new risks call for


@cython.final
cdef class Likelihood:
    """Its Python methods serve a pilot run, in which blocks find their proposals before any chain starts."""

    def __init__(self, baselines):
        self.baselines = ObjectList(baselines, BaselineSampler)
        weights = [baseline.event_weights for baseline in self.baselines.objects]
        self.event_weights = np.concatenate(weights)
        self.first_row = np.cumsum([0, *map(len, weights)], dtype=np.intp)
        self.arrays = padded(np.ones((3, len(self.event_weights))) * [[1], [1], [0]])
        self.risk, self.proposal, self.gradient = &self.arrays[0, 0], &self.arrays[1, 0], &self.arrays[2, 0]
        self.n_rows, self.risk_changed = self.arrays.shape[1], True

    def adapt_baselines(self, risk):
        """Let the baselines adjust to these risks, ahead of `value_and_gradient`."""
        np.asarray(<double[:self.n_rows]>self.risk)[:len(self.event_weights)] = risk
        with nogil:
            self.risk_evaluated = False
            for _ in range(PILOT_UPDATES):
                self.risk_changed = True
                self.update_baselines()
            self.prepare()

    def value_and_gradient(self, log_risk):
        """As a block sees them: without the term that is linear in the log risks."""
        cdef Py_ssize_t n = len(self.event_weights)
        np.asarray(<double[:n]>self.proposal)[:] = log_risk
        vector.exp(self.proposal, self.proposal, n)
        return self.evaluate(self.proposal, True), np.array(<double[:n]>self.gradient)

    cdef double at_present(self, bint with_gradient) except? -1 nogil:
        self.risk_evaluated = True
        return self.evaluate(self.risk, with_gradient)

    cdef double at_proposal(self, bint with_gradient) except? -1 nogil:
        if self.offset != NULL:
            add_multiple(1, self.offset, self.proposal, self.n_rows)
        vector.exp(self.proposal, self.proposal, self.n_rows)
        return self.at_proposed_risk(with_gradient)

    cdef double at_proposed_risk(self, bint with_gradient) except? -1 nogil:
        self.risk_evaluated = False
        return self.evaluate(self.proposal, with_gradient)

    cdef bint conclude(self, bint accepted) noexcept nogil:
        if accepted:
            self.risk, self.proposal = self.proposal, self.risk
            self.risk_changed = self.risk_evaluated = True
        return accepted

    cdef int update_baselines(self) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.baselines.size):
            (<BaselineSampler>self.baselines.items[index]).update(
                Risks(self.risk + self.first_row[index], self.risk_changed, self.risk_evaluated)
            )
        self.risk_changed, self.risk_evaluated = False, True
        return 0

    cdef int prepare(self) except -1 nogil:
        cdef Py_ssize_t index
        cdef bint changed = False
        for index in range(self.baselines.size):
            changed |= (<BaselineSampler>self.baselines.items[index]).prepare_likelihood()
        return changed

    cdef void set_log_risk(self, const double* log_risk) noexcept nogil:
        vector.exp(log_risk, self.risk, self.n_rows)
        self.risk_changed, self.risk_evaluated = True, False

    cdef double evaluate(self, const double* risk, bint with_gradient) except? -1 nogil:
        cdef Py_ssize_t index, first
        cdef double total = 0
        for index in range(self.baselines.size):
            first = self.first_row[index]
            total += (<BaselineSampler>self.baselines.items[index]).log_likelihood(
                risk + first, self.gradient + first if with_gradient else NULL
            )
        return total
