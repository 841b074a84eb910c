from numpy.random cimport bitgen_t

from .risk_sums cimport RiskSums
from .step_prior cimport Piece, StepPrior


cdef class StepPath:
    cdef bitgen_t* rng
    cdef StepPrior prior
    cdef RiskSums sums
    cdef double first_rate
    cdef Piece* pieces  # and one more, which starts at the end
    cdef Py_ssize_t n_pieces, capacity
    cdef double[::1] at_risk, remaining, event_times
    cdef Py_ssize_t n_events

    cdef void set_risks(self, const double* risk) noexcept nogil
    cdef double remaining_after(self, const Piece* piece) noexcept nogil
    cdef double weight_with(self, StepPath other) noexcept nogil
    cdef void swap(self, StepPath other) noexcept nogil
    cdef void recount_events(self) noexcept nogil
    cdef void locate(self, Piece* piece, double start) noexcept nogil
    cdef Py_ssize_t piece_at(self, double time) noexcept nogil
    cdef int insert(self, Py_ssize_t index, Piece piece) except -1 nogil
    cdef void remove(self, Py_ssize_t index) noexcept nogil
    cdef void scale_from(self, Py_ssize_t index, double log_factor) noexcept nogil
    cdef double expected_from(self, Py_ssize_t index, double log_factor) noexcept nogil
    cdef double level_shape(self) noexcept nogil
    cdef double level_rate(self) noexcept nogil
    cdef void draw_overall_level(self) noexcept nogil
    cdef void write_increments(self, double* increments) noexcept nogil

    cdef inline double exposure(self, Py_ssize_t index) noexcept nogil:
        return max(self.pieces[index].remaining - self.pieces[index + 1].remaining, 0)

    cdef inline Py_ssize_t events(self, Py_ssize_t index) noexcept nogil:
        return self.pieces[index + 1].events_before - self.pieces[index].events_before
