# Data augmentation for events that are known only to lie in a censoring interval (L, U]. imputation.pxi has the code.
#
# A cell is the stretch of time between two consecutive edges, which include all entry times, exit times and bounds. A
# row with a censoring interval contributes S(L) - S(U), which is the integral over (L, U] of the density of an exact
# event. Two things are imputed in place of the exact time. One is the event's cell. The other is a share u: if x is the
# subject's cumulative hazard over that cell, the subject lived through u x of it. That is valid because
#
#     1 - exp(-x) = the integral over u in (0, 1) of  x exp(-u x).
#
# So the subject is fully at risk in the earlier cells, is at risk with the weight u in that cell, and has one event
# somewhere in it. The edges stay fixed, the Gibbs steps for exact times stay conjugate, and a subject costs one random
# number however high its relative risk.
#
# A row's hazard is a sum over terms. Each is a baseline hazard times a factor for the row, which is called its loading.
# Under proportional hazards there is one term, and the loading is the relative risk.
#
# A row stands for as many subjects as its weight says. The imputed events come in batches, and a batch is a number of
# subjects of one row whose events are in one cell. A row of small weight has a batch for each subject. These batches of
# one are called single, and come first. A row with many subjects for each cell of its interval is called heavy. It has
# a batch, perhaps empty, for each of those cells, so that its cost does not grow with its weight. Fractional weights
# cannot be imputed, and have no batches.


cdef class Imputation:
    cdef Py_ssize_t n_intervals, n_cells, n_terms
    # The number of baseline hazards that the sampler updates separately. It is `n_terms`, except in `SplitImputation`,
    # whose terms are all parts of one hazard.
    cdef Py_ssize_t n_paths
    cdef bint one_cell_each  # whether every interval is a single cell
    cdef Py_ssize_t most_cells  # the number of cells in the widest interval

    # These arrays have an entry for each censoring interval.
    cdef const int[::1] rows, lower, upper  # the interval's row, and the indices of the edges that bound it
    cdef const double[::1] weights
    # The number of events to impute. It starts as the weight, and `make_batches` must follow any change.
    cdef Py_ssize_t[::1] n_subjects
    cdef double[:, ::1] loadings  # (intervals, terms), written by the sampler that holds this object

    cdef double[:, ::1] cumulative  # each term's cumulative baseline hazard, as an array (edges, terms)

    cdef Py_ssize_t n_batches, n_single
    # These arrays have an entry for each batch, and then spare room.
    cdef int[::1] owners  # the batch's interval
    cdef int[::1] cells  # the cell of its events
    cdef int[::1] last_cells  # the last cell of its interval, for single batches only
    cdef Py_ssize_t[::1] counts  # the number of its subjects
    cdef double[::1] shares  # the sum of its subjects' u

    cdef double[::1] work
    # Work space of `at_risk`. For each edge it has the change there in the total loading at risk, and that number's
    # rounding error.
    cdef double[:, ::1] changes

    # Divide each interval's `n_subjects` into batches. `make_room` and `is_heavy` serve that method.
    cdef int make_batches(self) except -1 nogil
    cdef int make_room(self, Py_ssize_t n_batches) except -1
    cdef bint is_heavy(self, Py_ssize_t interval) noexcept nogil

    # Set a term's cumulative hazard, from the integral of its hazard over each cell.
    cdef void set_increments(self, Py_ssize_t term, const double* increments) noexcept nogil

    # Draw `cells`, `counts` and `shares`, given the loadings and every term's hazard. This is a Gibbs step.
    cdef void draw(self, bitgen_t* rng) noexcept nogil

    # Set `cells` and `shares` of the single batches, by inverting the distribution function of each event time. On
    # entry, `shares` must hold a quantile in (0, 1) for each of them.
    cdef void place_single_subjects(self) noexcept nogil

    # Set `cells` of the single batches, from `hazard_survived`, each subject's cumulative hazard from L to its event.
    # On return, `hazard_survived` has only the part that lies in the event's cell. `find_cells_of_one_term` does the
    # same faster if there is only one term.
    cdef void find_cells(self, double* hazard_survived) noexcept nogil
    cdef void find_cells_of_one_term(self, double* hazard_survived) noexcept nogil

    # Draw `counts` and `shares` of the heavy rows. A row's subjects are dealt to the cells of its interval by one
    # binomial draw after another.
    cdef void deal_heavy_rows(self, bitgen_t* rng) noexcept nogil

    # Write to `total` each cell's sum of one term's loadings over the subjects at risk. `observed` has that sum with
    # each row at risk only up to its lower bound L. This method adds the imputed subjects from L to their events.
    cdef void at_risk(self, Py_ssize_t term, const double* observed, double* total) noexcept nogil

    # The next three methods serve MCMC moves that add a multiple of `change` to a term's cumulative hazard. `change`
    # has a value for each edge, and is zero except strictly between the edges `first` and `stop`.

    # Return whether such a change can alter a subject's cumulative hazard over a censoring interval that contains the
    # whole stretch from `first` to `stop`. It can only if the subject's relative risk changes within that stretch.
    cdef bint reaches_longer_intervals(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil

    # Return what `change` adds to a subject's cumulative hazard over the interval with this index.
    cdef double slope_along(self, Py_ssize_t index, Py_ssize_t term, const double* change) noexcept nogil

    # Add `step` times `change` to the term's cumulative hazard.
    cdef void apply_change(
        self, Py_ssize_t term, const double* change, double step, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil

    cdef inline double hazard_between(self, Py_ssize_t index, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """Return the cumulative hazard between two edges, for a subject of the interval with this index."""
        cdef Py_ssize_t term
        cdef const double* loadings = &self.loadings[index, 0]
        cdef const double* early = &self.cumulative[start, 0]
        cdef const double* late = &self.cumulative[stop, 0]
        cdef double total = 0
        for term in range(self.n_terms):
            total += loadings[term] * (late[term] - early[term])
        return total
