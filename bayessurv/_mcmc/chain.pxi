"""One Markov chain: Metropolis-within-Gibbs over predictor blocks and baseline samplers.

A predictor block updates one term of the rows' log relative risks, such as x'beta or the frailties. A baseline sampler
updates the baseline hazard of one stratum. Blocks reach the baselines only through a `Likelihood` (likelihood.pxd).
"""

# A chain decides whether to shorten its warm-up after this many tenths of the warm-up.
cdef Py_ssize_t SKIP_FROM_TENTHS = 3
# A chain that shortens its warm-up skips ahead to this many tenths of the warm-up, and runs the rest.
cdef Py_ssize_t SKIP_TO_TENTHS = 9
# However short the warm-up, a chain runs this many iterations before it skips any.
cdef Py_ssize_t LEAST_ITERATIONS_BEFORE_SKIP = 150


@cython.final
cdef class Chain:
    """A chain whose iteration moves each block in turn, and then each baseline.

    A row's log risk is the sum of the blocks' terms and of `offset`, an optional term that never moves. Each baseline
    has a run of consecutive rows, in the order of `baselines`, and each block covers all rows. All baselines and blocks
    must have been made with this `state`. After warm-up, one iteration in every `thin` is kept.
    """

    cdef ChainState state
    cdef Likelihood likelihood
    cdef ObjectList blocks
    cdef Py_ssize_t thin
    # The number of terms that can differ from zero: any offset, and each block not `empty` (always zero).
    cdef Py_ssize_t n_terms
    cdef bint settled  # True if `skips_iteration` found that no block or baseline needs much more warm-up.
    cdef double[:, ::1] terms  # The axes are (terms, rows). The blocks' terms come first, and then any offset.
    cdef double[::1] term_weights  # A term's weight is 1, or 0 while `sum_terms` is to leave the term out.
    cdef double[::1] term_sum  # Each row's sum of the terms, as last computed by `sum_terms`.

    def __init__(self, ChainState state, baselines, blocks, Py_ssize_t thin, offset=None):
        cdef Py_ssize_t index
        cdef PredictorBlock block
        self.state, self.thin = state, thin
        self.likelihood = Likelihood(baselines)
        self.blocks = ObjectList(blocks, PredictorBlock)
        self.term_weights = np.ones(self.blocks.size if offset is None else self.blocks.size + 1)
        self.terms = aligned(len(self.term_weights), self.likelihood.n_rows)
        self.term_sum = aligned(self.likelihood.n_rows)
        if offset is not None:
            np.asarray(self.terms)[self.blocks.size, :len(offset)] = offset
            self.n_terms = 1
        for index, block in enumerate(self.blocks.objects):
            if block.n_rows != self.likelihood.n_rows:
                raise ValueError(
                    f"A block has {block.n_rows} padded rows, but the baseline samplers have {self.likelihood.n_rows}."
                )
            # This lets a block find any other blocks whose parameters its moves change too.
            block.meet(self.blocks.objects)
            self.write_term(index)
            if not block.empty:
                self.n_terms += 1
        if self.n_terms:
            self.likelihood.set_log_risk(self.sum_terms())

    def advance(self, Py_ssize_t n_iterations):
        """Run `n_iterations` more iterations, counting any that a shortened warm-up skips.

        How the iterations are split over calls does not change the draws.
        """
        with nogil:
            for _ in range(n_iterations):
                if self.state.iteration == self.state.n_warmup:
                    self.state.warming_up = False
                    with gil:
                        self.state.reset_counts()
                if not self.skips_iteration():
                    self.iterate()
                self.state.iteration += 1
                if not self.state.warming_up and (self.state.iteration - self.state.n_warmup) % self.thin == 0:
                    self.record()

    cdef bint skips_iteration(self) noexcept nogil:
        """Return whether to leave out the present iteration.

        At one iteration early in warm-up, this also sets `settled`, by asking the blocks and baselines whether they
        need more warm-up. If none does, the chain leaves out the middle of its warm-up.
        """
        cdef Py_ssize_t index, iteration = self.state.iteration, n_warmup = self.state.n_warmup
        if iteration == max(SKIP_FROM_TENTHS * n_warmup // 10 + 1, LEAST_ITERATIONS_BEFORE_SKIP):
            self.settled = True
            for index in range(self.blocks.size):
                self.settled &= (<PredictorBlock>self.blocks.items[index]).has_settled()
            for index in range(self.likelihood.baselines.size):
                self.settled &= (<BaselineSampler>self.likelihood.baselines.items[index]).settles_soon
        return self.settled and 10 * iteration < SKIP_TO_TENTHS * n_warmup

    cdef int iterate(self) except -1 nogil:
        """Move each block, and then each baseline."""
        cdef Py_ssize_t index
        # A baseline starts at an arbitrary level, so it is updated once before any block moves.
        if self.state.iteration == 0 and self.blocks.size:
            self.likelihood.update_baselines()
        if self.n_terms:
            # A block may reuse its last log-likelihood only if neither a baseline nor another term can have changed it.
            self.likelihood.changed = self.likelihood.prepare_baselines() or self.n_terms > 1
        for index in range(self.blocks.size):
            self.update_block(<PredictorBlock>self.blocks.items[index], index)
        return self.likelihood.update_baselines()

    cdef int update_block(self, PredictorBlock block, Py_ssize_t index) except -1 nogil:
        """Move `block`, which is number `index`, given the baselines and the sum of the other terms.

        In the first iteration, `disperse` first moves the block at random, so that chains start apart. If there are
        several terms, each that the block may have changed is then copied into `terms`.
        """
        cdef Py_ssize_t other
        cdef bint among_other_terms = self.n_terms > 1 and not block.empty
        if among_other_terms:
            self.term_weights[index] = 0
            # The likelihood's `offset` is the sum of all other terms, including the chain's fixed offset.
            self.likelihood.offset = self.sum_terms()
            self.term_weights[index] = 1
        if self.state.iteration == 0:
            block.disperse(self.likelihood)
        block.update(self.likelihood)
        if among_other_terms:
            for other in range(self.blocks.size):
                if other == index or block.moves_others:
                    self.write_term(other)
        return 0

    cdef int write_term(self, Py_ssize_t index) except -1 nogil:
        """Copy the present term of block number `index` into `terms`."""
        if (<PredictorBlock>self.blocks.items[index]).empty:
            return 0
        return (<PredictorBlock>self.blocks.items[index]).write_term(&self.terms[index, 0])

    cdef const double* sum_terms(self) noexcept nogil:
        """Return each row's sum of the terms, weighted by `term_weights`. The next call overwrites the result."""
        cdef Py_ssize_t n = self.likelihood.n_rows
        vector.combine(&self.terms[0, 0], n, &self.term_weights[0], self.term_weights.shape[0], &self.term_sum[0], n)
        return &self.term_sum[0]

    cdef int record(self) except -1 nogil:
        """Have each block and each baseline keep its present state as a posterior draw."""
        cdef Py_ssize_t index
        for index in range(self.blocks.size):
            (<PredictorBlock>self.blocks.items[index]).record()
        for index in range(self.likelihood.baselines.size):
            (<BaselineSampler>self.likelihood.baselines.items[index]).record()
        return 0
