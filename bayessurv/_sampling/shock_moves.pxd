from numpy.random cimport bitgen_t

from .birth_times cimport BirthTimes
from .shock_path cimport ShockPath
from .shock_prior cimport ShockPrior


cdef int move_shocks(
    bitgen_t* rng, ShockPath path, ShockPrior prior, BirthTimes births, Py_ssize_t n_moves
) except -1 nogil
cdef void move_sizes(bitgen_t* rng, ShockPath path, ShockPrior prior) noexcept nogil
cdef int redraw_given_allocation(bitgen_t* rng, ShockPath path, ShockPrior prior) except -1 nogil
