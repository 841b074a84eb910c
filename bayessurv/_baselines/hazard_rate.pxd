# A baseline sampler whose baseline has a hazard rate. With `hazard` and one more hook, an `IntervalSampler` can fit it
# to rounded and interval times. Its risk sets then have each such row up to its lower bound, and exact events alone.


cdef class HazardRateSampler(BaselineSampler):
    cdef object sets
    cdef HazardPath hazard  # a subclass sets it
    cdef ImputedCounts imputed  # None if all times are exact

    # As `update`, given each cell's total risk, which stays valid afterwards, and new `imputed` events.
    cdef int update_given(self, const double* at_risk) except -1 nogil

    # Only for a model that fits fractional weights. As `update`, on the likelihood of the intervals, given their risks
    # and each cell's total risk up to the rows' lower bounds.
    cdef int update_unimputed(self, Imputation intervals, const double* observed_at_risk) except -1 nogil
