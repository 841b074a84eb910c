"""The prior of the columns on which a forest splits, and the choice of a column for one tree's moves.

The columns' probabilities have a Dirichlet prior, so that a forest tends to reuse a few columns (Linero 2018). They are
integrated out: given the other splits, a split has the column j with a chance in proportion to the number of those
splits on j, plus j's Dirichlet parameter.
"""

# A tree that has splits takes one of their columns for its moves with this chance. A split can be changed or pruned
# only when its column is chosen.
cdef double CHANCE_OF_USED_COLUMN = 0.5


@cython.final
cdef class ColumnChoice:
    """The numbers of a forest's splits on each column, and the column that has been chosen for one tree."""

    cdef bitgen_t* rng
    # The columns' prior mean probabilities, and their running sums. `concentration` times the former gives the
    # Dirichlet parameters.
    cdef const double[::1] shares, running_shares
    cdef double concentration
    # The number of splits on each column, and on all columns, in the trees that are counted.
    cdef Py_ssize_t[::1] counts
    cdef Py_ssize_t n_splits
    # The column from the last call of `choose`, and its chance in `draw_column`.
    cdef Py_ssize_t column
    cdef double chance_of_draw
    # The number of the moving tree's splits on that column, and on all columns. `counts` leaves that tree out.
    cdef Py_ssize_t tree_count, tree_splits

    def __init__(self, ChainState state, shares, double concentration):
        self.rng = state.rng
        self.shares, self.running_shares, self.concentration = shares, np.cumsum(shares), concentration
        self.counts = np.zeros(len(shares), np.intp)

    cdef void count(self, const Tree* tree, Py_ssize_t sign) noexcept nogil:
        """Add the tree's splits to the counts if `sign` is 1, and take them off if it is -1."""
        cdef Py_ssize_t place
        for place in range(N_INNER_PLACES):
            if tree.column[place] >= 0:
                self.counts[tree.column[place]] += sign
                self.n_splits += sign

    cdef Py_ssize_t choose(self, const Tree* tree) noexcept nogil:
        """Choose the column for the moves of a tree, which must not be in the counts, and return its index."""
        cdef Py_ssize_t place
        cdef int[N_INNER_PLACES] used
        self.tree_splits = self.tree_count = 0
        for place in range(N_INNER_PLACES):
            if tree.column[place] >= 0:
                used[self.tree_splits] = tree.column[place]
                self.tree_splits += 1
        if self.tree_splits and uniform(self.rng) < CHANCE_OF_USED_COLUMN:
            self.column = used[pick(self.rng, self.tree_splits)]
        else:
            self.column = self.draw_column()
        for place in range(self.tree_splits):
            self.tree_count += used[place] == self.column
        self.chance_of_draw = (
            (self.counts[self.column] + (self.n_splits + 1) * self.shares[self.column]) / (2 * self.n_splits + 1)
        )
        return self.column

    cdef Py_ssize_t draw_column(self) noexcept nogil:
        """Return the column of a random split of the other trees or, about as often, a column drawn by `shares`."""
        cdef Py_ssize_t column = 0, split = pick(self.rng, 2 * self.n_splits + 1)
        if split >= self.n_splits:
            return count_up_to(&self.running_shares[0], self.shares.shape[0] - 1, uniform(self.rng))
        while split >= self.counts[column]:
            split -= self.counts[column]
            column += 1
        return column

    cdef double chance_of_choice(self, Py_ssize_t extra) noexcept nogil:
        """Return the chance that `choose` gives `column`, if the moving tree had `extra` more splits on it."""
        if not self.tree_splits + extra:
            return self.chance_of_draw
        cdef double used_chance = <double>(self.tree_count + extra) / (self.tree_splits + extra)
        return CHANCE_OF_USED_COLUMN * used_chance + (1 - CHANCE_OF_USED_COLUMN) * self.chance_of_draw

    cdef double odds_of_another_split(self) noexcept nogil:
        """Return the column's part of the Metropolis ratio for giving the moving tree one more split on `column`.

        That is the column's prior chance, times the factor by which the split changes the chance of choosing it.
        """
        cdef double weight = self.concentration * self.shares[self.column] + self.counts[self.column] + self.tree_count
        cdef double prior_chance = weight / (self.concentration + self.n_splits + self.tree_splits)
        return prior_chance * self.chance_of_choice(1) / self.chance_of_choice(0)

    cdef inline void add_splits(self, Py_ssize_t n) noexcept nogil:
        """Note that the moving tree has gained n splits on `column`. A negative n is a loss."""
        self.tree_count += n
        self.tree_splits += n
