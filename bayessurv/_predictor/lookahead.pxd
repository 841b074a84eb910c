# A block's next few proposals, each made as if those before it were accepted (prefetching: Brockwell 2006). One pass
# over a design too large for the cache then gives the risks of all. A rejection voids the rest, which no decision has
# seen, so the chain has the same law as without.

cimport cython

from .gaussian_approximation cimport Point

cdef enum:
    MOST_AHEAD = 8


@cython.final
cdef class Lookahead:
    cdef const double[:, ::1] design
    cdef Point[MOST_AHEAD + 1] points  # the start, and each proposal
    cdef double[MOST_AHEAD] log_ratios  # of each proposal, without the likelihood's part
    cdef double* risks[MOST_AHEAD]
    cdef double[:, ::1] vectors, storage
    cdef Py_ssize_t n_planned, n_taken

    # Whether a proposal is waiting that starts from this position.
    cdef bint goes_on_from(self, const double* position) noexcept nogil

    # Start anew there. The caller then sets `n_planned` proposals and their ratios, and calls `find_risks`.
    cdef void restart(self, const double* position) noexcept nogil
    cdef void find_risks(self) noexcept nogil

    # Hand over the next proposal: a copy of its position, and its risks in exchange for an array of the same length,
    # which must live as long as this object. Returns its ratio.
    cdef double take(self, double* position, double** risks) noexcept nogil
