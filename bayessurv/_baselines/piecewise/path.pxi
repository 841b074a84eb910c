"""A hazard that is constant between fixed cuts, with independent gamma priors."""


cdef class PiecewisePath(HazardPath):
    def __init__(self, PiecewiseLikelihood pieces):
        self.pieces, self.rates, self.exact_counts = pieces, np.ones(pieces.n_pieces), np.array(pieces.counts)

    cdef Py_ssize_t n_parts(self) except -1 nogil:
        return self.pieces.n_pieces

    cdef int write_parts(self, Py_ssize_t first, Py_ssize_t stop, double* increments, Cells* cells) except -1 nogil:
        cdef Py_ssize_t piece
        cdef const Py_ssize_t* first_cell = &self.pieces.first_cell[0]
        cells[0] = Cells(first_cell[first], first_cell[stop])
        for piece in range(first, stop):
            vector.combine(
                &self.pieces.widths[0] + first_cell[piece], 0, &self.rates[piece], 1, increments + first_cell[piece],
                first_cell[piece + 1] - first_cell[piece],
            )
        return 0

    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil:
        cdef Py_ssize_t piece
        for piece in range(first, stop):
            self.rates[piece] *= factor
        return 0

    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil:
        cdef Py_ssize_t piece
        cdef double[2] powers = [0, 0]
        cdef double total = 0
        for piece in range(scaling.first, scaling.stop):
            powers[piece >= scaling.middle] += self.pieces.rate_prior.shape + self.exact_counts[piece]
            total -= self.pieces.rate_prior.rate * self.rates[piece] * factor_on(scaling, piece)
        return total + powers[0] * log(scaling.factors[0]) + powers[1] * log(scaling.factors[1])

    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil:
        cdef Py_ssize_t piece
        prior[0] = LevelPrior(self.pieces.n_pieces * self.pieces.rate_prior.shape, 0)
        for piece in range(self.pieces.n_pieces):
            prior.rate += self.pieces.rate_prior.rate * self.rates[piece]
        return 0
