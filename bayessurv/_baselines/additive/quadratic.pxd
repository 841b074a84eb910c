# A quadratic approximation Q of the sum over exact events of log(hazard), as a function of all the terms' paths.
#
# About a reference hazard r at each event, log(hazard / r) is about 2 hazard / r - (hazard / r)^2 / 2 - 3 / 2. Events
# are cut into blocks in order of time. Half of the linear part is summed event by event, which keeps the noise that
# decides where jumps fall. The rest is spread evenly over a block's events, and two terms meet there only through their
# mean levels. So one term's Q on any stretch costs the same for any number of events.

cimport cython

from ..step.path cimport StepPath
from ..step.prior cimport Piece
from .moves cimport TermMoves


cdef struct Quadratic:
    double slope, curvature  # of slope level - curvature level^2 / 2


cdef inline double log_likelihood(Quadratic likelihood, const Piece* piece) noexcept nogil:
    return piece.level * (likelihood.slope - likelihood.curvature * piece.level / 2)


@cython.final
cdef class QuadraticLikelihood:
    cdef TermMoves terms
    cdef Py_ssize_t n_blocks, term
    cdef const Py_ssize_t[::1] first_batch  # of each block
    cdef const double[::1] places  # of each batch, in blocks
    cdef double[:, ::1] means, reference  # (terms, blocks): the paths' mean levels, and their sum since the last refit
    cdef double n_observed
    cdef const double[:, ::1] scores  # (terms, batches): the running sum of z / r
    cdef const double[:, ::1] block_scores, squares  # (terms, blocks): its parts, and the running sum of (z / r)^2
    cdef const double[:, :, ::1] products  # (terms, terms, blocks): the sum of two terms' z z / r^2, or zero for one's
    cdef double[::1] slopes, work

    # In warm-up only: note the present paths, and take the mean of those noted as the reference.
    cdef void observe(self) noexcept nogil
    cdef int refit(self) except -1

    # Bring a term's `means` up to date. They must be so for all the others, in the methods below.
    cdef void read_path(self, Py_ssize_t term) noexcept nogil

    # Q itself.
    cdef double value(self) noexcept nogil

    # Make `between` that of this term, given the others.
    cdef void select(self, Py_ssize_t term) noexcept nogil

    # Q as a function of that term's level from the start of one piece to that of another.
    cdef Quadratic between(self, const Piece* first, const Piece* second) noexcept nogil
