# The scales of one family of effects in a chain, under a `ScalePrior`. Effect j has the `size` axes from
# first_axis + j size on, and the log scale log_shared + log_own[j].

cimport cython
from libc.math cimport exp
from numpy.random cimport bitgen_t

from .._mcmc.containers cimport DrawBuffer
from .._mcmc.state cimport Acceptance, Hyperparameter


@cython.final
cdef class EffectScales:
    cdef bitgen_t* rng
    cdef Py_ssize_t first_axis, n_effects, size, effect
    cdef Hyperparameter shared
    cdef bint own_learned, heavy_tails
    cdef double a, b  # of the own factors' prior: a gamma's shape and rate, or half the degrees of freedom of an F
    cdef double log_shared, least_precision
    cdef double spacing, shared_step  # of proposals, in log scale
    cdef double[::1] log_own, squared_lengths, saved_own
    cdef double saved_shared, saved_log_shared
    cdef Acceptance effect_moves, shared_moves
    cdef DrawBuffer shared_draws, own_draws

    # The density of the log of an own factor, up to a constant.
    cdef double log_prior_of_own(self, double log_own) noexcept nogil

    # Slice moves of each own factor, and of the shared one, given the position. They need no likelihood.
    cdef void move_given(self, const double* position) noexcept nogil

    # The log density of an effect's axes in that move, were this its log scale.
    cdef double log_density_of_axes(self, Py_ssize_t effect, double log_scale) noexcept nogil

    # Note all factors, and go back to those noted.
    cdef void save(self) noexcept nogil
    cdef void restore(self) noexcept nogil

    # Write the prior precision of each of its axes.
    cdef void write_precisions(self, double* precisions) noexcept nogil

    cdef int record(self) except -1 nogil

    cdef inline double precision(self, double log_scale) noexcept nogil:
        return exp(-2 * log_scale) + self.least_precision
