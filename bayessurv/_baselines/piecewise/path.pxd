# The present rates of the pieces. Only rounded and interval times need them between draws.


cdef class PiecewisePath(HazardPath):
    cdef PiecewiseLikelihood pieces
    cdef double[::1] rates, exact_counts
