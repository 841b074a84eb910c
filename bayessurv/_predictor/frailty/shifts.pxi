"""Moving the frailties against what could stand in for them: a baseline's level, or a column that is nearly constant
within groups. The likelihood hardly changes along such a line, so moves of one block at a time would crawl along it.

A shift by d adds d v to the linear block's position, and -d k m to each group's frailty. There m is the group's mean
of what the linear term and the levels gain, and k = D / (D + 1 / scale^2) the share of it that a group with the
information D takes up. The levels need no step: the likelihood integrates them out, or lets them follow.
"""

cdef Py_ssize_t MOST_SHIFTS = 12  # in an iteration; each costs a pass over the rows


cdef struct Line:
    double slope, precision  # of a log density along it, at d = 0


cdef void add_prior(Line* line, HamiltonianBlock block, const double* step) noexcept nogil:
    cdef Py_ssize_t k
    cdef double weighted, factor = 1 / block.scale.value**2
    for k in range(block.n_axes):
        weighted = factor * block.gaussian.prior_precision[k] * step[k]
        line.slope -= weighted * block.current.position[k]
        line.precision += weighted * step[k]


@cython.final
cdef class ShiftMoves:
    cdef ChainState state
    cdef Acceptance counts
    cdef Py_ssize_t n_shifts, turn
    cdef const double[:, ::1] linear_steps, group_means
    cdef const double[::1] information, curvatures, event_weights
    cdef double log_likelihood
    cdef double[::1] steps  # of the groups
    # For each row: the frailty term plus what shifts added to the linear one, the step, and the likelihood's gradient.
    cdef double[::1] term, direction, gradient

    def __init__(self, ChainState state, shifts):
        self.state, self.counts, self.n_shifts = state, state.acceptance("frailty shift"), len(shifts.curvatures)
        self.linear_steps = np.ascontiguousarray(np.c_[shifts.linear_steps, np.zeros(self.n_shifts)])  # never empty
        self.group_means, self.information = shifts.group_means, shifts.information
        self.curvatures, self.event_weights = shifts.curvatures, shifts.event_weights
        self.steps = np.zeros(len(shifts.information))
        self.term, self.direction, self.gradient = aligned(3, len(shifts.event_weights))

    # A few of the shifts, in turn. They leave both blocks' stored likelihoods stale.
    cdef int run(self, Likelihood likelihood, HamiltonianBlock frailty, HamiltonianBlock linear) except -1 nogil:
        if not self.n_shifts:
            return 0
        frailty.write_term(&self.term[0])
        self.log_likelihood = likelihood.at_present(True)
        memcpy(&self.gradient[0], likelihood.gradient, likelihood.n_rows * sizeof(double))
        for _ in range(min(self.n_shifts, MOST_SHIFTS)):
            self.shift(likelihood, frailty, linear)
            self.turn = (self.turn + 1) % self.n_shifts
        return 0

    cdef int shift(self, Likelihood likelihood, HamiltonianBlock frailty, HamiltonianBlock linear) except -1 nogil:
        """Proposal: d ~ N(slope / P, 1 / P), from the log posterior's slope and a guess P at its precision.

        Ratio: the posteriors' times that of proposing -d from there and d from here. If P is right, it is one.
        """
        cdef Py_ssize_t group, n = likelihood.n_rows
        cdef const double* linear_step = &self.linear_steps[self.turn, 0]
        cdef const double* means = &self.group_means[self.turn, 0]
        cdef double* direction = &self.direction[0]
        cdef double share, precision = self.curvatures[self.turn], prior_precision = 1 / frailty.scale.value**2
        for group in range(frailty.n_axes):
            share = self.information[group] / (self.information[group] + prior_precision)
            self.steps[group] = -share * means[group]
            precision += self.information[group] * ((1 - share) * means[group]) ** 2
        frailty.term_at(&self.steps[0], direction)
        if not linear.empty:
            linear.term_at(linear_step, likelihood.proposal)
            add_multiple(1, likelihood.proposal, direction, n)
        # What is known in closed form: the priors, and the likelihood's term that is linear in the log risks.
        cdef Line known = Line(vector.dot(&self.event_weights[0], direction, n), 0)
        add_prior(&known, frailty, &self.steps[0])
        add_prior(&known, linear, linear_step)
        precision += known.precision
        cdef double noise = normal(self.state.rng)
        cdef double slope = known.slope + vector.dot(&self.gradient[0], direction, n)
        cdef double distance = slope / precision + noise / sqrt(precision)
        memcpy(likelihood.proposal, &self.term[0], n * sizeof(double))
        add_multiple(distance, direction, likelihood.proposal, n)
        cdef double log_likelihood = likelihood.at_proposal(True)
        slope = known.slope - distance * known.precision + vector.dot(likelihood.gradient, direction, n)
        cdef double log_ratio = (
            log_likelihood - self.log_likelihood + distance * (known.slope - distance * known.precision / 2)
            + (noise * noise - (distance * precision + slope) ** 2 / precision) / 2
        )
        if self.counts.count(likelihood.conclude(accept(self.state.rng, log_ratio))):
            self.log_likelihood = log_likelihood
            memcpy(&self.gradient[0], likelihood.gradient, n * sizeof(double))
            add_multiple(distance, direction, &self.term[0], n)
            add_multiple(distance, &self.steps[0], frailty.current.position, frailty.n_axes)
            add_multiple(distance, linear_step, linear.current.position, linear.n_axes)
        return 0
