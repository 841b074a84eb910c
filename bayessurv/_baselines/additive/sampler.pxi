"""The baseline sampler of MonotoneAalen.

Each event is allocated to one term of the hazard; given that, every term is a path as in JumpHazard.
Allocation alone moves level between correlated terms slowly, so first they exchange it directly.
"""

cdef Py_ssize_t MOST_SHARE_MOVES = 3, SWAPS_A_SHARE_MOVE = 4  # in a round; more cost as much as they gain
# A path's move costs O(log n) and an allocation O(n), so larger data afford more sweeps.
cdef Py_ssize_t EVENTS_A_SWEEP = 1000, MOST_SWEEPS = 40
cdef Py_ssize_t LEAST_MOVES = 4, SHARED_MOVES = 16  # in a visit to a path; the terms divide the second among them
cdef double MOVES_A_JUMP = 0.3
cdef Py_ssize_t ROUNDS = 3, FEWER_ROUNDS = 2  # for a kept draw, since successive ones are far from independent
# With many exact events, surrogate transitions do most of the work, and only every other iteration has a round.
LEAST_EVENTS_FOR_SURROGATE, MOST_TERMS_FOR_SURROGATE = 4000, 64
cdef Py_ssize_t SURROGATE_TRANSITIONS = 2, SWEEPS_WITH_SURROGATE = 3, FIRST_ITERATIONS = 40


cdef class AdditiveSampler(BaselineSampler):
    """The covariates are inside this baseline. It takes no predictor blocks, and so has no likelihood of risks."""

    cdef StepSweep sweep
    cdef TermMoves terms
    cdef TermSelection selection
    cdef Acceptance swaps
    cdef SurrogateMoves surrogate  # or None
    cdef Py_ssize_t n_rounds, n_share_moves, n_sweeps
    cdef Imputation imputation  # or None
    cdef MarginalMoves marginal_moves
    cdef double[:, ::1] observed_at_risk  # (terms, cells), with each row up to its lower bound
    cdef double[::1] increments

    def __init__(self, ChainState state, sets, const double[:, ::1] loadings, *, double a0, b0, a, double c, d, knots):
        """`loadings` holds z, a term a row; `b0` has one rate for each term."""
        cdef StepPath path
        BaselineSampler.__init__(self, state, sets)
        prior, paths = StepPrior(state, d, c, knots, a, 0, a0, sets.edges.max()), []
        for term in range(len(b0)):
            path = StepPath(state, prior, self.sums, b0[term], sets)
            path.imputed = counts_for(sets, state.rng)
            path.set_risks(&loadings[term, 0])
            path.scale_from(0, factor_of(log(a0 / b0[term]) + 3 * (uniform(state.rng) - 0.5)))  # chains start apart
            paths.append(path)
        self.sweep = StepSweep(state, prior, paths)
        if sets.intervals is not None:
            self.imputation = Imputation(sets.intervals, self.sums.n_cells, len(paths))
            self.imputation.loadings = np.ascontiguousarray(np.asarray(loadings).T[sets.intervals.rows])
            self.observed_at_risk = np.array([path.at_risk for path in paths])
            self.marginal_moves = MarginalMoves(state, self.imputation)
            self.increments = np.zeros(self.sums.n_cells)
        self.terms = TermMoves(self.sweep, sets, np.asarray(loadings), self.imputation)
        self.selection, self.swaps = TermSelection(len(paths)), state.acceptance("swap")
        self.n_rounds = ROUNDS if self.imputation is None and self.terms.n_batches < EVENTS_A_SWEEP else FEWER_ROUNDS
        self.n_share_moves = min(MOST_SHARE_MOVES, len(paths) - 1) * (self.terms.n_batches > 0)
        self.n_sweeps = min(1 + self.terms.n_events // EVENTS_A_SWEEP, MOST_SWEEPS)
        if (
            self.imputation is None and self.terms.n_batches >= LEAST_EVENTS_FOR_SURROGATE and prior.unit_jumps
            and 1 < len(paths) <= MOST_TERMS_FOR_SURROGATE
        ):
            self.surrogate, self.n_sweeps = SurrogateMoves(self.sweep, self.terms), SWEEPS_WITH_SURROGATE

    def draws(self):
        return self.sweep.draws()

    cdef int update(self, Risks risks) except -1 nogil:
        cdef Py_ssize_t n_rounds = 1 if self.state.warming_up else self.n_rounds
        if self.surrogate is not None:
            self.surrogate.run(SURROGATE_TRANSITIONS)
            n_rounds = self.state.iteration < FIRST_ITERATIONS or self.state.iteration % 2
        for _ in range(n_rounds):
            self.run_round()
        return 0

    cdef int run_round(self) except -1 nogil:
        cdef double stretch
        if self.imputation is not None:
            self.impute()
        self.terms.compute_hazards()
        for _ in range(self.n_share_moves):
            for _ in range(SWAPS_A_SHARE_MOVE):
                stretch = 0.5 + uniform(self.state.rng)
                self.swaps.count(self.terms.swap(self.selection.choose(self.state.rng), stretch))
            self.terms.move_share(self.selection.choose(self.state.rng).groups)
        self.terms.allocate()
        if self.state.warming_up:
            self.selection.observe(self.state.rng, self.sweep)
        for _ in range(self.n_sweeps):
            self.sweep.run(LEAST_MOVES + SHARED_MOVES // self.terms.n_terms, MOVES_A_JUMP)
        return 0

    cdef int impute(self) except -1 nogil:
        cdef Py_ssize_t term
        for term in range(self.terms.n_terms):
            (<StepPath>self.terms.path(term)).write_increments(&self.increments[0])
            self.imputation.set_increments(term, &self.increments[0])
        for term in range(self.terms.n_terms):
            self.marginal_moves.run(<StepPath>self.terms.path(term), term, &self.observed_at_risk[term, 0])
        self.imputation.draw(self.state.rng)
        for term in range(self.terms.n_terms):
            self.imputation.at_risk(
                term, &self.observed_at_risk[term, 0], &(<StepPath>self.terms.path(term)).at_risk[0]
            )
            (<StepPath>self.terms.path(term)).find_exposures()
        return 0

    cdef int record(self) except -1 nogil:
        return self.sweep.record()
