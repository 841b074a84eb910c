"""The interface of a profile likelihood, which is a function of the rows' relative risks alone."""


cdef class ProfileLikelihood:
    """A weighted log-likelihood of all strata, with the baseline hazards removed.

    `layout` is one of the classes in layout.py. Every array of rows here is in the layout's order.
    """

    cdef readonly object order  # The index of each row in the data from which the layout was made.
    cdef readonly Py_ssize_t n_rows
    cdef double[::1] weights  # The rows' positive weights, which the bootstrap changes between evaluations.
    cdef const double[::1] exact_events  # One for a row whose event has an exact time, and otherwise zero.
    cdef double[::1] weighted_risk  # Each row's weight * risk, at the last evaluation.
    cdef double[::1] rates  # Any baseline rates that go with the last evaluation.

    def __init__(self, layout):
        self.order, self.n_rows = layout.order, len(layout.order)
        self.weights = np.array(layout.weights, float)
        self.exact_events = np.array(layout.exact_events, float)
        self.weighted_risk, self.rates = np.zeros(self.n_rows), np.zeros(0)

    cdef int use_new_weights(self) except -1 nogil:
        """Update whatever depends on `weights` but not on the risks."""
        return missing_hook(self, "use_new_weights")

    cdef double evaluate(self, const double* risk, double* gradient) except? -1 nogil:
        """Return the log-likelihood, up to a constant and without the sum of weight * log risk over the exact events.

        `gradient` receives the derivative in each row's log risk. Risks that overflow give a result that is not finite.
        """
        return missing_hook(self, "evaluate")

    cdef void weigh_risks(self, const double* risk) noexcept nogil:
        cdef Py_ssize_t row
        cdef const double* weights = &self.weights[0]
        cdef double* weighted_risk = &self.weighted_risk[0]
        for row in range(self.n_rows):
            weighted_risk[row] = weights[row] * risk[row]
