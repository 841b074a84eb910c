"""The base class of samplers whose baseline has a hazard rate. hazard_rate.pxd has each method's full contract.

A cell is a stretch of time in which the rows at risk do not change, and its total risk is the weighted sum of their
relative risks.
"""


cdef class HazardRateSampler(BaselineSampler):
    """A baseline sampler that an `IntervalSampler` can wrap, to fit rounded and interval-censored times.

    The wrapper imputes each such event within its censoring interval and calls `update_given_imputed`. If the rows have
    fractional weights, it imputes nothing and calls `update_unimputed`. A subclass overrides the methods that it needs.
    The versions here only raise NotImplementedError, through `missing_hook`.
    """

    def __init__(self, ChainState state, sets):
        BaselineSampler.__init__(self, state, sets)
        self.sets = sets
        # This will count the events imputed to each cell. It is None if all times are exact.
        self.imputed = counts_for(sets, state.rng)

    cdef void impute(self, Imputation imputation, const double* observed_at_risk, double* at_risk) noexcept nogil:
        """Draw the cell of each event in the `imputation`, count the events in `imputed`, and write `at_risk`.

        A batch is a number of identical subjects whose events were imputed to one cell.
        """
        cdef Py_ssize_t batch
        imputation.draw(self.state.rng)
        imputation.at_risk(0, observed_at_risk, at_risk)
        self.imputed.clear()
        for batch in range(imputation.n_batches):
            self.imputed.add(imputation.cells[batch], imputation.counts[batch])
        self.imputed.accumulate()

    cdef int update_given_imputed(self, const double* at_risk) except -1 nogil:
        """Move the baseline given the newly `imputed` events and each cell's total risk."""
        return missing_hook(self, "update_given_imputed")

    cdef int update_unimputed(self, Imputation intervals, const double* observed_at_risk) except -1 nogil:
        """Move the baseline on the likelihood of the censoring `intervals`, if fractional weights rule out imputation.

        `observed_at_risk` is each cell's total risk, with each interval-censored row counted up to its lower bound.
        """
        return missing_hook(self, "update_unimputed")

    cdef int set_exact_events(self, const Py_ssize_t[::1] before_cell) except -1 nogil:
        """Replace the exactly timed events of the risk sets, given the number before each cell and then the total."""
        return missing_hook(self, "set_exact_events")
