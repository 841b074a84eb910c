# Moves of a piecewise constant hazard's rates on the marginal likelihood of censoring intervals, with no event times
# imputed. They serve fractional weights, under which there are no whole events to impute.
#
# An interval contributes (1 - exp(-hazard))^weight, where the hazard is its row's cumulative hazard within it.
# An overlap is a pair of a piece of time and an interval that reaches into that piece.


@cython.final
cdef class MarginalRates:
    cdef bitgen_t* rng
    cdef PiecewisePath path  # This holds the rates.
    cdef const double[::1] slice_widths  # This is the slice sampler's first width for each piece's log rate.
    # The overlaps are listed piece by piece. `first_overlap` gives the place at which each piece's overlaps begin, and
    # `overlap_intervals` and `weights` give each overlap's interval and that interval's weight.
    cdef const Py_ssize_t[::1] first_overlap, overlap_intervals
    cdef const double[::1] weights
    # This is the length of each overlap, split along the second axis into the periods in which the row's relative risk
    # is constant. Without time-varying effects there is one period.
    cdef const double[:, ::1] lengths
    # This is each overlap's sum of length times risk: the derivative of the interval's hazard in the piece's rate.
    cdef double[::1] slopes
    cdef double[::1] hazards  # This is the cumulative hazard within each interval.
    # For each overlap of the piece being moved: the interval's hazard outside that piece, and work space.
    cdef double[::1] hazards_elsewhere, work
    cdef Py_ssize_t piece  # This is the piece whose rate is being moved.

    # Move each rate in turn. `intervals` holds the relative risks of the intervals' rows. The pieces' exposures (their
    # risk-weighted times at risk) must count each of those rows up to its lower bound.
    cdef void run(self, Imputation intervals) noexcept nogil

    # Return the conditional log density of the log rate of `piece`, up to a constant.
    cdef double log_density(self, double log_rate) noexcept nogil
