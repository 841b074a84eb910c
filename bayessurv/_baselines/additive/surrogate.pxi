"""Moves of all paths on the likelihood with the events unallocated, for many exact events. Allocated, those would hold
each term's jumps in place. They are surrogate transitions: an approximation proposes, and the likelihood accepts.
"""

cdef Py_ssize_t FIRST_REFIT = 10  # in rounds; each later one comes after twice as many
cdef Py_ssize_t MOVES_A_VISIT = 24
cdef double VISITS_A_TERM = 2, VISITS_A_ROOT_EVENT = 0.35  # the most in a transition, whose check costs O(events)
cdef StepAdaptation VISITS_ADAPTATION = StepAdaptation(target=0.4, gain=2, delay=5, decay=0.6)


@cython.final
cdef class SurrogateMoves:
    cdef StepSweep sweep
    cdef TermMoves terms
    cdef QuadraticLikelihood likelihood
    cdef Acceptance counts
    cdef Py_ssize_t next_refit, capacity
    cdef double n_visits, most_visits, n_adapted  # in one transition
    cdef double[::1] shares  # the running sum of the terms' shares of the visits
    cdef Piece* saved  # all paths, one after another
    cdef Py_ssize_t[::1] first_saved

    def __init__(self, StepSweep sweep, TermMoves terms):
        self.sweep, self.terms, self.likelihood = sweep, terms, QuadraticLikelihood(terms)
        self.counts, self.next_refit = sweep.state.acceptance("all terms"), FIRST_REFIT
        self.n_visits = self.most_visits = VISITS_A_TERM * terms.n_terms + VISITS_A_ROOT_EVENT * terms.n_batches**0.5
        self.shares, self.first_saved = np.zeros(terms.n_terms), np.zeros(terms.n_terms + 1, np.intp)

    def __dealloc__(self):
        free(self.saved)

    # So many transitions. The allocation of the events is void afterwards.
    cdef int run(self, Py_ssize_t n_transitions) except -1 nogil:
        """Proposal: moves of terms picked at random, which are reversible under the posterior with Q as likelihood.

        Ratio: exp(change of (log-likelihood - Q)).
        """
        cdef Py_ssize_t term, n_terms = self.terms.n_terms
        cdef double error, new_error
        cdef bint accepted
        if self.sweep.state.warming_up:
            self.adapt()
        if self.next_refit == FIRST_REFIT:
            return 0
        for term in range(n_terms):
            self.shares[term] = self.sweep.mean_visits[term] + (self.shares[term - 1] if term else 0)
            self.likelihood.read_path(term)
        error = self.terms.log_hazard_at_events() - self.likelihood.value()
        for _ in range(n_transitions):
            self.save()
            for _ in range(<Py_ssize_t>(2 * self.n_visits * uniform(self.terms.rng)) + 1):
                term = count_up_to(&self.shares[0], n_terms - 1, uniform(self.terms.rng) * self.shares[n_terms - 1])
                self.likelihood.select(term)
                move_jumps(
                    <StepPath>self.terms.path(term), self.likelihood, self.sweep.jump_moves.birth_times, MOVES_A_VISIT
                )
                self.likelihood.read_path(term)
            new_error = self.terms.log_hazard_at_events() - self.likelihood.value()
            accepted = self.counts.count(accept(self.terms.rng, new_error - error))
            if accepted:
                error = new_error
            else:
                self.restore()
            if self.sweep.state.warming_up:
                self.n_adapted += 1
                self.n_visits = adapted_step(&VISITS_ADAPTATION, self.n_visits, accepted, self.n_adapted)
                self.n_visits = min(max(self.n_visits, 1), self.most_visits)
        if self.sweep.prior.jump_rate.learned:  # births and deaths integrate it out
            draw_jump_rate(self.terms.rng, self.sweep.prior)
        return 0

    cdef int adapt(self) except -1 nogil:
        self.likelihood.observe()
        if self.sweep.state.iteration + 1 >= self.next_refit:
            with gil:
                self.likelihood.refit()
            self.next_refit, self.n_adapted = 2 * self.next_refit, 0
        return 0

    cdef int save(self) except -1 nogil:
        cdef Py_ssize_t term, first, n
        for term in range(self.terms.n_terms):
            first, n = self.first_saved[term], (<StepPath>self.terms.path(term)).n_pieces + 1
            reserve(<void**>&self.saved, &self.capacity, first + n, sizeof(Piece))
            memcpy(self.saved + first, (<StepPath>self.terms.path(term)).pieces, n * sizeof(Piece))
            self.first_saved[term + 1] = first + n
        return 0

    cdef int restore(self) except -1 nogil:
        cdef Py_ssize_t term, first
        for term in range(self.terms.n_terms):
            first = self.first_saved[term]
            (<StepPath>self.terms.path(term)).set_pieces(self.saved + first, self.first_saved[term + 1] - first - 1)
            self.likelihood.read_path(term)
        return 0
