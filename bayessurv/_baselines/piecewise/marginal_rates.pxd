# Moves of the rates on the likelihood of the intervals themselves, the product of (1 - exp(-hazard))^weight. Under
# fractional weights there are no whole events to impute.


@cython.final
cdef class MarginalRates:
    cdef bitgen_t* rng
    cdef PiecewisePath path
    cdef const double[::1] slice_widths  # for each piece
    # For each piece in turn, the intervals that reach into it, their weights, and how far under each of their risks:
    cdef const Py_ssize_t[::1] first_overlap, owners
    cdef const double[::1] weights
    cdef const double[:, ::1] lengths
    cdef double[::1] slopes  # the sum of length times risk
    cdef double[::1] hazards  # of each interval
    cdef double[::1] rest, work  # of those in one piece
    cdef Py_ssize_t piece

    # Move each rate in turn. The pieces' exposures must be those up to the rows' lower bounds.
    cdef void run(self, Imputation intervals) noexcept nogil

    # Up to a constant, for the present `piece`.
    cdef double log_density(self, double log_rate) noexcept nogil
