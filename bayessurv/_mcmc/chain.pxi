"""A Markov chain: Metropolis-within-Gibbs over predictor blocks and baseline samplers."""

cdef Py_ssize_t SKIP_FROM = 3, SKIP_TO = 9, LEAST_BEFORE_SKIP = 150  # in tenths of warm-up, and in iterations


@cython.final
cdef class Chain:
    """An iteration moves each block in turn and then each baseline. A row's log risk is the sum of the blocks' terms.

    The baselines' rows follow one another, and each block covers them all. All must have been made with this `state`.
    An `offset` is one more term, which never moves.
    """

    cdef ChainState state
    cdef Likelihood likelihood
    cdef ObjectList blocks
    cdef Py_ssize_t thin, n_terms
    cdef bint settled
    cdef double[:, ::1] terms  # a row for each block, and one for any offset
    cdef double[::1] included, total  # each term's weight in their sum, 0 or 1, and that sum

    def __init__(self, ChainState state, baselines, blocks, Py_ssize_t thin, offset=None):
        cdef Py_ssize_t index
        cdef PredictorBlock block
        self.state, self.thin = state, thin
        self.likelihood, self.blocks = Likelihood(baselines), ObjectList(blocks, PredictorBlock)
        self.included = np.ones(self.blocks.size + (offset is not None))
        self.terms, self.total = aligned(len(self.included), self.likelihood.n_rows), aligned(self.likelihood.n_rows)
        if offset is not None:
            np.asarray(self.terms)[self.blocks.size, :len(offset)] = offset
            self.n_terms = 1
        for index, block in enumerate(self.blocks.objects):
            if block.n_rows != self.likelihood.n_rows:
                raise ValueError(f"A block has {block.n_rows} padded rows, and the baselines {self.likelihood.n_rows}.")
            block.meet(self.blocks.objects)
            self.write_term(index)
            self.n_terms += not block.empty
        if self.n_terms:
            self.likelihood.set_log_risk(self.sum_terms())

    def advance(self, Py_ssize_t n_iterations):
        """Run on. How the iterations are split over calls does not change the draws."""
        with nogil:
            for _ in range(n_iterations):
                if self.state.iteration == self.state.n_warmup:
                    self.state.warming_up = False
                    with gil:
                        self.state.reset_counts()
                if not self.skips():
                    self.iterate()
                self.state.iteration += 1
                if not self.state.warming_up and (self.state.iteration - self.state.n_warmup) % self.thin == 0:
                    self.record()

    cdef bint skips(self) noexcept nogil:
        """A chain whose parts have all settled leaves out the middle of its warm-up."""
        cdef Py_ssize_t index, iteration = self.state.iteration, n_warmup = self.state.n_warmup
        if iteration == max(SKIP_FROM * n_warmup // 10 + 1, LEAST_BEFORE_SKIP):
            self.settled = True
            for index in range(self.blocks.size):
                self.settled &= (<PredictorBlock>self.blocks.items[index]).has_settled()
            for index in range(self.likelihood.baselines.size):
                self.settled &= (<BaselineSampler>self.likelihood.baselines.items[index]).settles_soon
        return self.settled and 10 * iteration < SKIP_TO * n_warmup

    cdef int iterate(self) except -1 nogil:
        cdef Py_ssize_t index
        if self.state.iteration == 0 and self.blocks.size:  # or they would move against a baseline of any level
            self.likelihood.update_baselines()
        if self.n_terms:
            self.likelihood.changed = self.likelihood.prepare() or self.n_terms > 1
        for index in range(self.blocks.size):
            self.update_block(<PredictorBlock>self.blocks.items[index], index)
        return self.likelihood.update_baselines()

    cdef int update_block(self, PredictorBlock block, Py_ssize_t index) except -1 nogil:
        cdef Py_ssize_t other
        cdef bint among_others = self.n_terms > 1 and not block.empty
        if among_others:
            self.included[index] = 0
            self.likelihood.offset = self.sum_terms()
            self.included[index] = 1
        if self.state.iteration == 0:
            block.disperse(self.likelihood)
        block.update(self.likelihood)
        for other in range(self.blocks.size if among_others else 0):
            if other == index or block.moves_others:
                self.write_term(other)
        return 0

    cdef int write_term(self, Py_ssize_t index) except -1 nogil:
        if (<PredictorBlock>self.blocks.items[index]).empty:
            return 0
        return (<PredictorBlock>self.blocks.items[index]).write_term(&self.terms[index, 0])

    cdef const double* sum_terms(self) noexcept nogil:
        cdef Py_ssize_t n = self.likelihood.n_rows
        vector.combine(&self.terms[0, 0], n, &self.included[0], self.included.shape[0], &self.total[0], n)
        return &self.total[0]

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.blocks.size):
            (<PredictorBlock>self.blocks.items[index]).record()
        for index in range(self.likelihood.baselines.size):
            (<BaselineSampler>self.likelihood.baselines.items[index]).record()
        return 0
