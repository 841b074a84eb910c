"""A block's next few proposals, each made as if those before it were accepted (prefetching: Brockwell 2006). One pass
over a design too large for the cache then gives the risks of all. A rejection voids the rest, which no decision has
seen, so the chain has the same law as without.
"""


cdef enum:
    MOST_AHEAD = 8

cdef Py_ssize_t VALUES_A_PASS = 2048  # of the design, which stay in the cache for all proposals


@cython.final
cdef class Lookahead:
    cdef const double[:, ::1] design
    cdef Point[MOST_AHEAD + 1] points  # the start, and each proposal
    cdef double[MOST_AHEAD] log_ratios  # of each proposal, without the likelihood's part
    cdef double* risks[MOST_AHEAD]
    cdef double[:, ::1] vectors, storage
    cdef Py_ssize_t n_planned, n_taken

    def __init__(self, design):
        cdef Py_ssize_t index
        self.design, self.n_planned, self.n_taken = design, 1, 1
        self.vectors, self.storage = np.zeros((2 * MOST_AHEAD + 2, len(design))), aligned(MOST_AHEAD, design.shape[1])
        for index in range(MOST_AHEAD + 1):
            self.points[index] = Point(&self.vectors[2 * index, 0], &self.vectors[2 * index + 1, 0], 0)
        for index in range(MOST_AHEAD):
            self.risks[index] = &self.storage[index, 0]

    # Whether a proposal is waiting that starts from this position.
    cdef bint goes_on_from(self, const double* position) noexcept nogil:
        cdef Py_ssize_t size = self.design.shape[0] * sizeof(double)
        return self.n_taken < self.n_planned and not memcmp(position, self.points[self.n_taken].position, size)

    # Start anew at this position. The caller then sets `n_planned` proposals and their ratios, and calls `find_risks`.
    cdef void restart(self, const double* position) noexcept nogil:
        """It plans further if the last plan was used up, and less far if it was not."""
        self.n_planned = min(self.n_planned + 1, MOST_AHEAD) if self.n_taken == self.n_planned else self.n_planned // 2
        self.n_taken = 0
        memcpy(self.points[0].position, position, self.design.shape[0] * sizeof(double))

    cdef void find_risks(self) noexcept nogil:
        cdef Py_ssize_t index, first = 0, n_axes = self.design.shape[0], n_rows = self.design.shape[1]
        cdef Py_ssize_t length = (VALUES_A_PASS // (64 * n_axes) + 1) * 64
        while first < n_rows:
            for index in range(self.n_planned):
                vector.exp_combine(
                    &self.design[0, first], n_rows, self.points[index + 1].position, n_axes, self.risks[index] + first,
                    min(length, n_rows - first),
                )
            first += length

    # Hand over the next proposal: a copy of its position, and its risks in exchange for an array of the same length,
    # which must live as long as this object. Returns its ratio.
    cdef double take(self, double* position, double** risks) noexcept nogil:
        cdef Py_ssize_t index = self.n_taken
        self.n_taken += 1
        memcpy(position, self.points[index + 1].position, self.design.shape[0] * sizeof(double))
        risks[0], self.risks[index] = self.risks[index], risks[0]
        return self.log_ratios[index]
