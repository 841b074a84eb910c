"""Split Hamiltonian Monte Carlo for a term that is linear in parameters with independent normal priors.

The posterior of their position x is a `GaussianApproximation` times exp(r(x)), for a small residual r. The Gaussian's
dynamics are an exact rotation, so only r costs gradients (Shahbaba et al. 2014).
"""

# A little over a quarter period makes successive draws slightly antithetic, at little cost to the tails.
cdef double LEAST_INTEGRATION_TIME = 0.55 * M_PI, MOST_INTEGRATION_TIME = 0.73 * M_PI
cdef Py_ssize_t MOST_LEAPFROG_STEPS = 48
# An occasional trajectory of short steps gets out of corners too steep for the usual ones.
cdef double SHORT_STEP_CHANCE = 0.03, SHORT_STEP_FACTOR = 0.25

cdef double FIRST_STEP_SIZE = 0.7, LEAST_STEP_SIZE = 1e-4, SETTLED_STEP_SIZE = 0.5
cdef StepAdaptation STEP_ADAPTATION = StepAdaptation(target=0.88, gain=3, delay=5, decay=0.7)
cdef Py_ssize_t STEP_RESTART = 30  # after a refit, the step size adapts as fast as in this update
# In tenths of warm-up: when the approximation starts to observe the chain, and its two refits.
cdef Py_ssize_t OBSERVE_FROM = 1, FIRST_REFIT = 3, SECOND_REFIT = 7
cdef Py_ssize_t LEAST_OBSERVED = 30  # for a refit
cdef Py_ssize_t CORESET_HEAD_START = 5  # a block with a coreset observes from so much earlier, and refits once more

cdef double GRADIENT_FREE_STEP_FACTOR = 0.6  # a coreset's steps are cheap

# The first try at a starting point is this many standard deviations from the mode, and each retry nearer.
cdef double DISPERSION = 2, DISPERSION_SHRINK = 0.7
cdef Py_ssize_t MOST_DISPERSION_TRIES = 20


cdef double conditional_of_scale(double log_scale, void* block) noexcept nogil:
    return (
        log_prior(&(<HamiltonianBlock>block).scale, log_scale)
        - (<HamiltonianBlock>block).n_axes * log_scale
        - (<HamiltonianBlock>block).squared_length * exp(-2 * log_scale) / 2
    )


cdef class HamiltonianBlock(PredictorBlock):
    def __init__(self, ChainState state, Py_ssize_t n_rows, axes, str move, str scale_move):
        """The two names are those of its rows in `acceptance_`."""
        PredictorBlock.__init__(self, state, n_rows)
        self.n_axes, self.event_sums = len(axes.mode), axes.event_sums
        self.empty = not self.n_axes
        self.gaussian, self.scale = GaussianApproximation(axes), state.hyperparameter(axes.scale)
        self.z, self.momentum = np.zeros((2, self.n_axes))
        self.vectors = np.tile(np.r_[axes.mode, 0], (4, 1))
        self.current = Point(&self.vectors[0, 0], &self.vectors[1, 0], 0)
        self.proposed = Point(&self.vectors[2, 0], &self.vectors[3, 0], 0)
        self.step_size = FIRST_STEP_SIZE
        self.trajectories, self.scale_moves = state.acceptance(move), state.acceptance(scale_move)
        self.positions, self.scales = DrawBuffer(), DrawBuffer()

    def draws(self):
        positions = self.positions.array().reshape(self.scales.size, self.n_axes)
        return {"position": positions, "scale": self.scales.array()}

    cdef int write_term(self, double* log_risk) except -1 nogil:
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
        self.term_at(position, likelihood.proposal)
        return likelihood.at_proposal(gradient)

    cdef int disperse(self, Likelihood likelihood) except -1 nogil:
        """Less far where the posterior has a wall. It only starts the chain, so its test may be lenient."""
        cdef Py_ssize_t k
        cdef double distance = DISPERSION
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
            if self.decide(likelihood, self.residual_gain() + 5 + self.n_axes / 4):
                break
            distance *= DISPERSION_SHRINK
        return 0

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        if self.empty:
            if self.scale.learned:
                self.scale.value = gamma(self.state.rng, self.scale.shape) / self.scale.rate
            return 0
        if likelihood.changed and self.gradient_free and self.coreset.anchored:
            self.anchor_coreset(likelihood)
        if likelihood.changed or self.moves_others:
            self.evaluate(likelihood, &self.current)
        cdef double log_ratio = self.propose(likelihood)
        cdef bint accepted = self.trajectories.count(self.decide(likelihood, log_ratio))
        if self.state.warming_up and self.gradient_free:
            self.review_coreset(likelihood, log_ratio)
        elif self.state.warming_up:
            self.adapt(log_ratio, accepted, likelihood.changed)
        if self.scale.learned:
            self.move_scale(likelihood)
            self.move_scale_given_position()
        return 0

    cdef bint has_settled(self) noexcept nogil:
        """Long steps show that the posterior is close to the Gaussian."""
        return self.empty or self.gradient_free or self.step_size > SETTLED_STEP_SIZE

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            self.positions.append(self.current.position[k])
        return self.scales.append(self.scale.value)

    cdef int evaluate(self, Likelihood likelihood, Point* point) except -1 nogil:
        self.find_log_likelihood(likelihood, point, not self.gradient_free)
        if not self.gradient_free:
            self.project(likelihood.gradient, point.gradient)
            add_multiple(1, &self.event_sums[0], point.gradient, self.n_axes)
        return 0

    cdef int evaluate_value(self, Likelihood likelihood, Point* point) except -1 nogil:
        return self.find_log_likelihood(likelihood, point, False)

    cdef int find_log_likelihood(self, Likelihood likelihood, Point* point, bint gradient) except -1 nogil:
        if point == &self.current:
            point.log_likelihood = likelihood.at_present(gradient)
        else:
            point.log_likelihood = self.likelihood_at(likelihood, point.position, gradient)
        point.log_likelihood += vector.dot(&self.event_sums[0], point.position, self.n_axes)
        return 0

    cdef bint decide(self, Likelihood likelihood, double log_ratio) noexcept nogil:
        if not likelihood.conclude(accept(self.state.rng, log_ratio)):
            return False
        self.current, self.proposed = self.proposed, self.current
        return True

    cdef double residual_gain(self) noexcept nogil:
        return self.gaussian.residual(&self.proposed) - self.gaussian.residual(&self.current)

    cdef double propose(self, Likelihood likelihood) except? -1 nogil:
        cdef double log_ratio = self.follow_trajectory(likelihood, &self.current, &self.proposed)
        if not (self.gradient_free and isfinite(log_ratio)):
            return log_ratio
        self.evaluate_value(likelihood, &self.proposed)
        return log_ratio + self.proposed.log_likelihood - self.current.log_likelihood

    cdef double follow_trajectory(self, Likelihood likelihood, Point* start, Point* end) except? -1 nogil:
        """The log of the acceptance ratio. A `gradient_free` block evaluates nothing, and omits the likelihood's part.

        Proposal: with z = (x - mean) / sd and a momentum p ~ N(0, I), each leapfrog step of size e is
        p += tan(e / 2) dr/dz,  a rotation of (z, p) by the angle e,  p += tan(e / 2) dr/dz.
        Any function of x may stand in for dr/dz, so a `gradient_free` block takes the coreset's.
        Ratio: exp(H - H'), for the energy H = |z|^2 / 2 + |p|^2 / 2 - r(x).
        """
        cdef double time = LEAST_INTEGRATION_TIME + (
            (MOST_INTEGRATION_TIME - LEAST_INTEGRATION_TIME) * uniform(self.state.rng)
        )
        cdef double shortening = SHORT_STEP_FACTOR if uniform(self.state.rng) < SHORT_STEP_CHANCE else 1
        cdef double step = self.step_size * shortening
        if self.gradient_free:  # where the coreset is wrong, only a short trajectory gets out
            time, step = time * shortening, step * GRADIENT_FREE_STEP_FACTOR
            end.log_likelihood = start.log_likelihood
            self.coreset.write_gradient(start)
        cdef Py_ssize_t k, n_steps = <Py_ssize_t>min(max(time / step + uniform(self.state.rng), 1), MOST_LEAPFROG_STEPS)
        if n_steps < MOST_LEAPFROG_STEPS:
            step = time / n_steps
        # tan(step / 2) in place of step / 2 makes the trajectory exact when only the Gaussian's mean is off.
        cdef double half_step = tan(step / 2), sine = 2 * half_step / (1 + half_step * half_step), z
        cdef double cosine = 1 - sine * half_step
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
            if self.gradient_free:
                self.coreset.write_gradient(point)
            else:
                self.evaluate(likelihood, point)
            if not isfinite(point.gradient[0] if self.gradient_free else point.log_likelihood):  # a divergence
                return -INFINITY
            self.gaussian.kick(point, &self.z[0], half_step, &self.momentum[0])
        return first_energy - self.energy(point)

    cdef double energy(self, const Point* point) noexcept nogil:
        return (
            vector.dot(&self.z[0], &self.z[0], self.n_axes) / 2
            + vector.dot(&self.momentum[0], &self.momentum[0], self.n_axes) / 2
            - self.gaussian.residual(point)
        )

    cdef double approximate_marginal(self, double log_scale) noexcept nogil:
        self.gaussian.set_scale(exp(log_scale))
        return (
            log_prior(&self.scale, log_scale)
            - self.n_axes * log_scale
            - vector.sum_log(&self.gaussian.precision[0], self.n_axes) / 2
            + vector.dot(&self.gaussian.gradient_at_zero[0], &self.gaussian.mean[0], self.n_axes) / 2
        )

    cdef void move_scale_given_position(self) noexcept nogil:
        cdef Py_ssize_t k
        self.squared_length = 0
        for k in range(self.n_axes):
            self.squared_length += self.gaussian.prior_precision[k] * self.current.position[k] ** 2
        self.scale.value = slice_positive(self.state.rng, conditional_of_scale, <void*>self, self.scale.value, 1)
        self.gaussian.set_scale(self.scale.value)

    cdef void adapt(self, double log_ratio, bint accepted, bint may_anchor) noexcept nogil:
        """Steer the step size, refit the approximations to the gradients seen, and see whether a coreset will do."""
        cdef Py_ssize_t iteration = self.state.iteration, n_warmup = self.state.n_warmup
        self.n_adapted += 1
        self.step_size = adapted_step(&STEP_ADAPTATION, self.step_size, acceptance_chance(log_ratio), self.n_adapted)
        self.step_size = min(max(self.step_size, LEAST_STEP_SIZE), 2 * MOST_INTEGRATION_TIME)
        cdef bint has_coreset = self.coreset is not None
        if 10 * iteration * (CORESET_HEAD_START if has_coreset else 1) < OBSERVE_FROM * n_warmup:
            return
        self.gaussian.observe(&self.current, &self.proposed if accepted else NULL)
        if has_coreset:
            self.coreset.observe(&self.current, &self.proposed if accepted else NULL)
            self.coreset.note_chance(  # had it led from the one point to the other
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
            self.gradient_free = self.coreset.passes(STEP_ADAPTATION.target, may_anchor)

    cdef int review_coreset(self, Likelihood likelihood, double log_ratio) except -1 nogil:
        """Go back to the true gradient for good, if too few of the coreset's trajectories are accepted."""
        cdef bint due = self.is_time_to_refit() or self.state.iteration == self.state.n_warmup - 1
        self.coreset.note_chance(log_ratio)
        if due and not self.coreset.passes(STEP_ADAPTATION.target, likelihood.changed):
            self.gradient_free = False
            with gil:
                self.coreset = None
            self.evaluate(likelihood, &self.current)
        return 0

    cdef bint is_time_to_refit(self) noexcept nogil:
        cdef Py_ssize_t n_warmup = self.state.n_warmup
        return self.state.iteration in (
            OBSERVE_FROM * n_warmup // 10, FIRST_REFIT * n_warmup // 10, SECOND_REFIT * n_warmup // 10
        )
