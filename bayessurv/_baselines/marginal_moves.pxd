# Moves of a hazard on the marginal likelihood of censoring intervals, in which no event times are imputed.
#
# Events imputed in wide intervals follow the hazard, and the hazard then follows those events, so imputation alone
# changes the hazard's shape only in small steps. The moves here pass hazard from one run of its parts (such as the
# pieces of a step function) to the next run, and keep the total of the two.
#
# A cell is a stretch of time between two consecutive edges, in which the rows at risk do not change. A row's hazard is
# a sum over terms of a loading times the term's hazard. Under proportional hazards there is one term, and the loading
# is the relative risk.


@cython.final
cdef class MarginalMoves:
    cdef bitgen_t* rng
    cdef Imputation imputation  # This holds the intervals, their loadings and each term's cumulative hazard.
    cdef double moves_per_part  # This is at most one, and much less if the intervals are narrow.
    # In both arrays, index 0 of the first axis is for lower bounds and index 1 for upper bounds. `by_bound` lists the
    # intervals in order of that bound. `first_at_edge` gives, for each edge, the first place in that list whose bound
    # is at or after the edge.
    cdef const int[:, ::1] by_bound, first_at_edge
    cdef double[:, ::1] increments  # This is the integral of each of the two runs over each cell.
    # This is the derivative of the cumulative hazard at each edge in the first run's share of the total.
    cdef double[::1] change
    cdef double[::1] work
    # For each interval that the present move affects: its cumulative hazard, and the derivative of that in the share.
    # Index 0 of the first axis lists the intervals of weight one, and index 1 the others.
    cdef double[:, ::1] hazards, slopes
    cdef double[::1] weights  # These are the weights of the intervals in the second list.
    cdef Py_ssize_t[2] n_listed  # These are the lengths of the two lists.

    # Make a random number of moves of `path`, which is the hazard of term number `term`. `observed_at_risk` is each
    # cell's total loading, with the rows counted up to their lower bounds. `imputation` must hold the loadings and
    # every term's present hazard, and is kept up to date. The events that it has imputed are invalid afterwards.
    cdef int run(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil

    # Pick two adjacent runs of parts, and move the first run's share of their total.
    cdef int move_share(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil

    # Fill `hazards`, `slopes` and `weights` for each interval whose hazard a `change` within `cells` can alter.
    cdef void list_intervals(self, Cells cells, Py_ssize_t term) noexcept nogil

    # Append one interval to those lists.
    cdef void list_interval(self, Py_ssize_t interval, Py_ssize_t term) noexcept nogil

    # Return the log-likelihood of the listed intervals if the share were to grow by `step`.
    cdef double log_likelihood_of_listed(self, double step) noexcept nogil
