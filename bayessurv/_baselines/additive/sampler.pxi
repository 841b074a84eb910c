"""The MCMC sampler of MonotoneAalen, which schedules all the moves.

A row's hazard is a sum of terms. Each term is a path, a step function of time, multiplied by the row's non-negative
loading on that term. The sampler allocates each event to one term as its cause. Given the allocation, each path is an
ordinary step hazard for the events allocated to it. A sweep (../step/sweep.pxi) visits the paths in turn, and moves the
jumps and the heights of each.

Allocation alone passes hazard between correlated terms only slowly. So a round of the sampler first moves the terms
against each other with the events unallocated (moves.pxi), then allocates the events, and then sweeps over the paths.
With many events, most of the work is done instead by surrogate transitions (surrogate.pxi): runs of moves under a cheap
approximate likelihood, which the true likelihood then accepts or rejects.
"""

# A round has at most this many share moves, which scale one group of terms up and another down. More would cost as much
# time as they save by better mixing.
cdef Py_ssize_t MOST_SHARE_MOVES = 3
# Before each share move come this many proposals that two terms swap paths. More would not repay their time either.
cdef Py_ssize_t SWAPS_PER_SHARE_MOVE = 4
# A round has 1 + events // EVENTS_PER_SWEEP sweeps. With n events a move of a path costs O(log n) and an allocation
# O(n), so larger data can afford more sweeps.
cdef Py_ssize_t EVENTS_PER_SWEEP = 1000
# A round has at most this many sweeps.
cdef Py_ssize_t MOST_SWEEPS = 40
# Each time a sweep visits a path, it makes at least this many moves that add, remove or shift a jump.
cdef Py_ssize_t LEAST_MOVES = 4
# A visit makes SHARED_MOVES // (the number of terms) moves of jumps on top of LEAST_MOVES.
cdef Py_ssize_t SHARED_MOVES = 16
# A visit also makes this many more moves of jumps for each jump that a path had on average in warm-up.
cdef double MOVES_PER_JUMP = 0.3
# An iteration has one round in warm-up. Afterwards it has this many, since one round changes the state too little for
# the next draw to be nearly independent.
cdef Py_ssize_t ROUNDS = 3
# Identical rows are merged into one distinct row.
# This replaces ROUNDS if there are censoring intervals, or if at least EVENTS_PER_SWEEP distinct rows have events.
cdef Py_ssize_t FEWER_ROUNDS = 2
# Surrogate transitions are used only if all times are exact, and at least this many distinct rows have events.
LEAST_EVENTS_FOR_SURROGATE = 4000
# Surrogate transitions are not used with more terms than this.
MOST_TERMS_FOR_SURROGATE = 64
# Where they are used, each iteration has this many surrogate transitions.
cdef Py_ssize_t SURROGATE_TRANSITIONS = 2
# With surrogate transitions, a round has this many sweeps.
cdef Py_ssize_t SWEEPS_WITH_SURROGATE = 3
# With surrogate transitions, each of the first FIRST_ITERATIONS iterations has one round. After that, every second
# iteration has one round, and the others have none.
cdef Py_ssize_t FIRST_ITERATIONS = 40


cdef class AdditiveSampler(BaselineSampler):
    """Samples the paths of all terms of an additive hazard.

    The covariates enter through the loadings, and there are no relative risks. So the chain has no other parameters to
    move, and this class does not define the likelihood of relative risks that other baseline samplers offer.
    """

    cdef StepSweep sweep
    cdef TermMoves terms
    # Chooses which terms to move against which.
    cdef TermSelection selection
    cdef Acceptance swaps
    # None if surrogate transitions are not used.
    cdef SurrogateMoves surrogate
    cdef Py_ssize_t n_rounds, n_share_moves, n_sweeps
    # The remaining attributes serve events that are known only by a censoring interval, and are unset if all times are
    # exact. `imputation` imputes each such event by drawing its cell: a stretch of time in which the rows at risk do
    # not change.
    cdef Imputation imputation
    # Moves of a path on the likelihood of the censoring intervals, with the imputed cells integrated out.
    cdef MarginalMoves marginal_moves
    # An array (terms, cells) of the sums of the loadings over the rows at risk. A row with a censoring interval counts
    # only up to the interval's lower bound.
    cdef double[:, ::1] observed_at_risk
    # Work space for the integral of one path over each cell.
    cdef double[::1] increments

    def __init__(self, ChainState state, sets, const double[:, ::1] loadings, *, double a0, b0, a, double c, d, knots):
        """Start a chain on the risk sets `sets`, where `loadings` is an array (terms, rows).

        A term's path starts at a height Ga(a0, b0[term]), where Ga(shape, rate) is the gamma distribution. Its jumps
        come at the rate d exp(-c t), and each multiplies the height by a Ga(a, a) factor. `knots` may list times, and
        equally many jumps are then expected from each knot to the next.
        """
        cdef StepPath path
        BaselineSampler.__init__(self, state, sets)
        # The argument 0 says that the paths need not be monotone: a jump may go up or down.
        prior = StepPrior(state, d, c, knots, a, 0, a0, sets.edges.max())
        paths = []
        for term in range(len(b0)):
            path = StepPath(state, prior, self.sums, b0[term], sets)
            path.imputed = counts_for(sets, state.rng)
            path.set_risks(&loadings[term, 0])
            # So that chains start apart, each path starts flat at exp(U) a0 / b0, with U uniform on (-1.5, 1.5).
            path.scale_from(0, factor_from_log(log(a0 / b0[term]) + 3 * (uniform(state.rng) - 0.5)))
            paths.append(path)
        self.sweep = StepSweep(state, prior, paths)
        if sets.intervals is not None:
            self.imputation = Imputation(sets.intervals, self.sums.n_cells, len(paths))
            self.imputation.loadings = np.ascontiguousarray(np.asarray(loadings).T[sets.intervals.rows])
            self.observed_at_risk = np.array([path.at_risk for path in paths])
            self.marginal_moves = MarginalMoves(state, self.imputation)
            self.increments = np.zeros(self.sums.n_cells)
        self.terms = TermMoves(self.sweep, sets, np.asarray(loadings), self.imputation)
        self.selection = TermSelection(len(paths))
        self.swaps = state.acceptance("swap")
        # A batch is a set of events that are assigned to terms together. With exact times, each distinct row that has
        # events is one batch.
        self.n_rounds = ROUNDS if self.imputation is None and self.terms.n_batches < EVENTS_PER_SWEEP else FEWER_ROUNDS
        self.n_share_moves = min(MOST_SHARE_MOVES, len(paths) - 1) if self.terms.n_batches > 0 else 0
        self.n_sweeps = min(1 + self.terms.n_events // EVENTS_PER_SWEEP, MOST_SWEEPS)
        # `jumps_at_unit_rate` is zero if the prior allows no jump within the follow-up.
        if (
            self.imputation is None and self.terms.n_batches >= LEAST_EVENTS_FOR_SURROGATE and prior.jumps_at_unit_rate
            and 1 < len(paths) <= MOST_TERMS_FOR_SURROGATE
        ):
            self.surrogate = SurrogateMoves(self.sweep, self.terms)
            self.n_sweeps = SWEEPS_WITH_SURROGATE

    def draws(self):
        return self.sweep.draws()

    cdef int update(self, Risks risks) except -1 nogil:
        """Run one iteration of the chain. The relative risks are ignored, since this model has none."""
        cdef Py_ssize_t n_rounds = 1 if self.state.warming_up else self.n_rounds
        if self.surrogate is not None:
            self.surrogate.run(SURROGATE_TRANSITIONS)
            n_rounds = 1 if self.state.iteration < FIRST_ITERATIONS or self.state.iteration % 2 == 1 else 0
        for _ in range(n_rounds):
            self.run_round()
        return 0

    cdef int run_round(self) except -1 nogil:
        """Move the terms against each other, allocate the events to terms, and then sweep over the paths."""
        cdef double stretch
        if self.imputation is not None:
            self.impute()
        self.terms.compute_hazards()
        for _ in range(self.n_share_moves):
            for _ in range(SWAPS_PER_SHARE_MOVE):
                # When two terms swap paths, the terms that are correlated with them are rescaled, by an amount that
                # warm-up estimated. That estimate is rough, so each proposal uses 0.5 to 1.5 times as much.
                stretch = 0.5 + uniform(self.state.rng)
                self.swaps.count(self.terms.swap(self.selection.choose(self.state.rng), stretch))
            self.terms.move_share(self.selection.choose(self.state.rng).groups)
        self.terms.allocate()
        if self.state.warming_up:
            self.selection.observe(self.state.rng, self.sweep)
        for _ in range(self.n_sweeps):
            self.sweep.run(LEAST_MOVES + SHARED_MOVES // self.terms.n_terms, MOVES_PER_JUMP)
        return 0

    cdef int impute(self) except -1 nogil:
        """Move each path with the imputed cells integrated out, and then draw those cells anew.

        The imputed cells change how long rows are at risk, so each path's exposures (times at risk, multiplied by the
        loadings) are then recomputed.
        """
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
