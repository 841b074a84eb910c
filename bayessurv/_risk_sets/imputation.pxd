# The augmentation for events that are known only by their intervals (L, U].
#
# Such a row contributes S(L) - S(U), which is the integral over (L, U] of the density of an exact event. Only that
# event's cell is imputed, with the share u of the cell's hazard x that the row lived through:
#
#     1 - exp(-x) = the integral over u in (0, 1) of  x exp(-u x).
#
# So the row is fully at risk in the cells before, at risk with the weight u in that cell, and has one event somewhere
# in it. The cells never change, every conjugate step holds, and a row costs one draw however high its risk.
#
# A row's hazard is a sum over terms of its loading times the term's hazard. Under proportional hazards there is one
# term, and the loading is the risk.
#
# What is imputed comes in batches: so many subjects of one row, with their events in one cell. A row of small weight
# has a batch for each subject, and these come first. A heavier one has a batch, perhaps empty, for each cell of its
# interval, so that it costs the same for any weight. Fractional weights cannot be imputed, and have no batches.


cdef class Imputation:
    cdef Py_ssize_t n_intervals, n_cells, n_terms
    cdef Py_ssize_t n_paths  # that move on their own: one for each term, unless a subclass says otherwise
    cdef bint one_cell_each  # whether no interval has an edge inside it
    cdef const int[::1] rows, lower, upper  # each interval's row, and the edges that bound it
    cdef const double[::1] weights
    cdef double[:, ::1] loadings  # (intervals, terms); the owner writes them
    cdef double[:, ::1] cumulative  # (edges, terms)
    cdef Py_ssize_t n_batches, n_single
    cdef const int[::1] owners  # each batch's interval
    cdef int[::1] cells
    cdef const int[::1] last_cells  # of the single subjects' intervals
    cdef Py_ssize_t widest  # the most cells in an interval
    cdef Py_ssize_t[::1] counts
    cdef double[::1] shares, work  # a batch's share is the sum of its subjects' u
    cdef double[:, ::1] changes

    # Take a term's hazard from its integral over each cell.
    cdef void set_increments(self, Py_ssize_t term, const double* increments) noexcept nogil

    # Gibbs: draw `cells`, `counts` and `shares`, given the loadings and every term's hazard.
    cdef void draw(self, bitgen_t* rng) noexcept nogil

    # For the single subjects: the same by inversion, from a quantile for each in `shares`.
    cdef void invert(self) noexcept nogil

    # Its search, from the hazard that each lives through. That becomes what is left for its cell.
    cdef void find_cells(self, double* lived) noexcept nogil
    cdef void find_cells_of_one_term(self, double* lived) noexcept nogil

    # For the others: deal a row's subjects to the cells of its interval, by one binomial draw after another.
    cdef void deal(self, bitgen_t* rng) noexcept nogil

    # Each cell's total loading at risk: `observed`, which has the rows up to their lower bounds, plus what is imputed.
    cdef void at_risk(self, Py_ssize_t term, const double* observed, double* total) noexcept nogil

    # For a `change` of a term's cumulative hazard at each edge, which is zero but between the edges `first` and `stop`:

    # Whether it alters the hazard of an interval that holds all those cells.
    cdef bint reaches_longer_intervals(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil

    # What it adds to the hazard of an interval.
    cdef double slope_along(self, Py_ssize_t index, Py_ssize_t term, const double* change) noexcept nogil

    # Make it, times `step`.
    cdef void apply(
        self, Py_ssize_t term, const double* change, double step, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil

    cdef inline double hazard_between(self, Py_ssize_t index, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """The cumulative hazard of a subject of this interval between two edges."""
        cdef Py_ssize_t term
        cdef const double* loadings = &self.loadings[index, 0]
        cdef const double* early = &self.cumulative[start, 0]
        cdef const double* late = &self.cumulative[stop, 0]
        cdef double total = 0
        for term in range(self.n_terms):
            total += loadings[term] * (late[term] - early[term])
        return total
