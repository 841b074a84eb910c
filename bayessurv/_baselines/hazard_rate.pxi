"""The base class of samplers whose baseline has a hazard rate. Its contract is in the .pxd."""


cdef class HazardRateSampler(BaselineSampler):
    def __init__(self, ChainState state, sets):
        BaselineSampler.__init__(self, state, sets)
        self.sets, self.imputed = sets, counts_for(sets, state.rng)

    cdef int update_given(self, const double* at_risk) except -1 nogil:
        return missing_hook(self, "update_given")

    cdef int update_unimputed(self, Imputation intervals, const double* observed_at_risk) except -1 nogil:
        return missing_hook(self, "update_unimputed")
