"""The trees of one chain, and their moves under a Poisson likelihood.

The rows of one pattern (layout.py) reach the same leaves. Pattern c has the
likelihood F^events[c] exp(-F exposures[c]), where F is the product of its leaves' factors. A leaf's gamma prior is
conjugate to that, so the shape of a tree moves with its leaves integrated out (leaf_prior.pxi).

A *twig* is a split whose two children are leaves. To *grow* is to turn a leaf into a twig, and to *prune* is the
reverse.
"""

# A cut point is proposed uniformly with this chance, and otherwise by how well it divides the rows.
cdef double UNIFORM_CUT_CHANCE = 0.05
# The move of a twig tries to prune it with this chance, and otherwise tries another cut point.
cdef double PRUNE_CHANCE = 0.5


@cython.final
cdef class Forest:
    """A sum of trees, which starts with a single leaf of value zero in each tree."""

    cdef bitgen_t* rng
    cdef Py_ssize_t n_trees, n_patterns
    # The trees, and then the copies that `save` makes of them.
    cdef Tree* trees
    cdef LeafPrior leaf_prior
    cdef ColumnChoice columns
    # For each place: the prior odds of a twig against a leaf, whatever the twig's column and cut point.
    cdef const double[::1] odds_of_twig
    # Each pattern's bin in each column, as an array (columns, patterns), and each column's number of bins.
    cdef const uint8_t[:, ::1] bins
    cdef const Py_ssize_t[::1] n_bins
    # The caller sets each pattern's events and exposure. The moves keep its F, in `factors`, up to date.
    cdef double[::1] events, exposures, factors
    # The place of each pattern's leaf in the moving tree, before and after its moves.
    cdef uint8_t[::1] old_leaves, new_leaves
    # The totals in each leaf of the moving tree and each bin of the chosen column. The exposures include the factors of
    # the other trees.
    cdef Totals[N_PLACES][MOST_BINS] histogram
    # For the node that is being moved: the totals up to and including each bin, and the chance to propose each cut.
    cdef Totals[MOST_BINS] running
    cdef double[MOST_BINS] cut_chances
    cdef Acceptance grow_moves, prune_moves, cut_moves

    def __init__(self, ChainState state, prior, layout):
        """Set up the trees of the `ForestPrior`, for the patterns of the `ForestLayout`."""
        cdef Py_ssize_t index, place, capacity = 0
        if max(prior.n_bins) > MOST_BINS or len(prior.odds_of_twig) != N_INNER_PLACES:
            raise ValueError(f"A forest has room for {MOST_BINS} bins in a column, and for a depth of {MOST_DEPTH}.")
        self.rng = state.rng
        self.n_trees, self.n_patterns = prior.n_trees, layout.bins.shape[1]
        self.columns = ColumnChoice(state, prior.column_shares, prior.concentration)
        self.odds_of_twig = prior.odds_of_twig
        self.bins, self.n_bins = layout.bins, prior.n_bins
        self.events, self.exposures, self.factors = np.ones((3, self.n_patterns))
        self.old_leaves, self.new_leaves = np.zeros((2, self.n_patterns), np.uint8)
        self.grow_moves, self.prune_moves, self.cut_moves = [
            state.acceptance(move) for move in ("grow a tree", "prune a tree", "cut point")
        ]
        reserve(<void**>&self.trees, &capacity, 2 * self.n_trees, sizeof(Tree))
        memset(self.trees, 0, self.n_trees * sizeof(Tree))
        for index in range(self.n_trees):
            for place in range(N_PLACES):
                self.trees[index].column[place] = ABSENT if place else LEAF

    def __dealloc__(self):
        free(self.trees)

    cdef void move_tree(self, Py_ssize_t index) noexcept nogil:
        """Move one tree given the others: choose a column, change the tree's shape in that column, and draw its leaves.

        Each leaf may be split on the column, and each twig that uses it may be pruned or get another cut point. One
        pass over the patterns serves all these moves. They visit the places forward or backward at random, which makes
        their sequence reversible.
        """
        cdef Tree* tree = &self.trees[index]
        cdef Py_ssize_t step, place
        cdef double[N_PLACES] undo
        cdef bint backward = uniform(self.rng) < 0.5, changed = False
        self.columns.count(tree, -1)
        cdef Py_ssize_t column = self.columns.choose(tree)
        find_leaves(tree, self.bins, &self.old_leaves[0])
        self.fill_histogram(tree, column, undo)
        for step in range(N_INNER_PLACES):
            place = N_INNER_PLACES - 1 - step if backward else step
            if tree.column[place] == LEAF:
                changed |= self.try_to_grow(tree, place, column)
            elif tree.column[place] == column and has_two_leaves(tree, place):
                changed |= self.move_twig(tree, place, column)
        self.columns.count(tree, 1)
        if changed:
            find_leaves(tree, self.bins, &self.new_leaves[0])
        self.draw_leaves(tree, column, undo, &self.new_leaves[0] if changed else &self.old_leaves[0])

    cdef void fill_histogram(self, const Tree* tree, Py_ssize_t column, double* undo) noexcept nogil:
        """Set the `histogram` of the tree's leaves in this column, and write one over each leaf's factor to `undo`."""
        cdef Py_ssize_t place, pattern
        cdef Totals* totals
        cdef const uint8_t* bins = &self.bins[column, 0]
        cdef const uint8_t* leaves = &self.old_leaves[0]
        cdef const double* events = &self.events[0]
        cdef const double* exposures = &self.exposures[0]
        cdef const double* factors = &self.factors[0]
        cdef double pattern_events, pattern_exposure
        for place in range(N_PLACES):
            if tree.column[place] == LEAF:
                memset(self.histogram[place], 0, self.n_bins[column] * sizeof(Totals))
                undo[place] = exp(-tree.value[place])
        for pattern in range(self.n_patterns):
            totals = &self.histogram[leaves[pattern]][bins[pattern]]
            pattern_events = events[pattern]
            pattern_exposure = exposures[pattern] * factors[pattern] * undo[leaves[pattern]]
            totals.events += pattern_events
            totals.exposure += pattern_exposure

    cdef bint try_to_grow(self, Tree* tree, Py_ssize_t place, Py_ssize_t column) noexcept nogil:
        """Try to turn the leaf at `place` into a twig on this column, and return whether that happened.

        Proposal: a cut point drawn by `cut_chances`.
        Ratio: see `log_ratio_of_growth`.
        """
        self.weigh_cuts(place, column)
        cdef Py_ssize_t cut_point = self.propose_cut(column)
        if not self.grow_moves.count(accept(self.rng, self.log_ratio_of_growth(place, column, cut_point))):
            return False
        self.split(tree, place, column, cut_point)
        self.columns.add_splits(1)
        return True

    cdef bint move_twig(self, Tree* tree, Py_ssize_t place, Py_ssize_t column) noexcept nogil:
        """Try to prune the twig at `place`, or to give it another cut point. Return whether it changed.

        Proposal: the leaf, or a cut point drawn by `cut_chances`.
        Ratio: one over the ratio for growing the present twig, times any ratio for growing the proposed one.
        """
        cdef Py_ssize_t index, cut_point = tree.cut_point[place], first = 2 * place + 1, second = 2 * place + 2
        for index in range(self.n_bins[column]):
            self.histogram[place][index] = self.histogram[first if index <= cut_point else second][index]
        self.weigh_cuts(place, column)
        self.columns.add_splits(-1)
        cdef double log_ratio = -self.log_ratio_of_growth(place, column, cut_point)
        if uniform(self.rng) < PRUNE_CHANCE:
            if self.prune_moves.count(accept(self.rng, log_ratio)):
                tree.column[place], tree.column[first], tree.column[second] = LEAF, ABSENT, ABSENT
                return True
        else:
            cut_point = self.propose_cut(column)
            log_ratio += self.log_ratio_of_growth(place, column, cut_point)
            if not self.cut_moves.count(accept(self.rng, log_ratio)):
                cut_point = tree.cut_point[place]
        self.columns.add_splits(1)
        if cut_point == tree.cut_point[place]:
            return False
        self.split(tree, place, column, cut_point)
        return True

    cdef double log_ratio_of_growth(self, Py_ssize_t place, Py_ssize_t column, Py_ssize_t cut_point) noexcept nogil:
        """Return the log Metropolis ratio for turning the leaf at `place` into a twig, after `weigh_cuts`.

        The ratio is that of the marginal likelihoods, times the prior odds of the twig, times the chance of proposing
        to prune it over that of proposing its cut point. The prior makes all of a column's cut points equally likely.
        """
        cdef Py_ssize_t n_cuts = self.n_bins[column] - 1
        cdef Totals whole = self.running[n_cuts], below = self.running[cut_point]
        cdef Totals above = Totals(whole.events - below.events, whole.exposure - below.exposure)
        cdef double odds = self.odds_of_twig[place] * self.columns.odds_of_another_split() / n_cuts
        return (
            log_marginal(&self.leaf_prior, below) + log_marginal(&self.leaf_prior, above)
            - log_marginal(&self.leaf_prior, whole) + log(odds * PRUNE_CHANCE / self.cut_chances[cut_point])
        )

    cdef void weigh_cuts(self, Py_ssize_t place, Py_ssize_t column) noexcept nogil:
        """Set `running` and `cut_chances` for the rows of the node at `place`.

        The chances follow a normal approximation of the two leaves' marginal likelihoods, which needs no logarithms.
        """
        cdef Py_ssize_t cut, n_cuts = self.n_bins[column] - 1
        cdef Totals whole = Totals(0, 0), below
        cdef double score, precision, other_score, other_precision, top = 0, total = 0
        cdef double[MOST_BINS] precisions
        for cut in range(n_cuts + 1):
            whole.events += self.histogram[place][cut].events
            whole.exposure += self.histogram[place][cut].exposure
            self.running[cut] = whole
        for cut in range(n_cuts):
            below = self.running[cut]
            score = below.events - below.exposure
            precision = self.leaf_prior.rate + (below.events + below.exposure) / 2
            other_score = whole.events - whole.exposure - score
            other_precision = 2 * self.leaf_prior.rate + (whole.events + whole.exposure) / 2 - precision
            self.cut_chances[cut] = (score * score / precision + other_score * other_score / other_precision) / 2
            precisions[cut] = precision * other_precision
        for cut in range(n_cuts):
            top = max(top, self.cut_chances[cut])
        for cut in range(n_cuts):
            self.cut_chances[cut] -= top
        vector.exp(self.cut_chances, self.cut_chances, n_cuts)
        for cut in range(n_cuts):
            self.cut_chances[cut] /= sqrt(precisions[cut])
            total += self.cut_chances[cut]
        for cut in range(n_cuts):
            self.cut_chances[cut] *= (1 - UNIFORM_CUT_CHANCE) / total
            self.cut_chances[cut] += UNIFORM_CUT_CHANCE / n_cuts

    cdef Py_ssize_t propose_cut(self, Py_ssize_t column) noexcept nogil:
        """Return a cut point of the column, drawn by `cut_chances`."""
        cdef Py_ssize_t cut_point = 0
        cdef double remainder = uniform(self.rng) - self.cut_chances[0]
        while remainder > 0 and cut_point < self.n_bins[column] - 2:
            cut_point += 1
            remainder -= self.cut_chances[cut_point]
        return cut_point

    cdef void split(self, Tree* tree, Py_ssize_t place, Py_ssize_t column, Py_ssize_t cut_point) noexcept nogil:
        """Make the node at `place` a twig, and divide its histogram between its two leaves."""
        cdef Py_ssize_t index, first = 2 * place + 1, second = 2 * place + 2
        tree.column[place], tree.cut_point[place] = column, cut_point
        tree.column[first] = tree.column[second] = LEAF
        for index in range(self.n_bins[column]):
            self.histogram[first][index] = self.histogram[second][index] = Totals(0, 0)
            self.histogram[first if index <= cut_point else second][index] = self.histogram[place][index]

    cdef void draw_leaves(
        self, Tree* tree, Py_ssize_t column, const double* undo, const uint8_t* leaves
    ) noexcept nogil:
        """Draw each leaf's factor from its gamma conditional, and put it into `factors` in place of the old one."""
        cdef Py_ssize_t place, index, pattern
        cdef double shape, rate
        cdef double[N_PLACES] drawn
        cdef double* factors = &self.factors[0]
        cdef const uint8_t* old_leaves = &self.old_leaves[0]
        for place in range(N_PLACES):
            if tree.column[place] == LEAF:
                shape, rate = self.leaf_prior.shape, self.leaf_prior.rate
                for index in range(self.n_bins[column]):
                    shape += self.histogram[place][index].events
                    rate += self.histogram[place][index].exposure
                drawn[place] = gamma(self.rng, shape) / rate
                tree.value[place] = log(drawn[place])
        for pattern in range(self.n_patterns):
            factors[pattern] *= undo[old_leaves[pattern]] * drawn[leaves[pattern]]

    cdef void write_sum(self, double* term) noexcept nogil:
        """Write the sum of the trees in each pattern."""
        cdef Py_ssize_t index, pattern
        memset(term, 0, self.n_patterns * sizeof(double))
        for index in range(self.n_trees):
            find_leaves(&self.trees[index], self.bins, &self.old_leaves[0])
            for pattern in range(self.n_patterns):
                term[pattern] += self.trees[index].value[self.old_leaves[pattern]]

    cdef void save(self, Py_ssize_t index) noexcept nogil:
        """Copy one tree, so that `restore` can go back to it."""
        self.trees[self.n_trees + index] = self.trees[index]

    cdef void restore(self, Py_ssize_t index) noexcept nogil:
        """Set one tree back to what it was at its last `save`. The caller must put `factors` right."""
        self.columns.count(&self.trees[index], -1)
        self.trees[index] = self.trees[self.n_trees + index]
        self.columns.count(&self.trees[index], 1)

    cdef LeafSums leaf_sums(self, double stretch) noexcept nogil:
        """Return the sums that the leaves' prior needs, as they would be with each value multiplied by `stretch`."""
        cdef Py_ssize_t index, place
        cdef LeafSums sums = LeafSums(0, 0, 0)
        for index in range(self.n_trees):
            for place in range(N_PLACES):
                if self.trees[index].column[place] == LEAF:
                    sums.count += 1
                    sums.values += stretch * self.trees[index].value[place]
                    sums.expm1_of_values += expm1(stretch * self.trees[index].value[place])
        return sums

    cdef void stretch_leaves(self, double stretch) noexcept nogil:
        """Multiply every leaf's value by `stretch`. The caller must put `factors` right."""
        cdef Py_ssize_t index, place
        for index in range(self.n_trees):
            for place in range(N_PLACES):
                if self.trees[index].column[place] == LEAF:
                    self.trees[index].value[place] *= stretch
