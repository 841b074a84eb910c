from cpython.object cimport PyObject

from .step_family cimport StepFamily
from .step_path cimport StepPath


cdef class TermMoves:
    cdef StepFamily family
    cdef Py_ssize_t n_terms, n_events
    cdef const double[:, ::1] loadings  # z of each term at each event
    cdef const double[::1] event_times
    cdef const Py_ssize_t[::1] events_before_cell
    cdef double[:, ::1] levels  # of each term's path at each event
    cdef double[::1] hazard, work, chosen  # for each event
    cdef double[::1] sizes, scales, weights, factors  # for each term

    cdef void take_stock(self) noexcept nogil
    cdef void read_levels(self, Py_ssize_t term) noexcept nogil
    cdef void clear(self, double* out) noexcept nogil
    cdef void add_part(self, double factor, Py_ssize_t owner, Py_ssize_t term, double* out) noexcept nogil
    cdef void rescale(self, Py_ssize_t term, double factor) noexcept nogil
    cdef void swap(self, Py_ssize_t first, Py_ssize_t second, const int* sides, double pull) noexcept nogil
    cdef void trade(self, const int* sides) noexcept nogil
    cdef void allocate(self) noexcept nogil

    cdef inline PyObject* path(self, Py_ssize_t term) noexcept nogil:
        return self.family.paths[term]
