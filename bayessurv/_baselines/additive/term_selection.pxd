# Which terms of an additive hazard deserve the sampler's time, and which should be moved against which. It learns in
# warm-up and is fixed afterwards, so that no choice depends on the chain's state.

from numpy.random cimport bitgen_t

from ..step.sweep cimport StepSweep


cdef class TermSelection:
    cdef Py_ssize_t n_terms, n_observed, first, second
    cdef double[:, ::1] archive  # the terms' smoothed expected events in recent rounds, as a ring
    cdef double[::1] mean_share
    cdef int[::1] groups

    # In warm-up only: note the terms' expected events, and set the sweep's `mean_visits` by them.
    cdef void observe(self, StepSweep sweep) noexcept nogil

    # For two terms or more. Set different terms `first` and `second`, and `groups`: 1 for the first and those that go
    # with it, -1 for the second and those that go with it, and 0 for the rest.
    cdef void choose(self, bitgen_t* rng) noexcept nogil
