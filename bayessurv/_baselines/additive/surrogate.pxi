"""Surrogate transitions, which move all terms of an additive hazard when there are many events with exact times.

The hazard is a sum of terms, each a covariate multiplied by a path, which is a step function of time. The sampler's
other moves of a path first allocate each event to one term as its cause. But when events are many, the allocation holds
each term's jumps in place. The moves here leave the events unallocated.

A surrogate transition runs many cheap moves under an approximate likelihood, and then accepts or rejects their joint
result by the true likelihood. The approximation replaces the sum of the log hazard at the events by a quadratic Q
(quadratic.pxi). A transition is made of visits, each of which picks one term and moves its path (quadratic_moves.pxi).
"""

# Q is first fitted after this many iterations of warm-up, and again whenever the number of iterations has doubled.
cdef Py_ssize_t FIRST_REFIT = 10
# A visit makes this many moves.
cdef Py_ssize_t MOVES_PER_VISIT = 24
# The typical number of visits in a transition is capped at VISITS_PER_TERM * terms + VISITS_PER_ROOT_EVENT * sqrt(n),
# where n is the number of distinct rows with events.
cdef double VISITS_PER_TERM = 2
# A transition may make this many more visits for each unit of the square root of the number of distinct rows with
# events. A large table gets more visits because each transition ends with a costly test by the true likelihood.
cdef double VISITS_PER_ROOT_EVENT = 0.35
# Warm-up tunes the number of visits toward an acceptance rate of 40%. The kth tuning changes the log of that number by
# gain * (accepted - target) / (k + delay)^decay.
cdef StepAdaptation VISITS_ADAPTATION = StepAdaptation(target=0.4, gain=2, delay=5, decay=0.6)


@cython.final
cdef class SurrogateMoves:
    """Runs the surrogate transitions, and tunes their length and their approximation in warm-up."""

    # `sweep` holds the paths' prior and the chain's state, and `terms` computes the true log hazard at the events.
    cdef StepSweep sweep
    cdef TermMoves terms
    cdef QuadraticLikelihood likelihood
    cdef Acceptance counts
    # Q is next fitted after this many iterations.
    cdef Py_ssize_t next_refit
    # A transition has about `n_visits` visits on average, which tuning keeps at or below `most_visits`. `n_adapted`
    # counts the tunings since Q was last fitted.
    cdef double n_visits, most_visits, n_adapted
    # A visit picks its term with a chance in proportion to `sweep.mean_visits`, which warm-up makes larger for the
    # terms that cause more events. This array has the cumulative sums of `sweep.mean_visits`.
    cdef double[::1] cumulative_visits
    # A copy of all paths, one after another, each as its pieces (the stretches between its jumps). There is room for
    # `capacity` pieces.
    cdef Piece* saved
    cdef Py_ssize_t capacity
    # Each term's pieces start at this index of `saved`.
    cdef Py_ssize_t[::1] first_saved

    def __init__(self, StepSweep sweep, TermMoves terms):
        self.sweep, self.terms = sweep, terms
        self.likelihood = QuadraticLikelihood(terms)
        self.counts = sweep.state.acceptance("all terms")
        self.next_refit = FIRST_REFIT
        self.most_visits = VISITS_PER_TERM * terms.n_terms + VISITS_PER_ROOT_EVENT * terms.n_batches**0.5
        self.n_visits = self.most_visits
        self.cumulative_visits = np.zeros(terms.n_terms)
        self.first_saved = np.zeros(terms.n_terms + 1, np.intp)

    def __dealloc__(self):
        free(self.saved)

    cdef int run(self, Py_ssize_t n_transitions) except -1 nogil:
        """Make `n_transitions` transitions. They leave the allocation of events to terms out of date.

        Proposal: a random number of visits to terms picked at random. The whole run of visits is reversible under the
        posterior that has Q in place of the sum of the log hazard at the events.

        Ratio: exp(error' - error). The error is the true sum of the log hazard at the events minus Q, and the prime
        marks its value at the proposed paths.
        """
        cdef Py_ssize_t term, n_terms = self.terms.n_terms
        cdef double error, new_error
        cdef bint accepted
        if self.sweep.state.warming_up:
            self.adapt()
        # No transition can be made until Q has been fitted once.
        if self.next_refit == FIRST_REFIT:
            return 0
        cdef double* cumulative = &self.cumulative_visits[0]
        for term in range(n_terms):
            cumulative[term] = self.sweep.mean_visits[term] + (cumulative[term - 1] if term else 0)
            self.likelihood.read_path(term)
        error = self.terms.log_hazard_at_events() - self.likelihood.value()
        for _ in range(n_transitions):
            self.save()
            for _ in range(<Py_ssize_t>(2 * self.n_visits * uniform(self.terms.rng)) + 1):
                term = count_up_to(cumulative, n_terms - 1, uniform(self.terms.rng) * cumulative[n_terms - 1])
                self.likelihood.select(term)
                move_jumps(
                    <StepPath>self.terms.path(term), self.likelihood, self.sweep.jump_moves.birth_times, MOVES_PER_VISIT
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
        # The moves that add and remove jumps integrate out a learned rate of jumps, so that rate must be drawn anew.
        if self.sweep.prior.jump_rate.learned:
            draw_jump_rate(self.terms.rng, self.sweep.prior)
        return 0

    cdef int adapt(self) except -1 nogil:
        """Add the present paths to a running mean in warm-up. When due, refit Q to be accurate near that mean."""
        self.likelihood.observe()
        if self.sweep.state.iteration + 1 >= self.next_refit:
            with gil:
                self.likelihood.refit()
            self.next_refit = 2 * self.next_refit
            self.n_adapted = 0
        return 0

    cdef int save(self) except -1 nogil:
        """Copy all paths to `saved`, so that a rejected transition can be undone."""
        cdef Py_ssize_t term, first, n
        for term in range(self.terms.n_terms):
            first = self.first_saved[term]
            # After its pieces a path has one more entry, which marks the end of the follow-up.
            n = (<StepPath>self.terms.path(term)).n_pieces + 1
            reserve(<void**>&self.saved, &self.capacity, first + n, sizeof(Piece))
            memcpy(self.saved + first, (<StepPath>self.terms.path(term)).pieces, n * sizeof(Piece))
            self.first_saved[term + 1] = first + n
        return 0

    cdef int restore(self) except -1 nogil:
        """Put back the paths that `save` copied, and bring Q up to date with them."""
        cdef Py_ssize_t term, first
        for term in range(self.terms.n_terms):
            first = self.first_saved[term]
            (<StepPath>self.terms.path(term)).set_pieces(self.saved + first, self.first_saved[term + 1] - first - 1)
            self.likelihood.read_path(term)
        return 0
