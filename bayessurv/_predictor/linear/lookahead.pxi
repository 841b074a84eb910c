"""Making the next few proposals of the coefficients ahead of time, each as if those before it were accepted.

This is prefetching (Brockwell 2006). One pass over a design matrix that is too large for the processor's cache then
gives the rows' relative risks under all the proposals. A rejection voids the later proposals. No decision has depended
on them, so the chain has the same law as without prefetching.

A position is a vector of whitened coefficients, and an axis is one of its entries. The padding is extra entries after
the rows, which round their number up to a multiple of 32. The struct `Point`, which holds a position, is declared in
../gaussian_approximation.pxd.
"""


cdef enum:
    # At most this many proposals are made at once.
    MOST_AHEAD = 8

# The design is read in chunks of about this many entries, each of which stays in the cache for all the proposals.
cdef Py_ssize_t VALUES_PER_CHUNK = 2048


@cython.final
cdef class Lookahead:
    """A queue of proposals, with the rows' risks under each."""

    # An array (axes, rows and padding): the rows' log risks are position @ design.
    cdef const double[:, ::1] design
    # The starting point, and then each proposal.
    cdef Point[MOST_AHEAD + 1] points
    # Each proposal's log acceptance ratio, without the change of the log-likelihood.
    cdef double[MOST_AHEAD] log_ratios
    # For each proposal, an array of the rows' risks.
    cdef double* risks[MOST_AHEAD]
    # The memory behind `points` and behind `risks`.
    cdef double[:, ::1] vectors, storage
    # The number of proposals in the queue, and how many of them have been handed over.
    cdef Py_ssize_t n_planned, n_taken

    def __init__(self, design):
        cdef Py_ssize_t index
        self.design = design
        self.n_planned, self.n_taken = 1, 1
        self.vectors = np.zeros((2 * MOST_AHEAD + 2, len(design)))
        self.storage = aligned(MOST_AHEAD, design.shape[1])
        for index in range(MOST_AHEAD + 1):
            self.points[index] = Point(&self.vectors[2 * index, 0], &self.vectors[2 * index + 1, 0], 0)
        for index in range(MOST_AHEAD):
            self.risks[index] = &self.storage[index, 0]

    cdef bint has_proposal_from(self, const double* position) noexcept nogil:
        """Return whether a proposal is waiting that starts from exactly this position."""
        cdef Py_ssize_t size = self.design.shape[0] * sizeof(double)
        return self.n_taken < self.n_planned and not memcmp(position, self.points[self.n_taken].position, size)

    cdef void restart(self, const double* position) noexcept nogil:
        """Empty the queue, and start a new one from this position.

        This sets the queue's length `n_planned`: one more than before, up to MOST_AHEAD, if the last queue was used up,
        and otherwise half as many. The caller must then write that many proposals to `points[1:]` and their ratios to
        `log_ratios`, and call `find_risks`.
        """
        self.n_planned = min(self.n_planned + 1, MOST_AHEAD) if self.n_taken == self.n_planned else self.n_planned // 2
        self.n_taken = 0
        memcpy(self.points[0].position, position, self.design.shape[0] * sizeof(double))

    cdef void find_risks(self) noexcept nogil:
        """Compute the rows' risks under all the planned proposals, in one pass over the design."""
        cdef Py_ssize_t index, first = 0, n_axes = self.design.shape[0], n_rows = self.design.shape[1]
        # A chunk has a whole multiple of 64 rows.
        cdef Py_ssize_t chunk_rows = (VALUES_PER_CHUNK // (64 * n_axes) + 1) * 64
        while first < n_rows:
            for index in range(self.n_planned):
                vector.exp_combine(
                    &self.design[0, first], n_rows, self.points[index + 1].position, n_axes, self.risks[index] + first,
                    min(chunk_rows, n_rows - first),
                )
            first += chunk_rows

    cdef double take(self, double* position, double** risks) noexcept nogil:
        """Hand over the next proposal, and return its entry of `log_ratios`.

        The proposal is copied to `position`. Its risks are not copied, but swapped for the array that `risks` points
        to. That array must have the same length, and must live as long as this object.
        """
        cdef Py_ssize_t index = self.n_taken
        self.n_taken += 1
        memcpy(position, self.points[index + 1].position, self.design.shape[0] * sizeof(double))
        risks[0], self.risks[index] = self.risks[index], risks[0]
        return self.log_ratios[index]
