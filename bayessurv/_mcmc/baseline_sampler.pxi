"""The base class of baseline samplers. Its contract is in the .pxd."""


cdef class BaselineSampler:
    def __init__(self, ChainState state, sets):
        self.state, self.sums = state, RiskSums(sets)
        self.event_weights = sets.event_counts.astype(float)

    def draws(self):
        missing_hook(self, "draws")

    cdef int update(self, Risks risks) except -1 nogil:
        return missing_hook(self, "update")

    cdef int prepare_likelihood(self) except -1 nogil:
        return missing_hook(self, "prepare_likelihood")

    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil:
        return missing_hook(self, "log_likelihood")

    cdef int record(self) except -1 nogil:
        return missing_hook(self, "record")
