"""Split Hamiltonian Monte Carlo for a term of the log relative risk that is linear in parameters with normal priors.

A block is the part of the sampler that moves one term. The term's parameters form the position x, whose entries are
called axes, with the prior x[k] ~ N(0, scale^2 / prior_precision[k]). The posterior of x is a `GaussianApproximation`
multiplied by exp(r(x)), for a small residual r. Write z for x standardised by that Gaussian. Under the Gaussian alone,
a trajectory of duration t rotates z and its momentum by t radians. That part is solved exactly, so only r needs
leapfrog steps with gradients (Shahbaba et al. 2014).

A block may also have a coreset: a few weighted rows that give a cheap approximation of the gradient. To anchor the
coreset is to add a constant to its gradient, so that the gradient is exact at the posterior's mode. `Likelihood` leaves
out the part of the log-likelihood that is linear in x, which is event_sums . x. The fields are declared in
hamiltonian_block.pxd.
"""

# A trajectory's duration is uniform between these two values. A little over a quarter turn, pi / 2, makes successive
# draws slightly negatively correlated, at little cost to the precision of the tails.
cdef double LEAST_INTEGRATION_TIME = 0.55 * M_PI
cdef double MOST_INTEGRATION_TIME = 0.73 * M_PI
# A trajectory that would need more steps than this ends early.
cdef Py_ssize_t MOST_LEAPFROG_STEPS = 48
# With this chance a trajectory takes short steps, which get out of corners too steep for the usual steps.
cdef double SHORT_STEP_CHANCE = 0.03
# A short step is this multiple of the usual one.
cdef double SHORT_STEP_FACTOR = 0.25

# Warm-up starts from this step size.
cdef double FIRST_STEP_SIZE = 0.7
# Warm-up never takes the step size below this.
cdef double LEAST_STEP_SIZE = 1e-4
# A block whose step size exceeds this needs no more warm-up.
cdef double SETTLED_STEP_SIZE = 0.5
# Warm-up steers the step size toward the target rate of acceptance, by the Robbins-Monro rule of _mcmc/metropolis.pxd.
cdef StepAdaptation STEP_ADAPTATION = StepAdaptation(target=0.88, gain=3, delay=5, decay=0.7)
# The step size adapts more slowly as its count of updates grows. A refit of the Gaussian sets that count back to at
# most this, so that the step size adapts quickly again.
cdef Py_ssize_t STEP_RESTART = 30
# The chain's states and gradients are observed, for refitting the Gaussian, after this many tenths of warm-up.
cdef Py_ssize_t OBSERVE_FROM = 1
# The Gaussian is refitted to the observed gradients twice, after these many tenths of warm-up.
cdef Py_ssize_t FIRST_REFIT = 3
cdef Py_ssize_t SECOND_REFIT = 7
# A refit is skipped if fewer states than this have been observed.
cdef Py_ssize_t LEAST_OBSERVED = 30
# With a coreset, observing starts earlier, after OBSERVE_FROM / CORESET_HEAD_START tenths of warm-up. That allows an
# extra refit after OBSERVE_FROM tenths.
cdef Py_ssize_t CORESET_HEAD_START = 5

# Steps along a coreset's gradient are cheap, so they are only this multiple of the usual length.
cdef double CORESET_STEP_FACTOR = 0.6

# The usual scatter of the chains' starting points about the mode, in standard deviations.
cdef double DISPERSION = 2
# Each retry multiplies the scatter by this factor.
cdef double DISPERSION_SHRINK = 0.7
# After this many failed tries the chain starts at the mode.
cdef Py_ssize_t MOST_DISPERSION_TRIES = 20


cdef double conditional_of_scale(double log_scale, void* block) noexcept nogil:
    """Return the log density of the log scale given x, up to a constant. The block's `squared_length` must be set."""
    return (
        log_prior(&(<HamiltonianBlock>block).scale, log_scale)
        - (<HamiltonianBlock>block).n_axes * log_scale
        - (<HamiltonianBlock>block).squared_length * exp(-2 * log_scale) / 2
    )


cdef class HamiltonianBlock(PredictorBlock):
    """The base class of the blocks that move all of x along one trajectory, and then move a learned scale.

    A subclass gives the linear map from x to the rows' log risks (`term_at`), its transpose (`project`), and a joint
    move of the scale and x (`move_scale`). A subclass with a coreset also gives `anchor_coreset`.
    """

    def __init__(self, ChainState state, Py_ssize_t n_rows, axes, str move, str scale_move):
        """Start at the mode in `axes`, an `Axes` object.

        `move` and `scale_move` are the names under which the estimator's `acceptance_` reports the trajectories and the
        moves of the scale.
        """
        PredictorBlock.__init__(self, state, n_rows)
        self.n_axes = len(axes.mode)
        self.event_sums = axes.event_sums
        self.empty = not self.n_axes
        self.gaussian = GaussianApproximation(axes)
        self.scale = state.hyperparameter(axes.scale)
        self.z, self.momentum = np.zeros((2, self.n_axes))
        # The extra zero gives each vector an address even if there are no axes.
        self.vectors = np.tile(np.r_[axes.mode, 0], (4, 1))
        self.current = Point(&self.vectors[0, 0], &self.vectors[1, 0], 0)
        self.proposed = Point(&self.vectors[2, 0], &self.vectors[3, 0], 0)
        self.step_size, self.dispersion = FIRST_STEP_SIZE, DISPERSION
        self.trajectories, self.scale_moves = state.acceptance(move), state.acceptance(scale_move)
        self.positions, self.scales = DrawBuffer(), DrawBuffer()

    def draws(self):
        """Return the kept draws of the position, as an array (draws, axes), and of the scale."""
        positions = self.positions.array().reshape(self.scales.size, self.n_axes)
        return {"position": positions, "scale": self.scales.array()}

    cdef int write_term(self, double* log_risk) except -1 nogil:
        """Write each row's term of the log risk at the current position."""
        return self.term_at(self.current.position, log_risk)

    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil:
        return missing_hook(self, "term_at")

    cdef int project(self, const double* rows, double* axes) except -1 nogil:
        return missing_hook(self, "project")

    cdef int anchor_coreset(self, Likelihood likelihood) except -1 nogil:
        return missing_hook(self, "anchor_coreset")

    cdef int move_scale(self, Likelihood likelihood) except -1 nogil:
        return missing_hook(self, "move_scale")

    cdef double likelihood_at(self, Likelihood likelihood, const double* position, bint gradient) except? -1 nogil:
        """Return the log-likelihood at a proposed position, without its linear term event_sums . x."""
        self.term_at(position, likelihood.proposal)
        return likelihood.at_proposal(gradient)

    cdef int disperse(self, Likelihood likelihood) except -1 nogil:
        """Move from the mode to a random starting point, so that the chains start apart.

        Where the posterior falls much faster than the Gaussian, a try is rejected and the next stays nearer the mode.
        This only starts the chain, so the test need not preserve the posterior.
        """
        cdef Py_ssize_t k
        cdef double distance = self.dispersion
        if self.empty:
            return 0
        self.gaussian.set_scale(self.scale.value)
        self.evaluate(likelihood, &self.current)
        for _ in range(MOST_DISPERSION_TRIES):
            for k in range(self.n_axes):
                self.proposed.position[k] = normal(self.state.rng)
            self.gaussian.scale_step(self.proposed.position, distance)
            for k in range(self.n_axes):
                self.proposed.position[k] += self.current.position[k]
            self.evaluate(likelihood, &self.proposed)
            # The test is lenient: r may fall by an allowance that grows with the number of axes.
            if self.decide(likelihood, self.residual_gain() + 5 + self.n_axes / 4):
                break
            distance *= DISPERSION_SHRINK
        return 0

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        """Move x along one trajectory, tune the moves if in warm-up, and then move a learned scale."""
        if self.empty:
            if self.scale.learned:
                # Without any axes, the scale's conditional distribution is its prior.
                self.scale.value = gamma(self.state.rng, self.scale.shape) / self.scale.rate
            return 0
        if likelihood.changed and self.uses_coreset and self.coreset.anchored:
            self.anchor_coreset(likelihood)
        # The stored log-likelihood is out of date if a baseline hazard or another term has moved. A block that
        # `moves_others`, as the frailty's does, also leaves it out of date by its moves of other blocks' parameters.
        if likelihood.changed or self.moves_others:
            self.evaluate(likelihood, &self.current)
        cdef double log_ratio = self.propose(likelihood)
        cdef bint accepted = self.trajectories.count(self.decide(likelihood, log_ratio))
        if self.state.warming_up and self.uses_coreset:
            self.review_coreset(likelihood, log_ratio)
        elif self.state.warming_up:
            self.adapt(log_ratio, accepted, likelihood.changed)
        if self.scale.learned:
            self.move_scale(likelihood)
            self.move_scale_given_position()
        return 0

    cdef bint has_settled(self) noexcept nogil:
        """Return whether the block needs no more warm-up. Long steps show that the posterior is near the Gaussian."""
        return self.empty or self.uses_coreset or self.step_size > SETTLED_STEP_SIZE

    cdef int record(self) except -1 nogil:
        """Keep the current position and scale as a draw."""
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            self.positions.append(self.current.position[k])
        return self.scales.append(self.scale.value)

    cdef int evaluate(self, Likelihood likelihood, Point* point) except -1 nogil:
        """Set the point's log-likelihood, and its gradient in x unless the block `uses_coreset`."""
        self.find_log_likelihood(likelihood, point, not self.uses_coreset)
        if not self.uses_coreset:
            self.project(likelihood.gradient, point.gradient)
            add_multiple(1, &self.event_sums[0], point.gradient, self.n_axes)
        return 0

    cdef int evaluate_value(self, Likelihood likelihood, Point* point) except -1 nogil:
        """Set the point's log-likelihood, and leave its gradient stale."""
        return self.find_log_likelihood(likelihood, point, False)

    cdef int find_log_likelihood(self, Likelihood likelihood, Point* point, bint gradient) except -1 nogil:
        """Set the point's log-likelihood. With `gradient`, `likelihood.gradient` gets the derivatives by row."""
        if point == &self.current:
            point.log_likelihood = likelihood.at_present(gradient)
        else:
            point.log_likelihood = self.likelihood_at(likelihood, point.position, gradient)
        point.log_likelihood += vector.dot(&self.event_sums[0], point.position, self.n_axes)
        return 0

    cdef bint decide(self, Likelihood likelihood, double log_ratio) noexcept nogil:
        """Accept or reject `proposed` by the Metropolis test, and return whether it became `current`."""
        if not likelihood.conclude(accept(self.state.rng, log_ratio)):
            return False
        self.current, self.proposed = self.proposed, self.current
        return True

    cdef double residual_gain(self) noexcept nogil:
        """Return r(proposed) - r(current)."""
        return self.gaussian.residual(&self.proposed) - self.gaussian.residual(&self.current)

    cdef double propose(self, Likelihood likelihood) except? -1 nogil:
        """Set `proposed` to the end of a trajectory from `current`, and return the log of its acceptance ratio."""
        cdef double log_ratio = self.follow_trajectory(likelihood, &self.current, &self.proposed)
        if not (self.uses_coreset and isfinite(log_ratio)):
            return log_ratio
        self.evaluate_value(likelihood, &self.proposed)
        return log_ratio + self.proposed.log_likelihood - self.current.log_likelihood

    cdef double follow_trajectory(self, Likelihood likelihood, Point* start, Point* end) except? -1 nogil:
        """Propose new values for all of x at once, write them to `end`, and return the log of the acceptance ratio.

        Proposal: with z = (x - mean) / sd standardised by the Gaussian, and a momentum p ~ N(0, I), each leapfrog step
        of size e is
            p += tan(e / 2) dr/dz,  a rotation of (z, p) by the angle e,  p += tan(e / 2) dr/dz.
        Any function of x may stand in for dr/dz, so a block that `uses_coreset` takes the coreset's gradient.
        Ratio: exp(H - H'), where H = |z|^2 / 2 + |p|^2 / 2 - r(x) is the energy at the start, and H' at the end.

        A block that `uses_coreset` does not evaluate the likelihood here. The caller must then add the change of the
        log-likelihood to the result.
        """
        cdef double time = LEAST_INTEGRATION_TIME + (
            (MOST_INTEGRATION_TIME - LEAST_INTEGRATION_TIME) * uniform(self.state.rng)
        )
        cdef double shortening = SHORT_STEP_FACTOR if uniform(self.state.rng) < SHORT_STEP_CHANCE else 1
        cdef double step = self.step_size * shortening
        if self.uses_coreset:
            # Where the coreset's gradient is poor, only a brief trajectory is accepted. So a trajectory with short
            # steps gets a shorter duration too.
            time = time * shortening
            step = step * CORESET_STEP_FACTOR
            end.log_likelihood = start.log_likelihood
            self.coreset.write_gradient(start)
        cdef Py_ssize_t k
        # The number of steps is time / step, rounded up or down at random.
        cdef Py_ssize_t n_steps = <Py_ssize_t>min(max(time / step + uniform(self.state.rng), 1), MOST_LEAPFROG_STEPS)
        if n_steps < MOST_LEAPFROG_STEPS:
            step = time / n_steps
        # tan(step / 2) in place of step / 2 makes the trajectory exact when only the Gaussian's mean is off.
        cdef double half_step = tan(step / 2)
        # The sine and cosine of the step follow from the tangent of its half.
        cdef double sine = 2 * half_step / (1 + half_step * half_step)
        cdef double cosine = 1 - sine * half_step
        cdef double z
        self.gaussian.standardise(start.position, &self.z[0])
        for k in range(self.n_axes):
            self.momentum[k] = normal(self.state.rng)
        cdef double first_energy = self.energy(start)
        cdef Point* point = start
        for _ in range(n_steps):
            self.gaussian.kick(point, &self.z[0], half_step, &self.momentum[0])
            for k in range(self.n_axes):
                z = self.z[k]
                self.z[k] = cosine * z + sine * self.momentum[k]
                self.momentum[k] = cosine * self.momentum[k] - sine * z
            point = end
            self.gaussian.unstandardise(&self.z[0], point.position)
            if self.uses_coreset:
                self.coreset.write_gradient(point)
            else:
                self.evaluate(likelihood, point)
            # A trajectory that diverges is rejected.
            if not isfinite(point.gradient[0] if self.uses_coreset else point.log_likelihood):
                return -INFINITY
            self.gaussian.kick(point, &self.z[0], half_step, &self.momentum[0])
        return first_energy - self.energy(point)

    cdef double energy(self, const Point* point) noexcept nogil:
        """Return |z|^2 / 2 + |p|^2 / 2 - r(x), for the trajectory's standardised position z and momentum p."""
        return (
            vector.dot(&self.z[0], &self.z[0], self.n_axes) / 2
            + vector.dot(&self.momentum[0], &self.momentum[0], self.n_axes) / 2
            - self.gaussian.residual(point)
        )

    cdef double approximate_marginal(self, double log_scale) noexcept nogil:
        """Return the log posterior density that the log scale would have if r were zero, with x integrated out.

        The Gaussian is left at that scale.
        """
        self.gaussian.set_scale(exp(log_scale))
        return (
            log_prior(&self.scale, log_scale)
            - self.n_axes * log_scale
            - vector.sum_log(&self.gaussian.precision[0], self.n_axes) / 2
            + vector.dot(&self.gaussian.gradient_at_zero[0], &self.gaussian.mean[0], self.n_axes) / 2
        )

    cdef void move_scale_given_position(self) noexcept nogil:
        """Move the scale given x by slice sampling, and set the Gaussian to the new scale."""
        cdef Py_ssize_t k
        self.squared_length = 0
        for k in range(self.n_axes):
            self.squared_length += self.gaussian.prior_precision[k] * self.current.position[k] ** 2
        self.scale.value = slice_positive(self.state.rng, conditional_of_scale, <void*>self, self.scale.value, 1)
        self.gaussian.set_scale(self.scale.value)

    cdef void adapt(self, double log_ratio, bint accepted, bint may_anchor) noexcept nogil:
        """Tune the step size, refit the approximations to the gradients seen, and decide whether to use the coreset.

        `log_ratio` and `accepted` describe the last trajectory. `may_anchor` says whether the likelihood changes
        between updates, so that anchoring the coreset could help.
        """
        cdef Py_ssize_t iteration = self.state.iteration, n_warmup = self.state.n_warmup
        self.n_adapted += 1
        self.step_size = adapted_step(&STEP_ADAPTATION, self.step_size, acceptance_chance(log_ratio), self.n_adapted)
        self.step_size = min(max(self.step_size, LEAST_STEP_SIZE), 2 * MOST_INTEGRATION_TIME)
        cdef bint has_coreset = self.coreset is not None
        if 10 * iteration * (CORESET_HEAD_START if has_coreset else 1) < OBSERVE_FROM * n_warmup:
            return
        # After an acceptance, `proposed` holds the state that the chain has just left.
        self.gaussian.observe(&self.current, &self.proposed if accepted else NULL)
        if has_coreset:
            self.coreset.observe(&self.current, &self.proposed if accepted else NULL)
            # Estimate the log acceptance ratio that a trajectory along the coreset's gradient would have had between
            # `current` and `proposed`. It is the change in the error of the coreset's log-likelihood. The sign of that
            # change depends on which point is the start, and the less favourable sign is taken.
            self.coreset.note_chance(
                -fabs(self.coreset.residual(&self.proposed) - self.coreset.residual(&self.current))
                if isfinite(log_ratio) else -INFINITY
            )
        if self.gaussian.n_observed < LEAST_OBSERVED or not self.is_time_to_refit():
            return
        self.gaussian.refit()
        self.gaussian.set_scale(self.scale.value)
        self.n_adapted = min(self.n_adapted, STEP_RESTART)
        if has_coreset:
            self.coreset.set_scale(self.scale.value)
            self.coreset.refit()
            self.uses_coreset = self.coreset.passes(STEP_ADAPTATION.target, may_anchor)

    cdef int review_coreset(self, Likelihood likelihood, double log_ratio) except -1 nogil:
        """Go back to the true gradient for good, if too few of the coreset's trajectories are accepted."""
        cdef bint due = self.is_time_to_refit() or self.state.iteration == self.state.n_warmup - 1
        self.coreset.note_chance(log_ratio)
        if due and not self.coreset.passes(STEP_ADAPTATION.target, likelihood.changed):
            self.uses_coreset = False
            with gil:
                self.coreset = None
            self.evaluate(likelihood, &self.current)
        return 0

    cdef bint is_time_to_refit(self) noexcept nogil:
        """Return whether this is one of the iterations of warm-up in which the approximations may be refitted."""
        cdef Py_ssize_t n_warmup = self.state.n_warmup
        return self.state.iteration in (
            OBSERVE_FROM * n_warmup // 10, FIRST_REFIT * n_warmup // 10, SECOND_REFIT * n_warmup // 10
        )
