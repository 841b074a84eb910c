# Moves of a piecewise constant hazard's rates on the marginal likelihood of censoring intervals, with no event times
# imputed. They are used when rows have fractional weights, which leave no whole events to impute.
#
# An interval contributes (1 - exp(-hazard))^weight, where the hazard is its row's cumulative hazard within it.
# An overlap is a pair of a piece of time and an interval that reaches into that piece.


@cython.final
cdef class MarginalRates:
    cdef bitgen_t* rng
    cdef PiecewisePath path  # Holds the rates.
    cdef const double[::1] slice_widths  # The slice sampler's first width for each piece's log rate.
    # The overlaps are listed piece by piece. `first_overlap` gives the place at which each piece's overlaps begin, and
    # `overlap_intervals` and `weights` give each overlap's interval and that interval's weight.
    cdef const Py_ssize_t[::1] first_overlap, overlap_intervals
    cdef const double[::1] weights
    # The length of each overlap, split along the second axis into the periods in which the row's relative risk
    # is constant. Without time-varying effects there is one period.
    cdef const double[:, ::1] lengths
    # For each overlap, the sum over the periods of length * relative risk. That is the derivative of the interval's
    # cumulative hazard with respect to the piece's rate.
    cdef double[::1] slopes
    cdef double[::1] hazards  # The cumulative hazard within each interval.
    # For each overlap of the piece being moved: the interval's hazard outside that piece, and work space.
    cdef double[::1] hazards_elsewhere, work
    cdef Py_ssize_t piece  # The piece whose rate is being moved.

    # Move each rate in turn. `intervals` holds the relative risks of the intervals' rows. The caller must first set
    # `path.pieces.exposures`, the pieces' risk-weighted times at risk, with each of those rows at risk up to its
    # interval's lower bound.
    cdef void run(self, Imputation intervals) noexcept nogil

    # Return the conditional log density of the log rate of `piece`, up to a constant.
    cdef double log_density(self, double log_rate) noexcept nogil
