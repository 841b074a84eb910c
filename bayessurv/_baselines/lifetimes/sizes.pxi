"""The sizes of the parts of all strata's hazards, as one vector that a move can change and restore.

A hazard is a sum of parts in order of time, such as the pieces of a step function, and each part is proportional to its
size (../hazard_path.pxd). likelihood.pxi explains the arrays over the edges.
"""


@cython.final
cdef class Sizes:
    """The log sizes as they were when `save` was last called, and the methods that act on all strata's parts."""

    cdef LifetimeLikelihood likelihood
    cdef Py_ssize_t n_parts
    # The index of each stratum's first part. A last entry holds `n_parts`.
    cdef Py_ssize_t[::1] first_part
    # Each has an entry for each part, and perhaps spare room. A move writes `log_factors`, and reads the last two.
    cdef double[::1] saved, changed, log_factors, prior_gradient, sums
    # Arrays over the edges, by which `find_sums` weights a part's integral over each cell and its rate at each end.
    cdef double[::1] by_increment, by_rate

    def __init__(self, LifetimeLikelihood likelihood):
        self.likelihood = likelihood
        self.first_part = np.zeros(likelihood.n_strata + 1, np.intp)
        self.by_increment, self.by_rate = np.zeros((2, len(likelihood.cumulative)))
        self.make_room()

    cdef int make_room(self) except -1:
        self.saved, self.changed, self.log_factors, self.prior_gradient, self.sums = np.zeros((5, 2 * self.n_parts + 1))
        return 0

    cdef int save(self) except -1 nogil:
        """Count the parts and store their log sizes."""
        cdef Py_ssize_t stratum
        for stratum in range(self.likelihood.n_strata):
            self.first_part[stratum + 1] = (
                self.first_part[stratum] + (<HazardPath>self.likelihood.hazards.items[stratum]).n_parts()
            )
        self.n_parts = self.first_part[self.likelihood.n_strata]
        if self.n_parts > self.saved.shape[0]:
            with gil:
                self.make_room()
        for stratum in range(self.likelihood.n_strata):
            (<HazardPath>self.likelihood.hazards.items[stratum]).write_log_sizes(&self.saved[self.first_part[stratum]])
        return 0

    cdef int apply_factors(self) except -1 nogil:
        """Set the sizes to the saved ones multiplied by exp(`log_factors`)."""
        cdef Py_ssize_t part
        for part in range(self.n_parts):
            self.changed[part] = self.saved[part] + self.log_factors[part]
        return self.set_log_sizes(&self.changed[0])

    cdef int restore(self) except -1 nogil:
        return self.set_log_sizes(&self.saved[0])

    cdef int set_log_sizes(self, const double* log_sizes) except -1 nogil:
        cdef Py_ssize_t stratum
        for stratum in range(self.likelihood.n_strata):
            (<HazardPath>self.likelihood.hazards.items[stratum]).set_log_sizes(log_sizes + self.first_part[stratum])
        return 0

    cdef double log_prior(self) except? -1 nogil:
        """Return the log prior density of the present log sizes, and set `prior_gradient`."""
        cdef Py_ssize_t stratum
        cdef double total = 0
        for stratum in range(self.likelihood.n_strata):
            total += (<HazardPath>self.likelihood.hazards.items[stratum]).log_prior_of_sizes(
                &self.prior_gradient[self.first_part[stratum]]
            )
        return total

    cdef int find_sums(self) except -1 nogil:
        """Set `sums` to each part's integrals and rates, weighted by `by_increment` and `by_rate` and added up."""
        cdef Py_ssize_t stratum, first_cell
        for stratum in range(self.likelihood.n_strata):
            first_cell = self.likelihood.first_edge[stratum] + 1
            (<HazardPath>self.likelihood.hazards.items[stratum]).write_part_sums(
                &self.by_increment[first_cell], &self.by_rate[first_cell], &self.sums[self.first_part[stratum]]
            )
        return 0

    cdef int find_derivatives(self, const double[:, ::1] slopes) except -1 nogil:
        """Set `sums` to a function's derivatives in the log sizes, given its `slopes` in the subjects' terms."""
        self.likelihood.write_cell_gradient(slopes, &self.by_increment[0], &self.by_rate[0])
        return self.find_sums()

    cdef int find_integrals(self) except -1 nogil:
        """Set `sums` to each part's integral over the whole follow-up."""
        self.by_increment[:] = 1
        self.by_rate[:] = 0
        return self.find_sums()
