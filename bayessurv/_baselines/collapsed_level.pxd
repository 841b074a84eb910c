# The base class of samplers whose baseline hazard has an overall level with a gamma conditional distribution.
#
# The overall level is a factor s that multiplies the whole hazard. The moves of the regression coefficients use the
# likelihood with s integrated out (collapsed), since s and the coefficients are correlated and would otherwise mix
# slowly. Below, g is a row's relative risk.


cdef class CollapsedLevelSampler(HazardRateSampler):
    # The integral of the baseline hazard over each cell, a stretch of time in which the rows at risk do not change.
    cdef double[::1] increments
    # The integral of the baseline hazard over each row's time at risk, multiplied by the row's weight.
    cdef double[::1] exposure
    # Given the risks, s has the density s^(shape - 1) exp(-s (rate + the sum over the rows of g * exposure)).
    cdef double shape, rate

    # Set `settles_soon`, which lets the chain shorten its warm-up. It becomes true if the data have few subjects and
    # the hazard has few jumps. `typical_jumps` is the hazard's usual number of jumps.
    cdef void decide_settles_soon(self, double typical_jumps) noexcept nogil

    # Set `increments`, `exposure`, `shape` and `rate` from the present hazard and the number of events. A subclass
    # calls this in `prepare_likelihood`.
    cdef int collapse_level(self, Py_ssize_t n_events) except -1 nogil
