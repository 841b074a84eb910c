from .risk_sums cimport RiskSums
from .shock_prior cimport Shock


cdef class ShockPath:
    cdef RiskSums sums
    cdef double a, sum_of_event_times
    cdef Shock* shocks  # the shock at zero, the others in order, and a marker at the end
    cdef Py_ssize_t n_shocks, capacity  # n_shocks counts the one at zero
    cdef const Py_ssize_t[::1] events_before_cell
    cdef const double[::1] widths
    cdef const double* at_risk
    cdef double* lost  # for each cell
    cdef double* expected  # for each edge

    cdef void set_decay(self, double a) noexcept nogil
    cdef void weigh_cells(self) noexcept nogil
    cdef void locate(self, Shock* shock) noexcept nogil
    cdef void price(self, Shock* shock) noexcept nogil
    cdef void find_fades(self) noexcept nogil
    cdef void find_levels(self) noexcept nogil
    cdef Py_ssize_t shock_before(self, double log_time) noexcept nogil
    cdef int insert(self, Py_ssize_t index, Shock shock) except -1 nogil
    cdef void remove(self, Py_ssize_t index) noexcept nogil
    cdef int copy_shocks(self, ShockPath other) except -1 nogil
    cdef void swap(self, ShockPath other) noexcept nogil
    cdef double log_hazard_at_events(self) noexcept nogil
    cdef void write_increments(self, double* increments) noexcept nogil

    cdef inline Py_ssize_t events(self, Py_ssize_t index) noexcept nogil:
        """Those between this shock and the next."""
        return self.shocks[index + 1].events_before - self.shocks[index].events_before

    cdef inline double carried(self, Py_ssize_t index) noexcept nogil:
        """The hazard just before this shock."""
        return self.shocks[index - 1].level * self.shocks[index - 1].fade if index else 0
