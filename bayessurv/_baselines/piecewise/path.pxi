"""A chain's present value of a hazard that is constant on each piece of time, with independent gamma priors.

The MCMC moves for interval-censored data reach the hazard through the `HazardPath` interface (../hazard_path.pxd). What
that interface calls a part is a piece here. A piece is made of cells, the stretches of time in which the rows at risk
do not change.
"""


cdef class PiecewisePath(HazardPath):
    """The hazard rate of each piece, which starts at one. `pieces` holds the cells of the pieces and the prior."""

    def __init__(self, PiecewiseLikelihood pieces):
        self.pieces = pieces
        self.rates = np.ones(pieces.n_pieces)
        # A copy, since the sampler later adds imputed events to `pieces.counts`.
        self.exact_counts = np.array(pieces.counts)

    cdef Py_ssize_t n_parts(self) except -1 nogil:
        return self.pieces.n_pieces

    cdef int write_parts(self, Py_ssize_t first, Py_ssize_t stop, double* increments, Cells* cells) except -1 nogil:
        """Write the hazard's integral over each cell of the pieces first <= piece < stop into `increments`.

        `cells` receives the range of those cells.
        """
        cdef Py_ssize_t piece
        cdef const Py_ssize_t* first_cell = &self.pieces.first_cell[0]
        cells[0] = Cells(first_cell[first], first_cell[stop])
        for piece in range(first, stop):
            # This sets increments[cell] = rate * widths[cell] for each of the piece's cells.
            vector.combine(
                &self.pieces.widths[0] + first_cell[piece], 0, &self.rates[piece], 1, increments + first_cell[piece],
                first_cell[piece + 1] - first_cell[piece],
            )
        return 0

    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil:
        """Multiply the rates of the pieces first <= piece < stop by `factor`."""
        cdef Py_ssize_t piece
        for piece in range(first, stop):
            self.rates[piece] *= factor
        return 0

    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil:
        """Return the log prior plus the log hazard at the exactly timed events, if the rates were rescaled.

        `scaling` gives one factor to the pieces from `first` up to `middle`, and another to those from there up to
        `stop`. The prior is taken as a density of the log rates, and the result is up to a constant.
        """
        cdef Py_ssize_t piece
        cdef double[2] powers = [0, 0]
        cdef double total = 0
        for piece in range(scaling.first, scaling.stop):
            powers[piece >= scaling.middle] += self.pieces.rate_prior.shape + self.exact_counts[piece]
            total -= self.pieces.rate_prior.rate * self.rates[piece] * factor_on(scaling, piece)
        return total + powers[0] * log(scaling.factors[0]) + powers[1] * log(scaling.factors[1])

    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil:
        """Write into `prior` the gamma prior of a factor on the whole hazard, which the pieces' priors imply."""
        cdef Py_ssize_t piece
        prior[0] = LevelPrior(self.pieces.n_pieces * self.pieces.rate_prior.shape, 0)
        for piece in range(self.pieces.n_pieces):
            prior.rate += self.pieces.rate_prior.rate * self.rates[piece]
        return 0

    cdef int write_end_rates(self, double* rates) except -1 nogil:
        cdef Py_ssize_t piece, cell
        cdef double rate
        for piece in range(self.pieces.n_pieces):
            rate = self.rates[piece]
            for cell in range(self.pieces.first_cell[piece], self.pieces.first_cell[piece + 1]):
                rates[cell] = rate
        return 0

    cdef int write_part_sums(self, const double* by_increment, const double* by_rate, double* sums) except -1 nogil:
        cdef Py_ssize_t piece, cell
        cdef double total
        for piece in range(self.pieces.n_pieces):
            total = 0
            for cell in range(self.pieces.first_cell[piece], self.pieces.first_cell[piece + 1]):
                total += by_increment[cell] * self.pieces.widths[cell] + by_rate[cell]
            sums[piece] = self.rates[piece] * total
        return 0

    cdef int write_log_sizes(self, double* log_sizes) except -1 nogil:
        cdef Py_ssize_t piece
        for piece in range(self.pieces.n_pieces):
            log_sizes[piece] = log(self.rates[piece])
        return 0

    cdef int set_log_sizes(self, const double* log_sizes) except -1 nogil:
        vector.exp(log_sizes, &self.rates[0], self.pieces.n_pieces)
        return 0

    cdef double log_prior_of_sizes(self, double* gradient) except? -1 nogil:
        cdef Py_ssize_t piece
        cdef const Hyperparameter* prior = &self.pieces.rate_prior
        cdef double total = 0
        for piece in range(self.pieces.n_pieces):
            total += log_gamma_prior(prior.shape, prior.rate, self.rates[piece], gradient + piece)
        return total

    cdef double prior_curvature(self) except? -1 nogil:
        return self.pieces.rate_prior.shape
