# Moves of a hazard on the marginal likelihood of censoring intervals, in which no event times are imputed.
#
# Events imputed in wide intervals follow the hazard, and the hazard then follows those events, so imputation alone
# changes the hazard's shape only in small steps. The hazard is a sum of parts in order of time, such as the pieces of a
# step function, and a run is some consecutive parts. A move rescales two adjacent runs, keeping the sum of their
# integrals. What changes is the share: the first run's fraction of that sum.
#
# The edges are the distinct times in the data, and a cell is the time between two consecutive edges. A row's hazard is
# a sum of terms. Each term is a baseline hazard multiplied by a number for the row, its loading. Under proportional
# hazards there is one term, and the loading is the relative risk.


@cython.final
cdef class MarginalMoves:
    cdef bitgen_t* rng
    cdef Imputation imputation  # Holds the intervals, their loadings and each term's cumulative hazard.
    # The mean number of moves that the method `run` makes for each part: at most one, and much less if the intervals
    # are narrow.
    cdef double moves_per_part
    # In both arrays, index 0 of the first axis is for lower bounds and index 1 for upper bounds. `by_bound` lists the
    # intervals in order of that bound. `first_at_edge` gives, for each edge, the first place in that list whose bound
    # is at or after the edge.
    cdef const int[:, ::1] by_bound, first_at_edge
    cdef double[:, ::1] increments  # The integral of each of the two runs over each cell.
    # At each edge, the derivative of the cumulative baseline hazard with respect to the share.
    cdef double[::1] change
    cdef double[::1] work  # Scratch space for `log_likelihood_of_listed`.
    # For each interval that the present move affects: its cumulative hazard, and that hazard's derivative with respect
    # to the share.
    # Index 0 of the first axis is a list of the intervals whose rows have weight one, and index 1 a list of the others.
    cdef double[:, ::1] hazards, slopes
    cdef double[::1] weights  # The weights of the intervals in the second list.
    cdef Py_ssize_t[2] n_listed  # The lengths of the two lists.

    # Make a random number of moves of `path`, which is the hazard of term number `term`. `observed_at_risk` is each
    # cell's weighted sum of the loadings of the rows at risk, where an interval-censored row is at risk up to its lower
    # bound. `imputation` must hold the loadings and every term's present hazard, and is kept up to date. Any imputed
    # events must be drawn again after this call.
    cdef int run(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil

    # Pick two adjacent runs of parts, and move the share by slice sampling.
    cdef int move_share(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil

    # Fill `hazards`, `slopes` and `weights` for each interval whose cumulative hazard can depend on the share. `cells`
    # is the range of cells that the two runs cover.
    cdef void list_intervals(self, Cells cells, Py_ssize_t term) noexcept nogil

    # Append one interval's entries to `hazards`, `slopes` and `weights`.
    cdef void list_interval(self, Py_ssize_t interval, Py_ssize_t term) noexcept nogil

    # Return the log-likelihood of the listed intervals if the share were to grow by `step`.
    cdef double log_likelihood_of_listed(self, double step) noexcept nogil
