# Moves between the terms of an additive hazard, on the likelihood with the events unallocated.
#
# Call `compute_hazards`, then `swap` and `move_share` at will, then `allocate`. In between, a term's hazard is its path
# times its entry in `scales`, and a further factor s on it has the prior and survival term exp(-s weight).
# `groups` has 1 or -1 for each term that takes part in a move, and else 0.
#
# Events come in batches that share a hazard: first those of each row with an exact time, then the `Imputation`'s.

cimport cython
from cpython.object cimport PyObject
from numpy.random cimport bitgen_t

from ..._data.imputation cimport Imputation
from ..._numerics cimport vector
from ..step.sweep cimport StepSweep
from .term_selection cimport Choice


@cython.final
cdef class TermMoves:
    cdef bitgen_t* rng
    cdef StepSweep sweep
    cdef Imputation imputation  # or None
    cdef Py_ssize_t n_terms, n_events, n_exact, n_batches  # `n_exact` counts batches
    cdef Py_ssize_t[::1] counts  # of events in each batch
    cdef const Py_ssize_t[::1] plural  # the batches that may have another count than one
    cdef const double[:, ::1] loadings  # z of each term in each batch
    cdef const double[::1] event_times
    cdef const Py_ssize_t[::1] batches_before_cell
    cdef double[:, ::1] levels  # of each term's path in each batch; for an imputed one, its integral over the cell
    cdef Py_ssize_t[::1] level_rows, cursors  # which of those rows each term has, and a piece of its path
    cdef vector.Product* parts
    cdef Py_ssize_t n_parts
    cdef double[::1] increments
    cdef double[::1] hazard, work  # for each batch
    cdef double[::1] sizes, scales, weights, factors  # for each term

    # Read each term's level at each event and its weight from the paths, and sum the events' hazards.
    cdef int compute_hazards(self) except -1 nogil

    # The sum of log(hazard) over exact events, from the paths alone. It voids what `compute_hazards` set.
    cdef double log_hazard_at_events(self) noexcept nogil

    # Propose that the choice's two terms exchange paths. Returns whether they did.
    cdef int swap(self, Choice choice, double stretch) except -1 nogil

    # Scale one group up and the other down, keeping their total weight. Neither may be empty.
    cdef void move_share(self, const int* groups) noexcept nogil

    # Give each event to a term, and redraw the paths' overall levels, which makes `scales` void.
    cdef int allocate(self) except -1 nogil

    # The same for one batch, by a binomial draw for each term; and so many of its events to one term.
    cdef void allocate_batch(self, Py_ssize_t batch) noexcept nogil
    cdef void assign(self, Py_ssize_t batch, Py_ssize_t term, Py_ssize_t count) noexcept nogil

    # To sum parts of the hazard: list each, as a factor times the owner's path times the term's z. Then `work` receives
    # their sum relative to each batch's hazard, and the list is empty again.
    cdef void list_part(self, double factor, Py_ssize_t owner, Py_ssize_t term) noexcept nogil
    cdef void sum_relative_parts(self) noexcept nogil

    # The sum over the events of log(1 + step work); and multiplying the hazards by that 1 + step work.
    cdef double log_hazard_ratio(self, double step) noexcept nogil
    cdef void change_hazards(self, double step) noexcept nogil

    # Fill a term's row of `levels`.
    cdef int read_levels(self, Py_ssize_t term) except -1 nogil

    # Multiply a term's scale and weight, but not `hazard`.
    cdef void rescale(self, Py_ssize_t term, double factor) noexcept nogil

    cdef inline PyObject* path(self, Py_ssize_t term) noexcept nogil:
        """A `StepPath`."""
        return self.sweep.paths.items[term]
