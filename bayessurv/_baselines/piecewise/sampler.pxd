# A subclass with another likelihood of the same rates sets `pieces` itself, in place of calling `__init__`.

from ..._mcmc.baseline_sampler cimport BaselineSampler
from ..._mcmc.containers cimport DrawBuffer
from .likelihood cimport PiecewiseLikelihood


cdef class PiecewiseSampler(BaselineSampler):
    cdef PiecewiseLikelihood pieces
    cdef DrawBuffer rates
