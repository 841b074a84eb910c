# Moves of a hazard on the likelihood of the intervals themselves. Events imputed in wide intervals follow the hazard,
# and the hazard then follows them, so imputation alone changes its shape only in small steps.


@cython.final
cdef class MarginalMoves:
    cdef bitgen_t* rng
    cdef Imputation imputation
    cdef double moves_a_part
    cdef const int[:, ::1] by_bound, first_at_edge  # the events in order of their lower, and of their upper bound
    cdef double[:, ::1] increments  # of the two runs of parts
    cdef double[::1] change, work
    cdef double[:, ::1] hazards, slopes  # of the intervals listed: a row for those of weight one, and one for the rest
    cdef double[::1] weights  # of the rest
    cdef Py_ssize_t[2] n_listed

    # For one term of the hazard, with each cell's total loading up to the rows' lower bounds. The imputation must have
    # the loadings and every term's hazard, and keeps them. Its events are void afterwards.
    cdef int run(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil

    cdef int move_share(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil

    # List the hazard of each interval that a `change` inside these cells can alter, and its slope along that.
    cdef void list_intervals(self, Cells cells, Py_ssize_t term) noexcept nogil
    cdef void list_interval(self, Py_ssize_t event, Py_ssize_t term) noexcept nogil

    # The log-likelihood of those intervals, after such a step.
    cdef double log_failures(self, double step) noexcept nogil
