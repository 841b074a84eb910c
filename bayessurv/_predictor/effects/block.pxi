"""The block of the sampler that moves the coefficients, the smooth functions and the time-varying coefficients.

Each of those kinds is a family, with one effect for each of some columns. The position x is the vector of all the
effects' parameters, and an axis is one of its entries. An effect's axes have a normal prior. Its standard deviation, or
scale, is made from a factor that the family shares and a local factor for that effect alone.

The exact moves use the true likelihood, and come in rounds. The effects can stand in for each other, so a round starts
with a joint Hamiltonian move of all of x given the scales, unless that is too costly to make in every round. Then each
effect moves together with its local factor, and each shared factor with its effects (moves.pxi).

Each exact move passes over all the rows. So on a large table the rounds may be rare, and every iteration makes a
surrogate transition: a whole sequence of moves under a quadratic approximation Q of the log-likelihood, which the true
likelihood then accepts or rejects at once. Q(x) = b . x - x . C x / 2. The matrix C is the log-likelihood's curvature
at the centre, a fixed position near the posterior mean. The vector b gives Q the true gradient there.
"""

# A round of exact moves changes each learned shared factor together with its effects this many times.
cdef Py_ssize_t SHARED_MOVES = 2
# A sweep under Q moves all of x at once, each effect singly, and each learned shared factor this many times.
cdef Py_ssize_t SURROGATE_SHARED_MOVES = 4
# A surrogate transition has this many sweeps.
cdef Py_ssize_t SURROGATE_SWEEPS = 2
# Surrogate transitions are tried in this many iterations at the start of warm-up, to measure their rate of rejection.
cdef Py_ssize_t TRIAL_ITERATIONS = 40
# The block needs no more warm-up if its exact moves come at most once in this many iterations.
cdef Py_ssize_t SETTLED_PERIOD = 8
# A table counts as wide here if a round moves only some of its coefficients singly (pilot.py). Each slice update then
# moves only every third of the coefficients' local factors, from a random one on.
cdef Py_ssize_t LOCAL_PERIOD_IF_WIDE = 3
# Without a matrix (../wide.py), chains start only this many standard deviations from the mode. Thousands of
# overdispersed coefficients would keep their learned scale too high for long.
cdef double DISPERSION_WITHOUT_MATRIX = 1


def exact_period(rejection_rate, n_rows):
    """Return the number of iterations per round of exact moves, given the surrogate transitions' rejection rate.

    A result of 1 means that no surrogate transitions are made. They stick where the posterior's tails are heavier than
    Gaussian, and only the exact moves get out of there. So the exact moves are rare only if the transitions are seldom
    rejected and the rows are many.
    """
    # The period exceeds one only with a rejection rate below about a third and at least 800 rows. It is at most 24.
    return int(np.clip((0.5 / max(rejection_rate, 0.01)) ** 2, 1, max(min(n_rows / 400, 24), 1)))


@cython.final
cdef class EffectsBlock(HamiltonianBlock):
    """The moves of all the effects and their scales in one chain."""

    # The `Proposals` of pilot.py, which all chains share.
    cdef object proposals
    cdef EffectsDesign design
    cdef EffectMoves moves
    # An `EffectScales` for each family.
    cdef ObjectList families
    # The number of rounds of exact moves from one joint move of all the axes to the next.
    cdef Py_ssize_t joint_move_period
    # The number of iterations from one round of exact moves to the next.
    cdef Py_ssize_t exact_period
    # Whether the table is wide and, if so, the indices of the coefficients that every round moves singly.
    cdef bint is_wide
    cdef const Py_ssize_t[::1] promising
    # Whether surrogate transitions are to be tried at all.
    cdef bint has_surrogate
    # The sum of the surrogate transitions' chances of rejection. It sets `exact_period` after TRIAL_ITERATIONS.
    cdef double rejections
    cdef Acceptance surrogate_moves
    # Each axis's prior precision under the present scales. The Gaussian approximation reads this same array.
    cdef double[::1] precisions
    # Work space for `project`.
    cdef double[::1] by_piece
    # What the effects add to each row's log relative risk at the centre.
    cdef double[::1] term_at_centre
    # The part of b that never changes: C @ centre, plus `event_sums`, which is the gradient of the part of the
    # log-likelihood that is linear in x.
    cdef double[::1] fixed_part_of_slope

    def __init__(self, ChainState state, proposals):
        # The extra entry gives the array an address even if there are no axes.
        self.precisions = np.ones(len(proposals.axes.mode) + 1)
        axes = replace(proposals.axes, prior_precision=self.precisions)
        HamiltonianBlock.__init__(self, state, proposals.n_rows, axes, "coefficients", "coef_scale")
        self.gaussian = DenseApproximation(axes, proposals.dense_curvature)
        self.empty = False
        self.proposals = proposals
        self.design = proposals.layout.design()
        self.joint_move_period = proposals.joint_move_period
        self.moves = EffectMoves(state, self.design, axes, proposals.dense_curvature, self.n_rows)
        self.exact_period = 1
        self.is_wide, self.promising = proposals.promising is not None, proposals.promising
        self.surrogate_moves = state.acceptance("all effects")
        # Surrogate transitions need a precision matrix that is cheap to factorise, a C that covers all the axes, and
        # enough rows to be worthwhile.
        self.has_surrogate = self.joint_move_period == 1 and 0 < self.n_axes == len(proposals.dense_curvature)
        self.has_surrogate &= exact_period(0, self.n_rows) > 1
        if self.has_surrogate:
            self.term_at_centre = aligned(self.n_rows)
            self.fixed_part_of_slope = np.einsum("ab,b->a", proposals.dense_curvature, axes.mode)
            self.term_at(self.current.position, &self.term_at_centre[0])
            add_multiple(1, &self.event_sums[0], &self.fixed_part_of_slope[0], self.n_axes)
        self.by_piece = aligned(self.design.by_piece.size)
        families = zip(proposals.layout.families, proposals.layout.first_axes, proposals.starts)
        self.families = ObjectList(
            [EffectScales(state, family, first_axis, start) for family, first_axis, start in families], EffectScales
        )
        if self.is_wide:
            (<EffectScales>self.families.items[0]).local_period = LOCAL_PERIOD_IF_WIDE
        if self.n_axes and not len(proposals.dense_curvature):
            self.dispersion = DISPERSION_WITHOUT_MATRIX
        self.write_precisions()

    def draws(self):
        """Return the kept draws of each family's effects, its shared factor, and its local factors."""
        draws = {}
        effects = self.proposals.layout.effects(HamiltonianBlock.draws(self)["position"])
        for index, scales in enumerate(self.families.objects):
            draws[f"effects {index}"] = effects[index]
            draws[f"shared {index}"], draws[f"local {index}"] = scales.draws()
        return draws

    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil:
        """Write what all the effects add to each row's log risk at this position."""
        memset(log_risk, 0, self.n_rows * sizeof(double))
        self.design.add_term(position, 0, self.n_axes, log_risk)
        return 0

    cdef int project(self, const double* rows, double* axes) except -1 nogil:
        """Apply the transpose of `term_at`, which turns a gradient in the rows' log risks into one in x."""
        self.design.arrange_by_piece(rows, &self.by_piece[0])
        self.design.project(&self.by_piece[0], 0, self.n_axes, axes)
        return 0

    cdef int disperse(self, Likelihood likelihood) except -1 nogil:
        """Move to a random starting point, so that the chains start apart."""
        return HamiltonianBlock.disperse(self, likelihood) if self.n_axes else 0

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        """Run one iteration: a surrogate transition if those are in use, and then a round of exact moves if one is due.

        If none is due, only the scales move, given x.
        """
        cdef Py_ssize_t index, iteration = self.state.iteration
        cdef bint on_trial = self.has_surrogate and iteration < TRIAL_ITERATIONS and self.state.warming_up
        if on_trial or self.exact_period > 1:
            self.rejections += 1 - self.surrogate_transition(likelihood)
        if on_trial and iteration == TRIAL_ITERATIONS - 1:
            with gil:
                self.exact_period = exact_period(self.rejections / TRIAL_ITERATIONS, self.n_rows)
        if iteration % self.exact_period == 0:
            self.move_on_likelihood(likelihood)
        else:
            for index in range(self.families.size):
                (<EffectScales>self.families.items[index]).move_given_position(self.current.position)
        self.write_precisions()
        return 0

    cdef bint has_settled(self) noexcept nogil:
        """Return whether the block needs no more warm-up."""
        return self.exact_period >= SETTLED_PERIOD

    cdef int move_on_likelihood(self, Likelihood likelihood) except -1 nogil:
        """Run a round of exact moves: the joint move if due, each effect with its scale, and the shared factors."""
        cdef Py_ssize_t index
        cdef bint is_joint = self.state.iteration // self.exact_period % self.joint_move_period == 0
        if self.n_axes and is_joint:
            self.update_gaussian()
            # The other moves have left the stored log-likelihood of `current` stale, so it must be evaluated afresh.
            likelihood.changed = True
            HamiltonianBlock.update(self, likelihood)
        self.moves.begin(likelihood, self.current.position)
        for index in range(self.families.size):
            if index == 0 and self.is_wide:
                self.move_some_coefficients(likelihood, <EffectScales>self.families.items[0])
            else:
                self.move_effects(likelihood, <EffectScales>self.families.items[index])
        for index in range(self.families.size):
            # In a wide table the coefficients' scales are costly to move, and move only in rounds with a joint move.
            if is_joint or not (index == 0 and self.is_wide):
                self.move_scales(likelihood, <EffectScales>self.families.items[index])
        return 0

    cdef double surrogate_transition(self, Likelihood likelihood) except -1 nogil:
        """Move all effects and scales with only a few passes over the rows, and return the chance of acceptance.

        Proposal: sweeps of the same kinds of move as the exact ones, but with Q in place of the log-likelihood, so that
        they need no pass over the rows. Each move is reversible, and so is their sequence, which runs forward or
        backward at random.
        Ratio: exp(e(x') - e(x)), where e is the true log-likelihood less Q, and x' is the end of the sequence.
        """
        cdef Py_ssize_t index, family
        cdef bint backward = uniform(self.state.rng) < 0.5
        self.centre_quadratic(likelihood)
        self.evaluate_value(likelihood, &self.current)
        memcpy(self.proposed.position, self.current.position, self.n_axes * sizeof(double))
        cdef double error = self.current.log_likelihood - self.restart_quadratic_at(self.proposed.position)
        for index in range(self.families.size):
            (<EffectScales>self.families.items[index]).save()
        for _ in range(SURROGATE_SWEEPS):
            if backward:
                self.redraw_on_quadratic()
            for index in range(self.families.size):
                family = self.families.size - 1 - index if backward else index
                self.move_on_quadratic(likelihood, <EffectScales>self.families.items[family], backward)
            if not backward:
                self.redraw_on_quadratic()
        self.evaluate_value(likelihood, &self.proposed)
        cdef double log_ratio = self.proposed.log_likelihood - self.quadratic() - error
        if not self.surrogate_moves.count(self.decide(likelihood, log_ratio)):
            for index in range(self.families.size):
                (<EffectScales>self.families.items[index]).restore()
        return acceptance_chance(log_ratio)

    cdef int centre_quadratic(self, Likelihood likelihood) except -1 nogil:
        """Set b so that Q has the true gradient at the centre, under the present baseline hazards and other terms."""
        cdef double* gradient = &self.gaussian.gradient_at_zero[0]
        memcpy(likelihood.proposal, &self.term_at_centre[0], self.n_rows * sizeof(double))
        likelihood.at_proposal(True)
        self.project(likelihood.gradient, gradient)
        add_multiple(1, &self.fixed_part_of_slope[0], gradient, self.n_axes)
        return 0

    cdef double restart_quadratic_at(self, double* position) noexcept nogil:
        """Set the moves under Q to start from this position, and return Q there."""
        self.moves.begin_approximate(&self.gaussian.gradient_at_zero[0], position)
        return self.quadratic()

    cdef double quadratic(self) noexcept nogil:
        """Return Q at the position that the moves have reached."""
        cdef double linear = vector.dot(&self.gaussian.gradient_at_zero[0], self.moves.position, self.n_axes)
        # `moves.score` is the gradient b - C x, and Q is the mean of b . x and score . x.
        return (linear + vector.dot(&self.moves.score[0], self.moves.position, self.n_axes)) / 2

    cdef int move_on_quadratic(self, Likelihood likelihood, EffectScales scales, bint backward) except -1 nogil:
        """Move a family's effects and then any learned shared factor under Q. `backward` reverses the order."""
        cdef Py_ssize_t step, effect, n_steps = scales.n_effects
        if scales.shared.learned:
            n_steps += SURROGATE_SHARED_MOVES
        # A value of `effect` beyond the last effect stands for a move of the shared factor.
        for step in range(n_steps):
            effect = n_steps - 1 - step if backward else step
            if effect < scales.n_effects:
                self.moves.move_effect(likelihood, scales, effect)
            else:
                self.moves.move_shared(likelihood, scales)
        return 0

    cdef void redraw_on_quadratic(self) noexcept nogil:
        """Draw all the axes at once given the scales, with Q in place of the log-likelihood.

        Proposal: an independent draw from the Gaussian approximation, which is the prior multiplied by exp(Q), except
        that its factorisation adds a little curvature where columns are collinear.
        Ratio: exp(r(x') - r(x)), where r = log prior + Q - log Gaussian, which corrects for that added curvature.
        """
        cdef Py_ssize_t k
        # No trajectory is under way, so the momentum's array can hold the new position.
        cdef Point new = Point(&self.momentum[0], NULL, 0)
        self.update_gaussian()
        for k in range(self.n_axes):
            self.z[k] = normal(self.state.rng)
        self.gaussian.unstandardise(&self.z[0], new.position)
        self.proposed.log_likelihood = self.quadratic()
        new.log_likelihood = self.restart_quadratic_at(new.position)
        if accept(self.state.rng, self.gaussian.residual(&new) - self.gaussian.residual(&self.proposed)):
            memcpy(self.proposed.position, new.position, self.n_axes * sizeof(double))
            self.moves.position = self.proposed.position
        else:
            self.restart_quadratic_at(self.proposed.position)

    cdef int move_effects(self, Likelihood likelihood, EffectScales scales) except -1 nogil:
        """Move each of a family's effects in turn, together with any learned local factor.

        This is done even under a fixed scale, so that one column with an extreme outlier cannot hold up the others.
        """
        cdef Py_ssize_t effect
        for effect in range(scales.n_effects):
            self.moves.move_effect(likelihood, scales, effect)
        return 0

    cdef int move_some_coefficients(self, Likelihood likelihood, EffectScales scales) except -1 nogil:
        """Move each of the `promising` coefficients, and as many at random, together with any learned local factor."""
        cdef Py_ssize_t index
        for index in range(self.promising.shape[0]):
            self.moves.move_effect(likelihood, scales, self.promising[index])
            self.moves.move_effect(likelihood, scales, pick(self.state.rng, scales.n_effects))
        return 0

    cdef int move_scales(self, Likelihood likelihood, EffectScales scales) except -1 nogil:
        """Move a family's learned factors: the shared one together with the effects, and then all of them given x."""
        if scales.shared.learned:
            for _ in range(SHARED_MOVES):
                self.moves.move_shared(likelihood, scales)
                scales.move_given_position(self.current.position)
        else:
            scales.move_given_position(self.current.position)
        return 0

    cdef void update_gaussian(self) noexcept nogil:
        """Bring the Gaussian approximation of x up to date with the scales, which any move may have changed."""
        self.write_precisions()
        self.gaussian.set_scale(1)

    cdef void write_precisions(self) noexcept nogil:
        """Bring `precisions` up to date with the scales."""
        cdef Py_ssize_t index
        for index in range(self.families.size):
            (<EffectScales>self.families.items[index]).write_precisions(&self.precisions[0])

    cdef int record(self) except -1 nogil:
        """Keep the present factors and position as a draw."""
        cdef Py_ssize_t index
        for index in range(self.families.size):
            (<EffectScales>self.families.items[index]).record()
        return HamiltonianBlock.record(self)
