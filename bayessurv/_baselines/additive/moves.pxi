"""Moves between the terms of an additive hazard, on the likelihood with the events unallocated.

Call `compute_hazards`, then `swap` and `move_share` at will, then `allocate`. In between, a term's hazard is its path
times its entry in `scales`, and a further factor s on it has the prior and survival term exp(-s weight).
`groups` has 1 or -1 for each term that takes part in a move, and else 0.

Events come in batches that share a hazard: first those of each row with an exact time, then the `Imputation`'s.
"""

cdef double MOST_LOG_ODDS = 20  # beyond, the factors of a share's move lose their digits
cdef double SLICE_WIDTH = 2  # in log odds

cdef enum:
    RUN = 32  # of the levels that are written at once


cdef struct ShareConditional:
    # Two groups keep their total weight, and ours moves away from having `share` of it.
    PyObject* moves  # whose `work` has the relative change of each batch's hazard for a unit of share
    double share, our_shape, their_shape


cdef double density_of_share(double log_odds, void* context) noexcept nogil:
    cdef ShareConditional* conditional = <ShareConditional*>context
    cdef double odds = exp(log_odds)
    return (
        conditional.our_shape * log_odds - (conditional.our_shape + conditional.their_shape) * log(1 + odds)
        + (<TermMoves>conditional.moves).log_hazard_ratio(odds / (1 + odds) - conditional.share)
    )


cdef inline bint follows(Choice choice, Py_ssize_t term) noexcept nogil:
    return choice.slopes[term] != 0 and term != choice.first and term != choice.second


@cython.final
cdef class TermMoves:
    cdef bitgen_t* rng
    cdef StepSweep sweep
    cdef Imputation imputation  # or None
    cdef Py_ssize_t n_terms, n_events, n_exact, n_batches  # `n_exact` counts batches
    cdef Py_ssize_t[::1] counts  # of events in each batch
    cdef const Py_ssize_t[::1] plural  # the batches that may have another count than one
    cdef const double[:, ::1] loadings  # z of each term in each batch
    cdef const double[::1] event_times
    cdef const Py_ssize_t[::1] batches_before_cell
    cdef double[:, ::1] levels  # of each term's path in each batch; for an imputed one, its integral over the cell
    cdef Py_ssize_t[::1] level_rows, cursors  # which of those rows each term has, and a piece of its path
    cdef vector.Product* parts
    cdef Py_ssize_t n_parts
    cdef double[::1] increments
    cdef double[::1] hazard, work  # for each batch
    cdef double[::1] sizes, scales, weights, factors  # for each term

    def __init__(self, StepSweep sweep, sets, loadings, Imputation imputation):
        cdef StepPath path
        self.rng, self.sweep, self.imputation = sweep.state.rng, sweep, imputation
        rows, counts = sets.event_rows, sets.event_counts[sets.event_rows]
        self.n_terms, self.n_exact, self.n_events = sweep.paths.size, len(rows), counts.sum()
        if imputation is not None:
            rows = np.r_[rows, sets.intervals.rows[np.asarray(imputation.owners)]]
            counts = np.r_[counts, np.arange(imputation.n_batches) < imputation.n_single]
            self.n_events += sets.intervals.weights.sum()
        self.n_batches, self.counts, self.plural = len(rows), counts, np.flatnonzero(counts != 1)
        self.increments = np.zeros(len(sets.edges))
        # One spare place in each array keeps its first address valid when there are no events.
        self.event_times = np.r_[sets.event_times, 0.0]
        self.loadings = padded(np.c_[loadings[:, rows], np.zeros(self.n_terms)])
        self.batches_before_cell = np.searchsorted(sets.event_rows, sets.first_row)
        self.levels = padded(np.zeros((self.n_terms, self.n_batches + RUN)))
        self.level_rows, self.cursors = np.arange(self.n_terms), np.zeros(self.n_terms, np.intp)
        self.hazard, self.work = padded(np.zeros((2, self.n_batches + 1)))
        reserve(<void**>&self.parts, &self.n_parts, self.n_terms + 2, sizeof(vector.Product))
        self.n_parts = 0
        self.sizes = np.array([path.remaining[0] + path.first_rate for path in sweep.paths.objects])
        self.scales, self.weights, self.factors = np.ones((3, self.n_terms))

    def __dealloc__(self):
        free(self.parts)

    # Read each term's level at each event and its weight from the paths, and sum the events' hazards.
    cdef int compute_hazards(self) except -1 nogil:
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
        self.hazard[self.n_batches:] = 1  # the padding
        return 0

    # The sum of log(hazard) over exact events, from the paths alone. It voids what `compute_hazards` set.
    cdef double log_hazard_at_events(self) noexcept nogil:
        """From one jump of any term to the next, the hazards are one combination of the loadings."""
        cdef Py_ssize_t term, index, first = 0, stop
        cdef const Piece* piece
        cdef double* hazard = &self.hazard[0]
        self.cursors[:] = 0
        while first < self.n_exact:
            stop = self.n_exact
            for term in range(self.n_terms):
                piece = (<StepPath>self.path(term)).pieces + self.cursors[term]
                while self.batches_before_cell[piece[1].cell] <= first:
                    piece += 1
                    self.cursors[term] += 1
                self.factors[term], stop = piece.level, min(stop, self.batches_before_cell[piece[1].cell])
            vector.combine(
                &self.loadings[0, first], self.loadings.shape[1], &self.factors[0], self.n_terms, hazard + first,
                stop - first,
            )
            first = stop
        cdef double total = vector.sum_log(hazard, self.n_exact)
        for index in range(self.plural.shape[0]):
            total += (self.counts[self.plural[index]] - 1) * log(hazard[self.plural[index]])
        return total

    # Propose that the choice's two terms exchange paths. Returns whether they did.
    cdef int swap(self, Choice choice, double stretch) except -1 nogil:
        """When the hazard changes sharply, the few terms that have the jumps for it take most of the level, and no
        small step leads from one choice of those terms to another.

        Proposal: the two terms exchange paths, rescaled to each other's exposure. Each term j with a slope follows, as
        dummies of one factor must: it is multiplied by f_j = exp(stretch slope (their change of `balance`)). A common
        factor C on all m of them then restores their total weight, which the data hold firmly. Done twice, this undoes
        itself.
        Ratio: (C^m prod f_j)^a0 times the product over events of hazard' / hazard.
        """
        cdef Py_ssize_t term, n_moved = 2, first = choice.first, second = choice.second
        cdef PyObject* one = self.path(first)
        cdef PyObject* other = self.path(second)
        cdef double* factors = &self.factors[0]  # on the path that each term will have
        factors[first] = self.sizes[second] / self.sizes[first]
        factors[second] = 1 / factors[first]
        cdef double[2] new_weight = [
            (<StepPath>one).weight_with(<StepPath>other) * self.scales[second] * factors[first],
            (<StepPath>other).weight_with(<StepPath>one) * self.scales[first] * factors[second],
        ]
        cdef double old_total = self.weights[first] + self.weights[second], new_total = new_weight[0] + new_weight[1]
        cdef double log_factors = 0
        stretch *= balance(new_weight[0], new_weight[1]) - balance(self.weights[first], self.weights[second])
        for term in range(self.n_terms):
            if follows(choice, term):
                n_moved += 1
                factors[term] = exp(stretch * choice.slopes[term])
                log_factors += stretch * choice.slopes[term]
                old_total += self.weights[term]
                new_total += factors[term] * self.weights[term]
        cdef double common = old_total / new_total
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
        (<StepPath>one).swap(<StepPath>other)
        self.scales[first], self.scales[second] = self.scales[second], self.scales[first]
        for term in range(self.n_terms):
            if term == first or term == second:
                self.scales[term] *= common * factors[term]
                self.weights[term] = common * new_weight[term == second]
            elif follows(choice, term):
                self.rescale(term, common * factors[term])
        self.level_rows[first], self.level_rows[second] = self.level_rows[second], self.level_rows[first]
        self.change_hazards(1)
        return True

    # Scale one group up and the other down, keeping their total weight. Neither may be empty.
    cdef void move_share(self, const int* groups) noexcept nogil:
        """A slice move of group 1's share u of the weight, on the log odds.

        With m and m' terms in the groups, u is Beta(m a0, m' a0) times the product of the events' hazards.
        """
        cdef Py_ssize_t term
        cdef double[2] weight = [0, 0]
        cdef double[2] shape = [0, 0]
        for term in range(self.n_terms):
            if groups[term]:
                weight[groups[term] < 0] += self.weights[term]
                shape[groups[term] < 0] += self.sweep.prior.first_shape
        cdef double total = weight[0] + weight[1], log_odds = log(weight[0] / weight[1])
        if not fabs(log_odds) < MOST_LOG_ODDS:
            return
        for term in range(self.n_terms):
            if groups[term]:
                self.list_part(groups[term] * total / weight[groups[term] < 0], term, term)
        self.sum_relative_parts()
        cdef ShareConditional conditional = ShareConditional(<PyObject*>self, weight[0] / total, shape[0], shape[1])
        cdef double odds = exp(
            slice_move(self.rng, density_of_share, &conditional, log_odds, SLICE_WIDTH, -MOST_LOG_ODDS, MOST_LOG_ODDS)
        )
        cdef double[2] share = [odds / (1 + odds), 1 / (1 + odds)]
        for term in range(self.n_terms):
            if groups[term]:
                self.rescale(term, share[groups[term] < 0] * total / weight[groups[term] < 0])
        self.change_hazards(share[0] - conditional.share)

    # Give each event to a term, and redraw the paths' overall levels, which makes `scales` void.
    cdef int allocate(self) except -1 nogil:
        """Gibbs: an event goes to each term with that term's share of its hazard."""
        cdef Py_ssize_t term, batch
        cdef double* chosen = &self.work[0]
        for batch in range(self.n_batches):
            chosen[batch] = uniform(self.rng) * self.hazard[batch]
        for term in range(self.n_terms - 1):
            self.list_part(1, term, term)
        vector.count_products(self.parts, self.n_parts, chosen, self.work.shape[0])
        self.n_parts = 0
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

    # Share one batch's events among the terms, by a binomial draw for each term.
    cdef void allocate_batch(self, Py_ssize_t batch) noexcept nogil:
        cdef Py_ssize_t term, count, left = self.counts[batch]
        cdef double* shares = &self.factors[0]  # each term's, of the hazard of that term and the earlier ones
        cdef double part, total = 0
        for term in range(self.n_terms if left else 0):
            part = self.scales[term] * self.levels[self.level_rows[term], batch] * self.loadings[term, batch]
            total += part
            shares[term] = part / total
        for term in range(self.n_terms - 1, -1, -1):
            count = binomial(self.rng, left, shares[term]) if term else left
            if count:
                self.assign(batch, term, count)
                left -= count

    cdef void assign(self, Py_ssize_t batch, Py_ssize_t term, Py_ssize_t count) noexcept nogil:
        if batch < self.n_exact:
            (<StepPath>self.path(term)).add_exact(self.event_times[batch], count)
        else:
            (<StepPath>self.path(term)).imputed.add(self.imputation.cells[batch - self.n_exact], count)

    # List a part of the hazard to be summed: a factor times the owner's path times the term's z.
    cdef void list_part(self, double factor, Py_ssize_t owner, Py_ssize_t term) noexcept nogil:
        self.parts[self.n_parts] = vector.Product(
            factor * self.scales[owner], &self.levels[self.level_rows[owner], 0], &self.loadings[term, 0]
        )
        self.n_parts += 1

    # Write the listed parts' sum, relative to each batch's hazard, to `work`, and empty the list.
    cdef void sum_relative_parts(self) noexcept nogil:
        cdef Py_ssize_t index
        vector.sum_products(self.parts, self.n_parts, &self.hazard[0], &self.work[0], self.work.shape[0])
        self.n_parts = 0
        for index in range(self.plural.shape[0]):
            if self.counts[self.plural[index]] == 0:  # its hazard may be zero
                self.work[self.plural[index]] = 0

    # The sum over the events of log(1 + step work).
    cdef double log_hazard_ratio(self, double step) noexcept nogil:
        cdef Py_ssize_t index, batch
        cdef double total = vector.sum_log_line(&self.work[0], step, self.work.shape[0])
        for index in range(self.plural.shape[0]):
            batch = self.plural[index]
            if self.counts[batch] > 1:
                total += (self.counts[batch] - 1) * log1p(step * self.work[batch])
        return total

    # Multiply the hazards by 1 + step work.
    cdef void change_hazards(self, double step) noexcept nogil:
        vector.add_product(step, &self.work[0], &self.hazard[0], &self.hazard[0], self.work.shape[0])

    # Fill a term's row of `levels`.
    cdef int read_levels(self, Py_ssize_t term) except -1 nogil:
        cdef Py_ssize_t index, batch, offset, stop = 0
        cdef const Piece* pieces = (<StepPath>self.path(term)).pieces
        cdef double* levels = &self.levels[self.level_rows[term], 0]
        cdef double level
        for index in range((<StepPath>self.path(term)).n_pieces):
            level = pieces[index].level
            batch, stop = stop, self.batches_before_cell[pieces[index + 1].cell]
            while batch < stop:  # whole runs need fewer branches, and what follows overwrites the excess
                for offset in range(RUN):
                    levels[batch + offset] = level
                batch += RUN
        if self.imputation is not None:
            (<StepPath>self.path(term)).write_increments(&self.increments[0])
            for batch in range(self.imputation.n_batches):
                levels[self.n_exact + batch] = self.increments[self.imputation.cells[batch]]
        return 0

    # Multiply a term's scale and weight, but not `hazard`.
    cdef void rescale(self, Py_ssize_t term, double factor) noexcept nogil:
        self.scales[term] *= factor
        self.weights[term] *= factor

    cdef inline PyObject* path(self, Py_ssize_t term) noexcept nogil:
        """A `StepPath`."""
        return self.sweep.paths.items[term]
