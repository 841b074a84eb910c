# The present rates of the pieces. Only rounded and interval times need them between draws.

from ..hazard_path cimport HazardPath
from .likelihood cimport PiecewiseLikelihood


cdef class PiecewisePath(HazardPath):
    cdef PiecewiseLikelihood pieces
    cdef double[::1] rates, exact_counts
