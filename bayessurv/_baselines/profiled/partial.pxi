"""Cox's stratified partial likelihood, which for matched sets is the likelihood of conditional logistic regression.

`PartialLayout` in layout.py explains the ties, their steps and the exact sets. The strata lie one after another on a
single axis of time. A cell is a stretch of that axis in which the rows at risk do not change, and between two strata
lies a cell in which nobody is at risk.
"""


@cython.final
cdef class StratifiedPartialLikelihood(ProfileLikelihood):
    """The product over the ties of the chance that the rows which failed were the ones to fail."""

    cdef RiskSums sums
    cdef const Py_ssize_t[::1] step_cells, first_member, members, set_cells, n_cases
    cdef const double[::1] step_shares, shares_left
    # For each cell: the total weight of its events, and the total weighted risk of its rows at risk, with and without
    # the rows that fail at its end.
    cdef double[::1] failing_weight, at_risk, survivors
    # For each cell: the derivative of minus the log-likelihood in the weighted risk of a row that survives the cell,
    # and of a row that fails at its end. `cumulative` adds up the former within each stratum.
    cdef double[::1] by_survivor, by_failure, cumulative
    cdef double[::1] step_weights, member_risks, work

    def __init__(self, layout):
        ProfileLikelihood.__init__(self, layout)
        self.sums = RiskSums(layout.sets)
        self.step_cells, self.step_shares, self.shares_left = layout.steps
        self.set_cells, self.n_cases, self.first_member, self.members = layout.exact_sets
        self.failing_weight, self.at_risk, self.survivors, self.by_survivor, self.by_failure, self.cumulative = (
            np.zeros((6, self.sums.n_cells + 1))
        )
        self.step_weights = np.zeros(len(self.step_cells))
        n_members = np.diff(self.first_member)
        self.member_risks = np.zeros(n_members.max(initial=0))
        self.work = np.zeros(((n_members + 2) * np.add(self.n_cases, 1)).max(initial=0))
        self.use_new_weights()

    cdef int use_new_weights(self) except -1 nogil:
        cdef Py_ssize_t row, step
        self.failing_weight[:] = 0
        for row in range(self.n_rows):
            self.failing_weight[self.sums.stop[row] - 1] += self.weights[row] * self.exact_events[row]
        for step in range(self.step_cells.shape[0]):
            self.step_weights[step] = self.failing_weight[self.step_cells[step]] * self.step_shares[step]
        return 0

    cdef double evaluate(self, const double* risk, double* gradient) except? -1 nogil:
        cdef double total
        self.weigh_risks(risk)
        self.sums.at_risk(&self.weighted_risk[0], &self.at_risk[0], &self.survivors[0])
        total = self.evaluate_steps(gradient)
        total += self.evaluate_exact_sets(risk, gradient)
        return total if isfinite(total) else NAN

    cdef double evaluate_steps(self, double* gradient) noexcept nogil:
        """Return the terms of the ties that follow Efron's rule, and write their derivatives into `gradient`."""
        cdef Py_ssize_t step, cell, row, last
        cdef double total = 0, denominator, hazard
        self.by_survivor[:] = 0
        self.by_failure[:] = 0
        for step in range(self.step_cells.shape[0]):
            cell = self.step_cells[step]
            denominator = self.survivors[cell] + self.shares_left[step] * (self.at_risk[cell] - self.survivors[cell])
            total -= self.step_weights[step] * log(denominator)
            self.by_survivor[cell] += self.step_weights[step] / denominator
            self.by_failure[cell] += self.step_weights[step] / denominator * self.shares_left[step]
        # The sum starts afresh in each stratum, so that a huge value in one cannot swamp the others.
        for cell in range(self.sums.n_cells):
            self.cumulative[cell + 1] = self.cumulative[cell] + self.by_survivor[cell] if self.at_risk[cell] else 0
        for row in range(self.n_rows):
            last = self.sums.stop[row] - 1
            hazard = self.cumulative[last] - self.cumulative[self.sums.start[row]]
            hazard += self.by_failure[last] if self.exact_events[row] else self.by_survivor[last]
            gradient[row] = -self.weighted_risk[row] * hazard
        return total

    cdef double evaluate_exact_sets(self, const double* risk, double* gradient) noexcept nogil:
        """Return the terms of the exact sets, and add their derivatives to `gradient`."""
        cdef Py_ssize_t index, member, n_members
        cdef const Py_ssize_t* rows
        cdef double total = 0, weight
        for index in range(self.set_cells.shape[0]):
            rows = &self.members[self.first_member[index]]
            n_members = self.first_member[index + 1] - self.first_member[index]
            # The set's weight is one if the weights count subjects, and otherwise the weight that all its rows share.
            weight = self.failing_weight[self.set_cells[index]] / self.n_cases[index]
            for member in range(n_members):
                self.member_risks[member] = risk[rows[member]]
            total -= weight * log_sum_over_subsets(&self.member_risks[0], n_members, self.n_cases[index], &self.work[0])
            for member in range(n_members):
                gradient[rows[member]] -= weight * self.member_risks[member]
        return total
