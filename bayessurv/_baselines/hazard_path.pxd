# A chain's present hazard, as a sum of parts in order of time: the pieces of a step function, or shocks. Moves that are
# written once for all baselines see it through these hooks. A run of parts is first <= index < stop.

cdef struct Cells:
    Py_ssize_t first, stop


cdef struct Scaling:
    # Of the parts from `first` to `middle` by the first factor, and of those from there to `stop` by the second.
    Py_ssize_t first, middle, stop
    double[2] factors


cdef struct LevelPrior:
    double shape, rate  # of the density s^(shape - 1) exp(-rate s)


cdef class HazardPath:
    cdef Py_ssize_t n_parts(self) except -1 nogil

    # The integral of a run of parts over each cell. It writes only the cells that they reach, and says which.
    cdef int write_parts(self, Py_ssize_t first, Py_ssize_t stop, double* increments, Cells* cells) except -1 nogil

    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil

    # Were the parts so scaled: the prior as a density of the factors' logs, times the hazard at the exact events.
    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil

    # The prior of a factor on all parts.
    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil

    cdef inline int write_increments(self, double* increments) except -1 nogil:
        """The integral of the hazard over each cell."""
        cdef Cells cells
        return self.write_parts(0, self.n_parts(), increments, &cells)

    cdef inline int scale(self, double factor) except -1 nogil:
        return self.scale_parts(0, self.n_parts(), factor)


cdef inline double factor_on(const Scaling* scaling, Py_ssize_t index) noexcept nogil:
    return scaling.factors[index >= scaling.middle] if scaling.first <= index < scaling.stop else 1
