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
