"""A quadratic approximation Q of the sum over exact events of log(hazard), as a function of all the terms' paths.

About a reference hazard r at each event, log(hazard / r) is about 2 hazard / r - (hazard / r)^2 / 2 - 3 / 2. Events
are cut into blocks in order of time. Half of the linear part is summed event by event, which keeps the noise that
decides where jumps fall. The rest is spread evenly over a block's events, and two terms meet there only through their
mean levels. So one term's Q on any stretch costs the same for any number of events.
"""


cdef struct Quadratic:
    double slope, curvature  # of slope level - curvature level^2 / 2


cdef inline double log_likelihood(Quadratic likelihood, const Piece* piece) noexcept nogil:
    return piece.level * (likelihood.slope - likelihood.curvature * piece.level / 2)


cdef Py_ssize_t N_BLOCKS = 128


@cython.final
cdef class QuadraticLikelihood:
    cdef TermMoves terms
    cdef Py_ssize_t n_blocks, term
    cdef const Py_ssize_t[::1] first_batch  # of each block
    cdef const double[::1] places  # of each batch, in blocks
    cdef double[:, ::1] means, reference  # (terms, blocks): the paths' mean levels, and their sum since the last refit
    cdef double n_observed
    cdef const double[:, ::1] scores  # (terms, batches): the running sum of z / r
    cdef const double[:, ::1] block_scores, squares  # (terms, blocks): its parts, and the running sum of (z / r)^2
    cdef const double[:, :, ::1] products  # (terms, terms, blocks): the sum of two terms' z z / r^2, or zero for one's
    cdef double[::1] slopes, work

    def __init__(self, TermMoves terms):
        # Blocks are short at both ends, where hazards change most between events.
        shares = (1 - np.cos(np.linspace(0, np.pi, N_BLOCKS + 1))) / 2
        first_batch = np.unique((terms.n_batches * shares).round().astype(np.intp))
        self.terms, self.first_batch, self.n_blocks = terms, first_batch, len(first_batch) - 1
        self.places = np.interp(np.arange(terms.n_batches + 1), first_batch, np.arange(len(first_batch)))
        self.means, self.reference = np.zeros((2, terms.n_terms, self.n_blocks))
        self.slopes, self.work = np.zeros((2, self.n_blocks + 2))

    # In warm-up only: note the present paths, whose mean `refit` takes as the reference.
    cdef void observe(self) noexcept nogil:
        cdef Py_ssize_t term, block
        self.n_observed += 1
        for term in range(self.terms.n_terms):
            self.read_path(term)
            for block in range(self.n_blocks):
                self.reference[term, block] += self.means[term, block]

    cdef int refit(self) except -1:
        n_terms, first_batch, counts = self.terms.n_terms, np.asarray(self.first_batch), np.asarray(self.terms.counts)
        scores, products = np.zeros((n_terms, len(counts) + 1)), np.empty((n_terms, n_terms, self.n_blocks))
        for block, (first, stop) in enumerate(pairwise(first_batch)):
            z, levels = np.asarray(self.terms.loadings)[:, first:stop], np.asarray(self.reference)[:, block]
            relative = z / np.einsum("t,tb->b", levels / self.n_observed, z).clip(min=1e-100 * z.max())
            scores[:, first + 1:stop + 1] = weighted = relative * counts[first:stop]
            products[:, :, block] = matrix_product(weighted, np.ascontiguousarray(relative.T))  # avoids BLAS
        own = np.arange(n_terms)
        self.scores = scores.cumsum(axis=1, out=scores)
        self.block_scores = np.diff(scores.take(first_batch, axis=1))
        self.squares = np.pad(products[own, own], [(0, 0), (1, 1)]).cumsum(axis=1).copy()
        products[own, own] = 0
        self.products, self.reference[:], self.n_observed = (products + products.transpose(1, 0, 2)) / 2, 0, 0
        return 0

    # Bring a term's `means` up to date. They must be so for all the others, in the methods below.
    cdef void read_path(self, Py_ssize_t term) noexcept nogil:
        cdef Py_ssize_t index, block
        cdef const Piece* pieces = (<StepPath>self.terms.path(term)).pieces
        cdef double* means = &self.means[term, 0]
        cdef double start = 0, end, level
        means[0] = 0
        for index in range((<StepPath>self.terms.path(term)).n_pieces):
            end, level = self.places[self.terms.batches_before_cell[pieces[index + 1].cell]], pieces[index].level
            if <Py_ssize_t>end > <Py_ssize_t>start:
                means[<Py_ssize_t>start] += level * (<Py_ssize_t>start + 1 - start)
                for block in range(<Py_ssize_t>start + 1, <Py_ssize_t>end):
                    means[block] = level
                if end < self.n_blocks:
                    means[<Py_ssize_t>end] = level * (end - <Py_ssize_t>end)
            elif end > start:
                means[<Py_ssize_t>start] += level * (end - start)
            start = end

    # Q itself.
    cdef double value(self) noexcept nogil:
        """Each term's Q given the others has their products in full, and so the sum has them twice."""
        cdef Py_ssize_t term, index
        cdef const Piece* pieces
        cdef double total = 0
        for term in range(self.terms.n_terms):
            self.select(term)
            total -= vector.dot(&self.work[0], &self.means[term, 0], self.n_blocks) / 2
            pieces = (<StepPath>self.terms.path(term)).pieces
            for index in range((<StepPath>self.terms.path(term)).n_pieces):
                total += log_likelihood(self.between(pieces + index, pieces + index + 1), pieces + index)
        return total

    # Make `between` that of this term, given the others.
    cdef void select(self, Py_ssize_t term) noexcept nogil:
        """`work` receives the slope that is due to the other terms, and `slopes` the running sum of all."""
        cdef Py_ssize_t other, block
        cdef double total = 0
        self.term, self.work[:] = term, 0
        for other in range(self.terms.n_terms):
            vector.add_product(-1, &self.products[term, other, 0], &self.means[other, 0], &self.work[0], self.n_blocks)
        for block in range(self.n_blocks):
            total += self.block_scores[term, block] + self.work[block]
            self.slopes[block + 1] = total

    # Q as a function of that term's level from the start of one piece to that of another.
    cdef Quadratic between(self, const Piece* first, const Piece* second) noexcept nogil:
        cdef Py_ssize_t start = self.terms.batches_before_cell[first.cell]
        cdef Py_ssize_t stop = self.terms.batches_before_cell[second.cell]
        cdef const double* squares = &self.squares[self.term, 0]
        return Quadratic(
            self.scores[self.term, stop] - self.scores[self.term, start]
            + (interpolated(&self.slopes[0], self.places[stop]) - interpolated(&self.slopes[0], self.places[start])),
            interpolated(squares, self.places[stop]) - interpolated(squares, self.places[start]),
        )


cdef inline double interpolated(const double* values, double place) noexcept nogil:
    cdef Py_ssize_t index = <Py_ssize_t>place
    return values[index] + (place - index) * (values[index + 1] - values[index])
