# Moves that change scales together with the effects under them. Given its effect a small scale can hardly move, nor
# the effect given so small a scale: alone, each would crawl down the neck of that funnel.

cimport cython

from .._mcmc.likelihood cimport Likelihood
from .._mcmc.state cimport ChainState
from .effect_scales cimport EffectScales
from .effects_design cimport EffectsDesign

cdef enum:
    N_CANDIDATES = 12


@cython.final
cdef class EffectMoves:
    cdef ChainState state
    cdef EffectsDesign design
    cdef Py_ssize_t n_axes, n_rows
    cdef const double[::1] curvature, event_sums  # for each axis
    cdef double* position  # the block's
    cdef double log_likelihood, proposed_log_likelihood  # without its linear term
    cdef double[:, ::1] terms, gradients  # at present and as proposed; the gradients as `EffectsDesign.spread` has them
    cdef double[::1] step, slopes
    cdef Py_ssize_t term, gradient  # which of the two is the present one
    cdef double[N_CANDIDATES] precisions, log_factors, weights

    # For moves under the quadratic b x - x' C x / 2 in place of the log-likelihood:
    cdef bint approximate
    cdef const double[:, ::1] dense_curvature  # C
    cdef double[::1] score, fall  # b - C x, and C times `step`

    # Take up a position, which the moves then change: on the likelihood, or on the quadratic with this b.
    cdef int begin(self, Likelihood likelihood, double* position) except -1 nogil
    cdef void begin_approximate(self, const double* gradient_at_zero, double* position) noexcept nogil

    # One effect with its own factor. On the likelihood, all these must come before any `move_shared`.
    cdef int move_effect(self, Likelihood likelihood, EffectScales scales, Py_ssize_t effect) except -1 nogil

    # The shared factor with all its effects.
    cdef int move_shared(self, Likelihood likelihood, EffectScales scales) except -1 nogil

    # For those:

    # The log-likelihood's gain were `step` added to these axes.
    cdef double propose(self, Likelihood likelihood, Py_ssize_t first, Py_ssize_t stop, bint gradient) except? -1 nogil
    cdef bint decide(self, Likelihood likelihood, Py_ssize_t first, Py_ssize_t stop, double log_ratio) noexcept nogil

    # Set `slopes` to b at the present position, or at the proposed one, and `weights`. Returns log Z.
    cdef double weigh(self, Py_ssize_t first, Py_ssize_t stop, bint proposed, Py_ssize_t n_candidates) noexcept nogil
