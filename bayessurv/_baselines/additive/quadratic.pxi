"""A quadratic approximation Q of the sum of the log hazard at the events, for an additive hazard and exact times.

The hazard is a sum of terms. Each term is a path, a step function of time, multiplied by a row's non-negative loading
z. A piece is the stretch between two jumps of a path, and its level is the path's value there. Q is a function of all
the paths, and omits a constant. surrogate.pxi uses Q to make cheap proposals, which the true likelihood then accepts or
rejects.

Each event has a reference hazard r, from the mean paths in warm-up. The ratio x = hazard / r is then near one, where
log x is about x + (x - x^2 / 2) - 3 / 2. Q sums the first x exactly, event by event. This keeps the chance clusters of
events, which decide where the jumps fall.

For the part in brackets, the events are cut into blocks in order of time. An event's x - x^2 / 2 is a quadratic in the
terms' levels, with coefficients made of z / r. Those coefficients are replaced by their averages over the block's
events. Where x^2 multiplies two different terms, only their mean levels in the block are used. With running sums, the
cost of one term's part of Q on any stretch of time then does not depend on the number of events.

A batch is a set of events whose rows are identical, in their times and their covariates. Batches are numbered in order
of time. A sum over batches counts each batch once for each of its events.
"""


# The function slope * level - curvature * level^2 / 2 of one term's level on a stretch of time.
cdef struct Quadratic:
    double slope, curvature


cdef inline double log_likelihood(Quadratic likelihood, const Piece* piece) noexcept nogil:
    """Return the value of the quadratic at the piece's level."""
    return piece.level * (likelihood.slope - likelihood.curvature * piece.level / 2)


# The events are cut into this many blocks, of which any empty ones are dropped.
cdef Py_ssize_t N_BLOCKS = 128


@cython.final
cdef class QuadraticLikelihood:
    """The approximation Q. Before evaluating it, call `refit` once, and `read_path` for each path that has changed."""

    # Holds the paths, the loadings and the batches (see moves.pxi).
    cdef TermMoves terms
    cdef Py_ssize_t n_blocks
    # The term that `select` last chose.
    cdef Py_ssize_t term
    # The first batch of each block, and lastly the number of batches.
    cdef const Py_ssize_t[::1] first_batch
    # A batch's place is its position measured in blocks, so 2.5 is halfway through the third block.
    cdef const double[::1] places
    # An array (terms, blocks) of each path's mean level over the batches of each block.
    cdef double[:, ::1] means
    # The sum of `means` over the `n_observed` calls of `observe` since the last `refit`.
    cdef double[:, ::1] summed_means
    cdef double n_observed
    # An array (terms, batches + 1) of the sum of z / r over all earlier batches.
    cdef const double[:, ::1] scores
    # An array (terms, blocks) of the sum of z / r within each block.
    cdef const double[:, ::1] block_scores
    # An array (terms, blocks + 2) of the sum of (z / r)^2 over all earlier blocks.
    cdef const double[:, ::1] squares
    # An array (terms, terms, blocks) of each block's sum of z z' / r^2, for the loadings z and z' on two different
    # terms. It is zero where the two terms are the same.
    cdef const double[:, :, ::1] products
    # For the selected term, `cross_slopes` has the other terms' contribution to Q's slope in each block: minus the sum
    # over those terms of `products` * `means`. `slopes` has the sum of `cross_slopes` and `block_scores` over all
    # earlier blocks.
    cdef double[::1] slopes, cross_slopes

    def __init__(self, TermMoves terms):
        # The blocks are short at both ends of the follow-up, where hazards change most between events.
        shares = (1 - np.cos(np.linspace(0, np.pi, N_BLOCKS + 1))) / 2
        first_batch = np.unique((terms.n_batches * shares).round().astype(np.intp))
        self.terms = terms
        self.first_batch, self.n_blocks = first_batch, len(first_batch) - 1
        self.places = np.interp(np.arange(terms.n_batches + 1), first_batch, np.arange(len(first_batch)))
        self.means, self.summed_means = np.zeros((2, terms.n_terms, self.n_blocks))
        # Running sums over the blocks have a spare last entry, since `interpolated` reads one past the place asked for.
        self.slopes, self.cross_slopes = np.zeros((2, self.n_blocks + 2))

    cdef void observe(self) noexcept nogil:
        """Add the present paths to the running sum from which `refit` computes r. Call this only in warm-up."""
        cdef Py_ssize_t term, block
        self.n_observed += 1
        for term in range(self.terms.n_terms):
            self.read_path(term)
            for block in range(self.n_blocks):
                self.summed_means[term, block] += self.means[term, block]

    cdef int refit(self) except -1:
        """Compute Q's sums anew, with the reference hazard r from the mean of the paths observed since the last fit."""
        n_terms = self.terms.n_terms
        first_batch = np.asarray(self.first_batch)
        counts = np.asarray(self.terms.counts)
        scores = np.zeros((n_terms, len(counts) + 1))
        products = np.empty((n_terms, n_terms, self.n_blocks))
        for block, (first, stop) in enumerate(pairwise(first_batch)):
            z = np.asarray(self.terms.loadings)[:, first:stop]
            levels = np.asarray(self.summed_means)[:, block] / self.n_observed
            # The floor on r keeps z / r and its square finite.
            relative = z / np.einsum("t,tb->b", levels, z).clip(min=1e-100 * z.max())
            scores[:, first + 1:stop + 1] = weighted = relative * counts[first:stop]
            # This product does not call BLAS, whose rounding depends on the number of threads.
            products[:, :, block] = matrix_product(weighted, np.ascontiguousarray(relative.T))
        diagonal = np.arange(n_terms)
        self.scores = scores.cumsum(axis=1, out=scores)
        self.block_scores = np.diff(scores.take(first_batch, axis=1))
        self.squares = np.pad(products[diagonal, diagonal], [(0, 0), (1, 1)]).cumsum(axis=1).copy()
        products[diagonal, diagonal] = 0
        # The average with the transpose makes the products symmetric despite rounding.
        self.products = (products + products.transpose(1, 0, 2)) / 2
        self.summed_means[:] = 0
        self.n_observed = 0
        return 0

    cdef void read_path(self, Py_ssize_t term) noexcept nogil:
        """Bring a term's row of `means` up to date with its path."""
        cdef Py_ssize_t index, block
        cdef const Piece* pieces = (<StepPath>self.terms.path(term)).pieces
        cdef double* means = &self.means[term, 0]
        cdef double start = 0, end, level
        means[0] = 0
        for index in range((<StepPath>self.terms.path(term)).n_pieces):
            # The piece covers the places from `start` to `end`, whose integer parts are the indices of blocks. It adds
            # to each block's mean its level times the fraction of the block that it covers.
            end = self.places[self.terms.batches_before_cell[pieces[index + 1].cell]]
            level = pieces[index].level
            if <Py_ssize_t>end > <Py_ssize_t>start:
                means[<Py_ssize_t>start] += level * (<Py_ssize_t>start + 1 - start)
                for block in range(<Py_ssize_t>start + 1, <Py_ssize_t>end):
                    means[block] = level
                if end < self.n_blocks:
                    means[<Py_ssize_t>end] = level * (end - <Py_ssize_t>end)
            elif end > start:
                means[<Py_ssize_t>start] += level * (end - start)
            start = end

    cdef double value(self) noexcept nogil:
        """Return Q at the present paths, and leave the last term selected. All terms' `means` must be up to date."""
        cdef Py_ssize_t term, index
        cdef const Piece* pieces
        cdef double total = 0
        for term in range(self.terms.n_terms):
            self.select(term)
            # The product of two terms is in each one's part of Q, so half of it is taken off to count it only once.
            total -= vector.dot(&self.cross_slopes[0], &self.means[term, 0], self.n_blocks) / 2
            pieces = (<StepPath>self.terms.path(term)).pieces
            for index in range((<StepPath>self.terms.path(term)).n_pieces):
                total += log_likelihood(self.between(pieces + index, pieces + index + 1), pieces + index)
        return total

    cdef void select(self, Py_ssize_t term) noexcept nogil:
        """Prepare to evaluate Q as a function of this term's levels alone, which `between` then does.

        The other terms are held fixed, and their `means` must be up to date.
        """
        cdef Py_ssize_t other, block
        cdef double total = 0
        self.term = term
        self.cross_slopes[:] = 0
        for other in range(self.terms.n_terms):
            vector.add_product(
                -1, &self.products[term, other, 0], &self.means[other, 0], &self.cross_slopes[0], self.n_blocks
            )
        for block in range(self.n_blocks):
            total += self.block_scores[term, block] + self.cross_slopes[block]
            self.slopes[block + 1] = total

    cdef Quadratic between(self, const Piece* first, const Piece* second) noexcept nogil:
        """Return the part of Q that depends on the selected term's level, if that is constant on a stretch of time.

        The stretch runs from the start of the piece `first` to the start of the piece `second`. If `second` starts
        earlier, the result is minus the quadratic of the stretch between the two starts.
        """
        cdef Py_ssize_t start = self.terms.batches_before_cell[first.cell]
        cdef Py_ssize_t stop = self.terms.batches_before_cell[second.cell]
        cdef const double* squares = &self.squares[self.term, 0]
        return Quadratic(
            self.scores[self.term, stop] - self.scores[self.term, start]
            + (interpolated(&self.slopes[0], self.places[stop]) - interpolated(&self.slopes[0], self.places[start])),
            interpolated(squares, self.places[stop]) - interpolated(squares, self.places[start]),
        )


cdef inline double interpolated(const double* values, double place) noexcept nogil:
    """Return the value at a fractional index, by linear interpolation."""
    cdef Py_ssize_t index = <Py_ssize_t>place
    return values[index] + (place - index) * (values[index + 1] - values[index])
