# One shot-noise hazard. `insert` and `copy_shocks` may move the shocks, which voids pointers to them.

from ..._data.imputed_counts cimport ImputedCounts
from ..._data.risk_sums cimport RiskSums
from ..hazard_path cimport HazardPath
from .prior cimport Shock


cdef class ShockPath(HazardPath):
    cdef RiskSums sums
    cdef double a, sum_of_event_times
    cdef double fixed_shape  # the sum over the shocks whose times are fixed
    cdef Shock* shocks  # the shock at zero, the others in order, and a marker at the end
    cdef Py_ssize_t n_shocks, n_fixed, capacity  # both counts include the one at zero
    cdef const Py_ssize_t[::1] events_before_cell  # the exact ones
    cdef ImputedCounts imputed  # or None
    cdef const double[::1] widths
    cdef const double* at_risk  # each cell's total risk R, kept by the path's owner
    cdef double* lost  # for each cell, exp(-a width) - 1
    cdef double* exposure  # for each inner edge, a times the integral of R(t) exp(-a (t - edge)) from there on

    # Set a, `lost` and the shocks' fades. Exposures and levels are then stale.
    cdef void set_decay(self, double a) noexcept nogil

    # Bring `exposure` and the shocks' posterior rates up to date with a and `at_risk`.
    cdef void find_exposures(self) noexcept nogil

    # From a shock's time and `size_rate`: its cell, `events_before` and posterior rate; or, given its cell, the last.
    cdef void locate(self, Shock* shock) noexcept nogil
    cdef void find_posterior_rate(self, Shock* shock) noexcept nogil

    # Gibbs: draw anew on which side of each shock the imputed events in its cell lie. It needs the levels.
    cdef int redraw_imputed(self) except -1 nogil

    # Set all the shocks' fades from their times; and their levels from their sizes and fades.
    cdef void find_fades(self) noexcept nogil
    cdef void find_levels(self) noexcept nogil

    # The last shock at or before this log time.
    cdef Py_ssize_t shock_before(self, double log_time) noexcept nogil

    # Add or drop a shock at an index >= 1. The caller keeps the order, the fades and the levels right.
    cdef int insert(self, Py_ssize_t index, Shock shock) except -1 nogil
    cdef void remove(self, Py_ssize_t index) noexcept nogil

    # Add a known shock within the follow-up, of size one. Fades and levels are then stale.
    cdef int add_known(self, double time, double shape, double rate) except -1

    # Take a copy of the other's shocks; or exchange them, with the decay and all that follows from it.
    cdef int copy_shocks(self, ShockPath other) except -1 nogil
    cdef void swap(self, ShockPath other) noexcept nogil

    # The sum over the events, with the times of imputed ones integrated out. `work` has room for each cell.
    cdef double log_hazard_at_events(self, double* work) except? -1 nogil

    cdef inline double level_shape(self) noexcept nogil:
        """Of the prior of a factor on all sizes."""
        return self.fixed_shape + self.n_shocks - self.n_fixed

    cdef inline Py_ssize_t events(self, Py_ssize_t index) noexcept nogil:
        """Those between this shock and the next."""
        return self.shocks[index + 1].events_before - self.shocks[index].events_before

    cdef inline Py_ssize_t exact_events(self, Py_ssize_t index) noexcept nogil:
        return self.events(index) - (self.shocks[index + 1].imputed_before - self.shocks[index].imputed_before)

    cdef inline double hazard_before(self, Py_ssize_t index) noexcept nogil:
        """Just before this shock."""
        return self.shocks[index - 1].level * self.shocks[index - 1].fade if index else 0
