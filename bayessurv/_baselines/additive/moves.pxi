"""Moves that pass hazard between the terms of an additive hazard, and the allocation of each event to one term.

A row's hazard is a sum of terms. Each term is a path, a step function of time, multiplied by the row's non-negative
loading on that term. A piece is the stretch between two jumps of a path, and its level is the path's value there. A
path's first level has the gamma prior Ga(a0, b0), where the code calls a0 `prior.first_shape` and b0 `first_rate`. To
allocate an event is to draw the term that caused it.

A term's weight is the number of events that it is expected to cause, plus b0 * (its first level). A factor s on the
term's whole path then has a conditional density proportional to s^(a0 - 1) exp(-s weight) * (the product of the hazards
at the events).

Events come in batches, whose members share a hazard. First come the exact batches: one for each distinct row with an
exact event time, in order of time. The other batches hold imputed events, which are known only by a censoring interval.
`Imputation` draws the cell of each, a cell being a stretch of time in which the rows at risk do not change.

A `Choice` (term_selection.pxi) names two terms between which to pass hazard, and says how the other terms varied with
those two in warm-up. The `balance` of two weights w and w' is (w - w') / (w + w').
"""

# `move_share` divides a total weight between two groups of terms. It keeps the log odds of the first group's share
# within plus and minus this bound, beyond which the factors on the terms lose precision.
cdef double MOST_LOG_ODDS = 20
# The slice sampler's width in the log odds of a share.
cdef double SLICE_WIDTH = 2

cdef enum:
    # `read_levels` writes this many levels at once.
    RUN_LENGTH = 32


# The conditional of the first group's share of the total weight of two groups of terms, in `TermMoves.move_share`.
cdef struct ShareConditional:
    # The `TermMoves`. Its `work` has the derivative of each batch's hazard in the share, divided by that hazard.
    PyObject* moves
    # `share` is the present share. `first_shape` and `second_shape` are a0 times the numbers of terms in the first and
    # the second group. The share's density is Beta(first_shape, second_shape) multiplied by the hazards at the events.
    double share, first_shape, second_shape


cdef double log_density_of_share(double log_odds, void* context) noexcept nogil:
    """Return the log density of a share's log odds, up to a constant. `context` points to a `ShareConditional`."""
    cdef ShareConditional* conditional = <ShareConditional*>context
    cdef double odds = exp(log_odds)
    return (
        conditional.first_shape * log_odds - (conditional.first_shape + conditional.second_shape) * log(1 + odds)
        + (<TermMoves>conditional.moves).log_hazard_ratio(odds / (1 + odds) - conditional.share)
    )


cdef inline bint follows(Choice choice, Py_ssize_t term) noexcept nogil:
    """Return whether the term is a follower: one that is rescaled when the choice's two terms swap paths."""
    return choice.slopes[term] != 0 and term != choice.first and term != choice.second


@cython.final
cdef class TermMoves:
    """Moves the terms against each other, on the likelihood in which no event is allocated to a term.

    Call `compute_hazards`, then `swap` and `move_share` any number of times, and then `allocate`. In between, the moves
    do not rescale the paths: a term's true path is its stored path times its entry in `scales`.
    """

    cdef bitgen_t* rng
    # The sampler that moves one path at a time. It is needed here because it holds the paths and their prior.
    cdef StepSweep sweep
    # None if all event times are exact.
    cdef Imputation imputation
    # The first `n_exact` batches are those with exact times.
    cdef Py_ssize_t n_terms, n_events, n_exact, n_batches
    # The number of events in each batch. A batch of imputed events may be empty.
    cdef Py_ssize_t[::1] counts
    # The batches whose count may differ from one. A sum over the events first counts every batch once, for speed, and
    # is then corrected for these batches.
    cdef const Py_ssize_t[::1] non_unit_batches
    # An array (terms, batches) of the loadings of each batch's row.
    cdef const double[:, ::1] loadings
    # The time of each exact batch.
    cdef const double[::1] event_times
    # The number of exact batches up to the start of each cell.
    cdef const Py_ssize_t[::1] batches_before_cell
    # An array (paths, batches) of each stored path's level at an exact batch, or its integral over the cell of an
    # imputed batch.
    cdef double[:, ::1] levels
    # The row of `levels` that belongs to each term, so that a swap need not copy any levels.
    cdef Py_ssize_t[::1] level_rows
    # For each term, the index of the piece that `log_hazard_at_events` has reached in its pass over the batches.
    cdef Py_ssize_t[::1] cursors
    # The summands, or parts, of a sum that is about to be computed for every batch. `list_part` adds one. Each part is
    # a product of a number, a row of `levels` and a row of `loadings`.
    cdef vector.Product* parts
    cdef Py_ssize_t n_parts
    # Work space for the integral of one path over each cell.
    cdef double[::1] increments
    # `hazard` has each batch's hazard, and `work` is work space with one number for each batch.
    cdef double[::1] hazard, work
    # Each term's weight if its path were constant at one: b0 plus the sum over the rows of loading * time at risk.
    cdef double[::1] unit_weights
    # `scales` has the factor on each term's stored path, and `weights` has each term's weight with that factor applied.
    # `factors` is work space with one number for each term.
    cdef double[::1] scales, weights, factors

    def __init__(self, StepSweep sweep, sets, loadings, Imputation imputation):
        """Lay out the batches of the risk sets `sets`, where `loadings` is an array (terms, rows)."""
        cdef StepPath path
        self.rng, self.sweep, self.imputation = sweep.state.rng, sweep, imputation
        rows, counts = sets.event_rows, sets.event_counts[sets.event_rows]
        self.n_terms = sweep.paths.size
        self.n_exact, self.n_events = len(rows), counts.sum()
        if imputation is not None:
            rows = np.r_[rows, sets.intervals.rows[np.asarray(imputation.owners[:imputation.n_batches])]]
            # `owners` has the censoring interval of each imputed batch. The first `n_single` of those batches always
            # have one event, and `compute_hazards` reads the counts of the others from the latest imputation.
            counts = np.r_[counts, np.arange(imputation.n_batches) < imputation.n_single]
            self.n_events += sets.intervals.weights.sum()
        self.n_batches, self.counts = len(rows), counts
        self.non_unit_batches = np.flatnonzero(counts != 1)
        self.increments = np.zeros(len(sets.edges))
        # A spare entry in each array keeps the address of its first entry valid when there are no events. `padded` adds
        # further entries to each row, so that the loops in `vector` can work on several numbers at once.
        self.event_times = np.r_[sets.event_times, 0.0]
        self.loadings = padded(np.c_[loadings[:, rows], np.zeros(self.n_terms)])
        self.batches_before_cell = np.searchsorted(sets.event_rows, sets.first_row)
        self.levels = padded(np.zeros((self.n_terms, self.n_batches + RUN_LENGTH)))
        self.level_rows = np.arange(self.n_terms)
        self.cursors = np.zeros(self.n_terms, np.intp)
        self.hazard, self.work = padded(np.zeros((2, self.n_batches + 1)))
        # Make room for the longest list of parts, which is that of a swap: one for each term, and two more. `reserve`
        # writes the capacity to `n_parts`, which is then reset.
        reserve(<void**>&self.parts, &self.n_parts, self.n_terms + 2, sizeof(vector.Product))
        self.n_parts = 0
        self.unit_weights = np.array([path.remaining[0] + path.first_rate for path in sweep.paths.objects])
        self.scales, self.weights, self.factors = np.ones((3, self.n_terms))

    def __dealloc__(self):
        free(self.parts)

    cdef int compute_hazards(self) except -1 nogil:
        """Read each term's levels and weight from its path, and add up the terms to give each batch's hazard."""
        cdef Py_ssize_t term, batch
        for batch in range(self.n_exact, self.n_batches):
            self.counts[batch] = self.imputation.counts[batch - self.n_exact]
        for term in range(self.n_terms):
            self.read_levels(term)
            self.scales[term] = 1
            self.weights[term] = (<StepPath>self.path(term)).level_rate()
            self.weights[term] += (<StepPath>self.path(term)).expected_from(0)
            self.list_part(1, term, term)
        vector.sum_products(self.parts, self.n_parts, NULL, &self.hazard[0], self.hazard.shape[0])
        self.n_parts = 0
        # The loops in `vector` also divide by the unused entries after the last batch, so those must not be zero.
        self.hazard[self.n_batches:] = 1
        return 0

    cdef double log_hazard_at_events(self) noexcept nogil:
        """Return the sum of the log hazard over the events, from the paths alone. All event times must be exact.

        This overwrites `hazard`, so `compute_hazards` must be called again before any move.
        """
        cdef Py_ssize_t term, index, first = 0, stop
        cdef const Piece* piece
        cdef double* hazard = &self.hazard[0]
        self.cursors[:] = 0
        # No path jumps between the batches `first` and `stop` - 1, so the hazards of all those batches are the same
        # linear combination of their loadings.
        while first < self.n_exact:
            stop = self.n_exact
            for term in range(self.n_terms):
                piece = (<StepPath>self.path(term)).pieces + self.cursors[term]
                while self.batches_before_cell[piece[1].cell] <= first:
                    piece += 1
                    self.cursors[term] += 1
                self.factors[term] = piece.level
                stop = min(stop, self.batches_before_cell[piece[1].cell])
            vector.combine(
                &self.loadings[0, first], self.loadings.shape[1], &self.factors[0], self.n_terms, hazard + first,
                stop - first,
            )
            first = stop
        cdef double total = vector.sum_log(hazard, self.n_exact)
        for index in range(self.non_unit_batches.shape[0]):
            total += (self.counts[self.non_unit_batches[index]] - 1) * log(hazard[self.non_unit_batches[index]])
        return total

    cdef int swap(self, Choice choice, double stretch) except -1 nogil:
        """Propose that the choice's two terms exchange paths, and return whether that was accepted.

        Suppose that the hazard changes sharply at some time. The few terms whose paths jump at that time then take most
        of the hazard. Other terms might serve as well, but no small move can hand the jumps over to them.

        Proposal: the two terms exchange paths, and each path is multiplied by its old term's entry in `unit_weights`
        over its new term's. Some other terms, the followers, are so correlated with the two that they must change too
        (for example, if all are indicators of one categorical covariate). Each follower j is multiplied by
        f_j = exp(stretch * slope_j * d). Here d is the change in the `balance` of the two terms' weights, slope_j is
        the slope of the follower's log weight against that balance in warm-up, and `stretch` is a random number near
        one from the caller.

        A common factor C on all m moved terms, the two included, then restores their total weight, which the data
        determine closely. Done twice, the proposal undoes itself.

        Ratio: (C^m prod f_j)^a0, multiplied by the product over the events of proposed hazard / present hazard.
        """
        cdef Py_ssize_t term, n_moved = 2, first = choice.first, second = choice.second
        cdef PyObject* first_path = self.path(first)
        cdef PyObject* second_path = self.path(second)
        # Each factor applies to the path that the term will have after the exchange.
        cdef double* factors = &self.factors[0]
        factors[first] = self.unit_weights[second] / self.unit_weights[first]
        factors[second] = 1 / factors[first]
        cdef double[2] new_weight = [
            (<StepPath>first_path).rate_with_pieces_of(<StepPath>second_path) * self.scales[second] * factors[first],
            (<StepPath>second_path).rate_with_pieces_of(<StepPath>first_path) * self.scales[first] * factors[second],
        ]
        cdef double old_total = self.weights[first] + self.weights[second], new_total = new_weight[0] + new_weight[1]
        cdef double log_factors = 0
        cdef double stretched_change = stretch * (
            balance(new_weight[0], new_weight[1]) - balance(self.weights[first], self.weights[second])
        )
        for term in range(self.n_terms):
            if follows(choice, term):
                n_moved += 1
                factors[term] = exp(stretched_change * choice.slopes[term])
                log_factors += stretched_change * choice.slopes[term]
                old_total += self.weights[term]
                new_total += factors[term] * self.weights[term]
        cdef double common = old_total / new_total
        # The listed parts add up to the change in the hazard. Each of the two terms gains the other's path, whose index
        # is first + second - term, and loses its present path.
        for term in range(self.n_terms):
            if term == first or term == second:
                self.list_part(common * factors[term], first + second - term, term)
                self.list_part(-1, term, term)
            elif follows(choice, term):
                self.list_part(common * factors[term] - 1, term, term)
        self.sum_relative_parts()
        cdef double log_prior_ratio = self.sweep.prior.first_shape * (log_factors + n_moved * log(common))
        if not accept(self.rng, log_prior_ratio + self.log_hazard_ratio(1)):
            return False
        (<StepPath>first_path).swap(<StepPath>second_path)
        self.scales[first], self.scales[second] = self.scales[second], self.scales[first]
        for term in range(self.n_terms):
            if term == first or term == second:
                self.scales[term] *= common * factors[term]
                self.weights[term] = common * (new_weight[0] if term == first else new_weight[1])
            elif follows(choice, term):
                self.rescale(term, common * factors[term])
        self.level_rows[first], self.level_rows[second] = self.level_rows[second], self.level_rows[first]
        self.change_hazards(1)
        return True

    cdef void move_share(self, const int* groups) noexcept nogil:
        """Scale one group of terms up and another down, keeping their total weight.

        Correlated terms can stand in for each other, and allocation alone passes hazard between them only slowly.
        `groups` has 1 for each term in the first group, -1 for the second group, and otherwise 0. Neither may be empty.

        The first group's share u of the total weight gets a slice move on its log odds. With m and m' terms in the two
        groups, the density of u is Beta(m a0, m' a0) multiplied by the product of the hazards at the events.
        """
        cdef Py_ssize_t term, group
        cdef double[2] weight = [0, 0]
        cdef double[2] shape = [0, 0]
        for term in range(self.n_terms):
            if groups[term]:
                group = 0 if groups[term] > 0 else 1
                weight[group] += self.weights[term]
                shape[group] += self.sweep.prior.first_shape
        cdef double total = weight[0] + weight[1], log_odds = log(weight[0] / weight[1])
        if not fabs(log_odds) < MOST_LOG_ODDS:
            return
        # The hazard is linear in u, and the listed parts add up to its derivative.
        for term in range(self.n_terms):
            if groups[term]:
                group = 0 if groups[term] > 0 else 1
                self.list_part(groups[term] * total / weight[group], term, term)
        self.sum_relative_parts()
        cdef ShareConditional conditional = ShareConditional(<PyObject*>self, weight[0] / total, shape[0], shape[1])
        cdef double odds = exp(slice_move(
            self.rng, log_density_of_share, &conditional, log_odds, SLICE_WIDTH, -MOST_LOG_ODDS, MOST_LOG_ODDS
        ))
        cdef double[2] share = [odds / (1 + odds), 1 / (1 + odds)]
        for term in range(self.n_terms):
            if groups[term]:
                group = 0 if groups[term] > 0 else 1
                self.rescale(term, share[group] * total / weight[group])
        self.change_hazards(share[0] - conditional.share)

    cdef int allocate(self) except -1 nogil:
        """Give each event to one term in a Gibbs step, with probabilities that are the terms' shares of its hazard.

        Each whole path is then multiplied by a factor drawn from its gamma conditional. The resulting path does not
        depend on how the path was scaled before, so `scales` need not be applied, and has no meaning afterwards.
        """
        cdef Py_ssize_t term, batch
        # `chosen` first holds a uniform point between zero and each batch's hazard. `count_products` adds up the terms
        # one by one, and replaces the point by the number of partial sums below it. That number is the index of the
        # chosen term.
        cdef double* chosen = &self.work[0]
        for batch in range(self.n_batches):
            chosen[batch] = uniform(self.rng) * self.hazard[batch]
        for term in range(self.n_terms - 1):
            self.list_part(1, term, term)
        vector.count_products(self.parts, self.n_parts, chosen, self.work.shape[0])
        self.n_parts = 0
        # Each path forgets the events that were allocated to it before.
        for term in range(self.n_terms):
            (<StepPath>self.path(term)).n_times = 0
            if self.imputation is not None:
                (<StepPath>self.path(term)).imputed.clear()
        for batch in range(self.n_batches):
            if self.counts[batch] == 1:
                self.assign(batch, <Py_ssize_t>chosen[batch], 1)
            else:
                self.allocate_batch(batch)
        for term in range(self.n_terms):
            if self.imputation is not None:
                (<StepPath>self.path(term)).imputed.accumulate()
            (<StepPath>self.path(term)).recount_events()
            (<StepPath>self.path(term)).draw_overall_level()
        return 0

    cdef void allocate_batch(self, Py_ssize_t batch) noexcept nogil:
        """Share one batch's events among the terms multinomially, by a binomial draw for each term from the last."""
        cdef Py_ssize_t term, count, n_left = self.counts[batch]
        # A term's share is its hazard divided by the total hazard of that term and all earlier terms.
        cdef double* shares = &self.factors[0]
        cdef double part, total = 0
        if n_left:
            for term in range(self.n_terms):
                part = self.scales[term] * self.levels[self.level_rows[term], batch] * self.loadings[term, batch]
                total += part
                shares[term] = part / total
        for term in range(self.n_terms - 1, -1, -1):
            count = binomial(self.rng, n_left, shares[term]) if term else n_left
            if count:
                self.assign(batch, term, count)
                n_left -= count

    cdef void assign(self, Py_ssize_t batch, Py_ssize_t term, Py_ssize_t count) noexcept nogil:
        """Add `count` of a batch's events to a term's path. Exact batches must be assigned in order of time."""
        if batch < self.n_exact:
            (<StepPath>self.path(term)).add_exact(self.event_times[batch], count)
        else:
            (<StepPath>self.path(term)).imputed.add(self.imputation.cells[batch - self.n_exact], count)

    cdef void list_part(self, double factor, Py_ssize_t path_term, Py_ssize_t loading_term) noexcept nogil:
        """Append to `parts` the product factor * (true path of `path_term`) * (loadings of `loading_term`)."""
        self.parts[self.n_parts] = vector.Product(
            factor * self.scales[path_term], &self.levels[self.level_rows[path_term], 0],
            &self.loadings[loading_term, 0],
        )
        self.n_parts += 1

    cdef void sum_relative_parts(self) noexcept nogil:
        """Write to `work` the sum of the listed parts divided by each batch's hazard, and empty the list."""
        cdef Py_ssize_t index
        vector.sum_products(self.parts, self.n_parts, &self.hazard[0], &self.work[0], self.work.shape[0])
        self.n_parts = 0
        for index in range(self.non_unit_batches.shape[0]):
            # An empty batch must not count in the likelihood, and its hazard may be zero.
            if self.counts[self.non_unit_batches[index]] == 0:
                self.work[self.non_unit_batches[index]] = 0

    cdef double log_hazard_ratio(self, double step) noexcept nogil:
        """Return the change in the summed log hazard at the events, were each hazard multiplied by 1 + step * work."""
        cdef Py_ssize_t index, batch
        cdef double total = vector.sum_log_line(&self.work[0], step, self.work.shape[0])
        for index in range(self.non_unit_batches.shape[0]):
            batch = self.non_unit_batches[index]
            if self.counts[batch] > 1:
                total += (self.counts[batch] - 1) * log1p(step * self.work[batch])
        return total

    cdef void change_hazards(self, double step) noexcept nogil:
        """Multiply each batch's hazard by 1 + step * work, where `work` has the relative changes."""
        vector.add_product(step, &self.work[0], &self.hazard[0], &self.hazard[0], self.work.shape[0])

    cdef int read_levels(self, Py_ssize_t term) except -1 nogil:
        """Fill a term's row of `levels` from its path."""
        cdef Py_ssize_t index, batch, offset, stop = 0
        cdef const Piece* pieces = (<StepPath>self.path(term)).pieces
        cdef double* levels = &self.levels[self.level_rows[term], 0]
        cdef double level
        for index in range((<StepPath>self.path(term)).n_pieces):
            level = pieces[index].level
            batch, stop = stop, self.batches_before_cell[pieces[index + 1].cell]
            # Writing RUN_LENGTH entries at a time needs fewer branches. Entries written past `stop` are overwritten
            # later, or lie in the spare room at the end of the row.
            while batch < stop:
                for offset in range(RUN_LENGTH):
                    levels[batch + offset] = level
                batch += RUN_LENGTH
        if self.imputation is not None:
            (<StepPath>self.path(term)).write_increments(&self.increments[0])
            for batch in range(self.imputation.n_batches):
                levels[self.n_exact + batch] = self.increments[self.imputation.cells[batch]]
        return 0

    cdef void rescale(self, Py_ssize_t term, double factor) noexcept nogil:
        """Multiply a term's scale and weight by the factor. The caller must update `hazard`."""
        self.scales[term] *= factor
        self.weights[term] *= factor

    cdef inline PyObject* path(self, Py_ssize_t term) noexcept nogil:
        """Return the term's `StepPath` as a bare pointer, which can be used without the GIL."""
        return self.sweep.paths.items[term]
