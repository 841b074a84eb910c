# The interface of a chain's present baseline hazard, for the MCMC moves that several models of the hazard share.
#
# The hazard is a sum of parts in order of time. A part is one constant piece of a step function, or one shock (a rise
# that then decays) of a shot-noise hazard. A run is the consecutive parts first <= index < stop.
# A cell is a stretch of time in which the rows at risk do not change.

# The cells first <= cell < stop.
cdef struct Cells:
    Py_ssize_t first, stop


# A rescaling of two adjacent runs of parts. The parts from `first` up to `middle` are multiplied by factors[0], and the
# parts from `middle` up to `stop` by factors[1].
cdef struct Scaling:
    Py_ssize_t first, middle, stop
    double[2] factors


# The gamma prior of a factor s on the whole hazard, which has the density s^(shape - 1) exp(-rate s).
cdef struct LevelPrior:
    double shape, rate


cdef class HazardPath:
    cdef Py_ssize_t n_parts(self) except -1 nogil

    # Write the integral of a run of parts over each cell into `increments`. Only the cells that the parts reach are
    # written, and `cells` receives their range.
    cdef int write_parts(self, Py_ssize_t first, Py_ssize_t stop, double* increments, Cells* cells) except -1 nogil

    # Multiply a run of parts by `factor`.
    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil

    # Return the hazard's log prior density plus the sum of the log hazard over the exactly timed events, both as they
    # would be after `scaling`, up to a constant. The density is per unit of the log of each part's size, so a move of
    # the factors' logs needs no further Jacobian. The hazard is left unchanged.
    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil

    # Write into `prior` the density of s that the hazard's prior implies among the multiples s * (the present hazard).
    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil

    # Only a model that takes `background` and `cure` needs the next six methods, which serve the moves in lifetimes/. A
    # part's size is the factor to which the part is proportional, such as a piece's rate. An array with an entry for
    # each part has `n_parts` entries.

    # Write the hazard at the end of each cell, which is the hazard of an event that is timed exactly there.
    cdef int write_end_rates(self, double* rates) except -1 nogil

    # For each part, write the sum over the cells of by_increment[cell] * the part's integral over the cell, plus
    # by_rate[cell] * the part's hazard at the cell's end.
    cdef int write_part_sums(self, const double* by_increment, const double* by_rate, double* sums) except -1 nogil

    # Write the log of each part's size, and set the sizes from their logs.
    cdef int write_log_sizes(self, double* log_sizes) except -1 nogil
    cdef int set_log_sizes(self, const double* log_sizes) except -1 nogil

    # Return the log prior density of the log sizes, up to a term that does not depend on them, and write its gradient.
    cdef double log_prior_of_sizes(self, double* gradient) except? -1 nogil

    # Return a typical curvature of that log prior in one log size. It must not depend on the sizes.
    cdef double prior_curvature(self) except? -1 nogil

    cdef inline int write_increments(self, double* increments) except -1 nogil:
        """Write the integral of the hazard over each cell into `increments`."""
        cdef Cells cells
        return self.write_parts(0, self.n_parts(), increments, &cells)

    cdef inline int scale(self, double factor) except -1 nogil:
        """Multiply the whole hazard by `factor`."""
        return self.scale_parts(0, self.n_parts(), factor)


cdef inline double factor_on(const Scaling* scaling, Py_ssize_t index) noexcept nogil:
    """Return the factor by which `scaling` multiplies part number `index`."""
    if not scaling.first <= index < scaling.stop:
        return 1
    return scaling.factors[0] if index < scaling.middle else scaling.factors[1]


cdef inline double log_gamma_prior(double shape, double rate, double size, double* slope) noexcept nogil:
    """Return the log density of log(size) under Ga(shape, rate), up to a constant, and write its derivative.

    No factor can change a size of zero, such as one that has underflowed, so that size adds nothing.
    """
    slope[0] = shape - rate * size if size > 0 else 0
    return shape * log(size) - rate * size if size > 0 else 0
