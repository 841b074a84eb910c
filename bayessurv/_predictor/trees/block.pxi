"""The block of a forest: the part of the sampler that moves a sum of trees and its scale.

The trees move in *batches*. Within a batch a Poisson surrogate (poisson_surrogate.pxi) stands in for the likelihood, so
that a tree costs only a pass over the patterns of layout.py. The true likelihood then
accepts or rejects the whole batch. Where the surrogate is poor, warm-up makes the batches smaller, down to one tree.
"""

# Warm-up steers the batches' size, and the step of the log scale's random walk, toward these rates of acceptance. The
# rule is in _mcmc/metropolis.pxd.
cdef StepAdaptation BATCH_ADAPTATION = StepAdaptation(target=0.7, gain=1, delay=5, decay=0.6)
cdef StepAdaptation SCALE_ADAPTATION = StepAdaptation(target=0.44, gain=1, delay=5, decay=0.6)
# The random walk of the log scale starts with steps of this standard deviation, and never takes longer ones than the
# second number.
cdef double FIRST_SCALE_STEP = 0.2
cdef double MOST_SCALE_STEP = 3
# The slice sampler of the log scale steps out by this much.
cdef double SLICE_WIDTH = 0.5
# The scale starts near FIRST_SCALE, with a scatter of DISPERSION in its log, and is not updated in the first HELD_SHARE
# of warm-up. Trees whose scale fell to zero early would take long to notice an interaction.
cdef double HELD_SHARE = 0.2
cdef double FIRST_SCALE = 0.5
cdef double DISPERSION = 0.3
# The sum of the trees is kept up to date by changes, and is computed afresh once it may hold this many rounding errors.
cdef double MOST_ROUNDING_ERRORS = 1e4


cdef double conditional_of_scale(double log_scale, void* block) noexcept nogil:
    """Return the log density of the log scale given the leaves, up to a constant. The block's `leaves` must be set."""
    return (<ForestBlock>block).log_joint_prior(log_scale, (<ForestBlock>block).leaves)


@cython.final
cdef class ForestBlock(PredictorBlock):
    """The moves of one forest in one chain."""

    cdef Forest forest
    cdef PoissonSurrogate surrogate
    cdef Hyperparameter scale
    cdef LeafSums leaves
    cdef Py_ssize_t n_patterns, n_sweeps
    # The index of each row's pattern.
    cdef const int[::1] patterns
    # For each pattern: the sum of the trees, and the proposed sum.
    cdef readonly double[::1] term
    cdef double[::1] proposed_term
    # `Likelihood` leaves out the part event_weights . term of the log-likelihood. The weights are usually the events.
    cdef const double[::1] event_weights
    # A bound on the error of `term`, in units of the rounding error of one sweep. Stretching the term stretches its
    # error too, so in a long chain that error could grow without limit.
    cdef double rounding_errors
    # The whole log-likelihood at the present term.
    cdef double log_likelihood
    # The rough number of trees in a batch, and the standard deviation of a step of the log scale.
    cdef double batch_size, scale_step
    cdef Acceptance batches, scale_moves
    # The kept draws: an entry for each node in the first four, and for each draw in the last two.
    cdef DrawBuffer places, columns, cut_points, values, n_nodes, scales

    def __init__(self, ChainState state, prior, layout):
        PredictorBlock.__init__(self, state, padded(np.atleast_2d(layout.events)).size)
        self.forest = Forest(state, prior, layout)
        self.surrogate = PoissonSurrogate(state, layout)
        self.scale = state.hyperparameter(prior.scale)
        self.set_scale(FIRST_SCALE * exp(DISPERSION * normal(state.rng)))
        self.patterns, self.n_patterns, self.n_sweeps = layout.patterns, self.forest.n_patterns, layout.n_sweeps
        self.term, self.proposed_term = np.zeros((2, self.n_patterns))
        self.event_weights = np.bincount(layout.patterns, layout.event_weights)
        self.batch_size, self.scale_step = prior.n_trees, FIRST_SCALE_STEP
        self.batches, self.scale_moves = state.acceptance("batch of trees"), state.acceptance("tree scale")
        self.places, self.columns, self.cut_points, self.values, self.n_nodes, self.scales = [
            DrawBuffer() for _ in range(6)
        ]

    def draws(self):
        """Return the kept nodes, as `ForestTerm` stores them, and each draw's number of nodes and its scale."""
        return {
            "places": self.places.array().astype(np.uint8),
            "columns": self.columns.array().astype(np.intc),
            "cut_points": self.cut_points.array().astype(np.uint8),
            "values": self.values.array(),
            "n_nodes": self.n_nodes.array().astype(np.intp),
            "scale": self.scales.array(),
        }

    cdef int write_term(self, double* log_risk) except -1 nogil:
        self.write_by_row(&self.term[0], log_risk)
        return 0

    cdef void write_by_row(self, const double* by_pattern, double* by_row) noexcept nogil:
        """Give each row its pattern's value, and then write zeros up to `n_rows`."""
        cdef Py_ssize_t row, n = self.patterns.shape[0]
        cdef const int* patterns = &self.patterns[0]
        for row in range(n):
            by_row[row] = by_pattern[patterns[row]]
        memset(by_row + n, 0, (self.n_rows - n) * sizeof(double))

    cdef int disperse(self, Likelihood likelihood) except -1 nogil:
        """Do nothing. The chains start with different scales, and their first moves grow different trees."""
        return 0

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        """Make a few sweeps, each of which moves every tree once and then the scale."""
        if self.state.warming_up:
            self.surrogate.move_anchor(likelihood.offset, &self.term[0])
        self.surrogate.match(likelihood, &self.forest.events[0])
        self.log_likelihood = likelihood.at_present(False) + self.linear_part(&self.term[0])
        for _ in range(self.n_sweeps):
            self.rounding_errors += 1
            if self.rounding_errors > MOST_ROUNDING_ERRORS:
                self.forest.write_sum(&self.term[0])
                self.rounding_errors = 0
            self.move_trees(likelihood)
            if self.state.iteration >= HELD_SHARE * self.state.n_warmup:
                self.move_scale_with_leaves(likelihood)
                self.leaves = self.forest.leaf_sums(1)
                self.set_scale(
                    slice_positive(self.state.rng, conditional_of_scale, <void*>self, self.scale.value, SLICE_WIDTH)
                )
        return 0

    cdef int move_trees(self, Likelihood likelihood) except -1 nogil:
        """Move all the trees, in batches of nearly equal size, and tune that size if in warm-up."""
        cdef Py_ssize_t batch, n_trees = self.forest.n_trees
        cdef Py_ssize_t n_batches = <Py_ssize_t>(n_trees / self.batch_size + 0.5)
        cdef double size, chances = 0
        for batch in range(n_batches):
            chances += self.move_batch(likelihood, batch * n_trees // n_batches, (batch + 1) * n_trees // n_batches)
        if self.state.warming_up:
            size = adapted_step(&BATCH_ADAPTATION, self.batch_size, chances / n_batches, self.state.iteration)
            self.batch_size = min(max(size, 1), n_trees)
        return 0

    cdef double move_batch(self, Likelihood likelihood, Py_ssize_t first, Py_ssize_t stop) except -1 nogil:
        """Move the trees from `first` up to `stop` with one evaluation of the likelihood. Return the chance of success.

        Proposal: the strata's levels are drawn under the surrogate Q, and then each tree moves given them. The trees go
        forward or backward at random, so the whole sequence is reversible for the posterior under Q.
        Ratio: exp(e' - e), where e is the true log-likelihood less Q, and e' is that difference at the end.
        """
        cdef Py_ssize_t index, pattern
        cdef double* factors = &self.forest.factors[0]
        cdef bint backward = uniform(self.state.rng) < 0.5
        vector.exp(&self.term[0], factors, self.n_patterns)
        cdef double error = self.log_likelihood - self.surrogate_at(&self.term[0], factors)
        self.surrogate.draw_exposures(&self.forest.exposures[0])
        for index in range(first, stop):
            self.forest.save(index)
        for index in range(first, stop):
            self.forest.move_tree(first + stop - 1 - index if backward else index)
        for pattern in range(self.n_patterns):
            self.proposed_term[pattern] = log(factors[pattern])
        cdef double log_likelihood = self.at_proposed_term(likelihood)
        cdef double log_ratio = log_likelihood - self.surrogate_at(&self.proposed_term[0], factors) - error
        if not self.batches.count(self.decide(likelihood, log_likelihood, log_ratio)):
            for index in range(first, stop):
                self.forest.restore(index)
        return acceptance_chance(log_ratio)

    cdef int move_scale_with_leaves(self, Likelihood likelihood) except -1 nogil:
        """Move the scale together with all the leaves, since given so many leaves the scale can hardly move.

        Proposal: a random walk of the log scale. Each leaf's value is multiplied by a stretch, which is about the ratio
        of the new scale to the old one.
        Ratio: the ratio of the posterior densities, times the stretch for each leaf, which is the Jacobian.
        """
        cdef Py_ssize_t pattern
        cdef double log_scale = log(self.scale.value)
        cdef double new_log_scale = log_scale + self.scale_step * normal(self.state.rng)
        cdef LeafPrior new_prior = leaf_prior(exp(new_log_scale), self.forest.n_trees)
        cdef double stretch = sqrt(self.forest.leaf_prior.rate / new_prior.rate)
        cdef LeafSums stretched = self.forest.leaf_sums(stretch)
        for pattern in range(self.n_patterns):
            self.proposed_term[pattern] = stretch * self.term[pattern]
        cdef double log_likelihood = self.at_proposed_term(likelihood)
        cdef double log_ratio = (
            log_likelihood - self.log_likelihood + stretched.count * log(stretch)
            + self.log_joint_prior(new_log_scale, stretched) - self.log_joint_prior(log_scale, self.forest.leaf_sums(1))
        )
        if self.scale_moves.count(self.decide(likelihood, log_likelihood, log_ratio)):
            self.forest.stretch_leaves(stretch)
            self.rounding_errors *= stretch
            self.set_scale(exp(new_log_scale))
        if self.state.warming_up:
            self.scale_step = min(
                adapted_step(&SCALE_ADAPTATION, self.scale_step, acceptance_chance(log_ratio), self.state.iteration),
                MOST_SCALE_STEP,
            )
        return 0

    cdef void set_scale(self, double scale) noexcept nogil:
        self.scale.value = scale
        self.forest.leaf_prior = leaf_prior(scale, self.forest.n_trees)

    cdef double log_joint_prior(self, double log_scale, LeafSums leaves) noexcept nogil:
        """Return the log prior density of the log scale and of the leaves' values, up to a constant."""
        cdef LeafPrior prior = leaf_prior(exp(log_scale), self.forest.n_trees)
        return log_prior(&self.scale, log_scale) + log_density_of_leaves(prior, leaves)

    cdef inline double linear_part(self, const double* term) noexcept nogil:
        """Return the part of the log-likelihood that `Likelihood` leaves out."""
        return vector.dot(&self.event_weights[0], term, self.n_patterns)

    cdef double surrogate_at(self, const double* term, const double* factors) noexcept nogil:
        """Return the surrogate Q at a term, whose exponentials are the `factors`."""
        return vector.dot(&self.forest.events[0], term, self.n_patterns) - self.surrogate.log_totals(factors)

    cdef double at_proposed_term(self, Likelihood likelihood) except? -1 nogil:
        """Return the whole log-likelihood at `proposed_term`."""
        self.write_by_row(&self.proposed_term[0], likelihood.proposal)
        return likelihood.at_proposal(False) + self.linear_part(&self.proposed_term[0])

    cdef bint decide(self, Likelihood likelihood, double log_likelihood, double log_ratio) noexcept nogil:
        """Accept or reject `proposed_term`, which has this log-likelihood, and return whether it became the term."""
        if not likelihood.conclude(accept(self.state.rng, log_ratio)):
            return False
        memcpy(&self.term[0], &self.proposed_term[0], self.n_patterns * sizeof(double))
        self.log_likelihood = log_likelihood
        return True

    cdef int record(self) except -1 nogil:
        """Keep the present trees and scale as a draw."""
        cdef Py_ssize_t index, place, n_before = self.places.size
        cdef const Tree* tree
        for index in range(self.forest.n_trees):
            tree = &self.forest.trees[index]
            for place in range(N_PLACES):
                if tree.column[place] != ABSENT:
                    self.places.append(place)
                    self.columns.append(tree.column[place])
                    self.cut_points.append(0 if tree.column[place] == LEAF else tree.cut_point[place])
                    self.values.append(tree.value[place] if tree.column[place] == LEAF else 0)
        self.n_nodes.append(self.places.size - n_before)
        return self.scales.append(self.scale.value)
