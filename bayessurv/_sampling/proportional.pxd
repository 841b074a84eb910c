from .chain cimport Chain, Tape
from .coefficients cimport CoefficientMove, Likelihood
from .risk_sums cimport RiskSums


cdef class LevelLikelihood(Likelihood):
    cdef double shape, rate
    cdef double[::1] exposure


cdef class ProportionalChain(Chain):
    cdef RiskSums sums
    cdef Likelihood likelihood
    cdef CoefficientMove coefficients
    cdef Tape positions, scales
    cdef readonly object event_weights

    cdef int update_baseline(self, const double* risk, bint risk_changed) except -1 nogil
    cdef int prepare_likelihood(self) except -1 nogil
    cdef int record_baseline(self) except -1 nogil
