"""The base class of a chain's present baseline hazard. hazard_path.pxd has the structs and each method's contract."""


cdef class HazardPath:
    """A hazard that is a sum of parts in order of time, such as the constant pieces of a step function.

    A subclass must override every method. The versions here only raise NotImplementedError, through `missing_hook`.
    """

    cdef Py_ssize_t n_parts(self) except -1 nogil:
        return missing_hook(self, "n_parts")

    cdef int write_parts(self, Py_ssize_t first, Py_ssize_t stop, double* increments, Cells* cells) except -1 nogil:
        """Write the integral of the parts first <= index < stop over each cell into `increments`.

        A cell is a stretch of time in which the rows at risk do not change. `cells` receives the range of cells that
        the parts reach.
        """
        return missing_hook(self, "write_parts")

    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil:
        """Multiply the parts first <= index < stop by `factor`."""
        return missing_hook(self, "scale_parts")

    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil:
        """Return the log prior plus the log hazard at the exactly timed events, as they would be after `scaling`.

        `scaling` multiplies some consecutive parts by one factor, and the next few parts by another.
        """
        return missing_hook(self, "log_density_scaled")

    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil:
        """Write the shape and the rate of the gamma prior of a factor on the whole hazard."""
        return missing_hook(self, "write_level_prior")

    cdef int write_end_rates(self, double* rates) except -1 nogil:
        """Write the hazard at the end of each cell."""
        return missing_hook(self, "write_end_rates")

    cdef int write_part_sums(self, const double* by_increment, const double* by_rate, double* sums) except -1 nogil:
        """Write each part's weighted sum, over the cells, of its integral there and of its hazard at the cell's end."""
        return missing_hook(self, "write_part_sums")

    cdef int write_log_sizes(self, double* log_sizes) except -1 nogil:
        """Write the log of each part's size, the factor to which the part is proportional."""
        return missing_hook(self, "write_log_sizes")

    cdef int set_log_sizes(self, const double* log_sizes) except -1 nogil:
        return missing_hook(self, "set_log_sizes")

    cdef double log_prior_of_sizes(self, double* gradient) except? -1 nogil:
        """Return the log prior density of the log sizes, up to a constant, and write its gradient."""
        return missing_hook(self, "log_prior_of_sizes")

    cdef double prior_curvature(self) except? -1 nogil:
        """Return a typical curvature of the log prior in one log size, which must not depend on the sizes."""
        return missing_hook(self, "prior_curvature")
