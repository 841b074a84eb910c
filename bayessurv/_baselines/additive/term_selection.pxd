# Which terms of an additive hazard deserve the sampler's time, and which should be moved against which. It learns in
# warm-up and is fixed afterwards, so that no choice depends on the chain's state.

from numpy.random cimport bitgen_t

from ..step.sweep cimport StepSweep


cdef struct Choice:
    Py_ssize_t first, second  # two different terms
    # For each term: 1 for the first and those that rise with it, -1 for the second and those with it, or else 0.
    const int* groups
    # For each other term: the slope of its log weight in the `balance` of those two, or zero if that is slight.
    const double* slopes


cdef inline double balance(double first, double second) noexcept nogil:
    """Of two terms' weights."""
    return (first - second) / (first + second)


cdef class TermSelection:
    cdef Py_ssize_t n_terms, n_observed, n_choices
    cdef double[:, ::1] weights, smoothed  # of the terms in recent rounds, as rings
    cdef double[::1] mean_share
    cdef int[:, ::1] pairs, groups  # of each choice, and of one that is made afresh
    cdef double[:, ::1] slopes

    # In warm-up only: note the terms' weights, and set the sweep's `mean_visits` by them.
    cdef int observe(self, bitgen_t* rng, StepSweep sweep) except -1 nogil
    cdef int refit(self, bitgen_t* rng) except -1

    # For two terms or more. It is valid until the next call.
    cdef Choice choose(self, bitgen_t* rng) noexcept nogil
