"""Shifts: moves in which a change of the frailties cancels a change of other parameters.

For example, all the frailties can fall while the level of the baseline hazard, its overall size, rises. They can
likewise cancel the coefficient of a column that is nearly constant within groups. The likelihood hardly changes along
such a line. The frailties and the coefficients are otherwise moved in turn, by separate blocks of the sampler, and
would crawl along it. A block's position is the vector of its parameters, and an axis is one of them.

A shift by the distance d adds d v to the position of the coefficients' block, and -d k m to each group's frailty. Here
v is a fixed direction, and m is the group's mean gain in log hazard from the coefficients and the levels when d = 1.
The frailty cancels the share k = D / (D + 1 / scale^2) of that gain, where D is the group's expected number of events
and scale is the frailties' prior standard deviation. The shift takes no step in the levels: the likelihood itself
integrates them out, or rescales them as the risks change.
"""

# An iteration makes at most this many shifts, since each costs a pass over the rows.
cdef Py_ssize_t MOST_SHIFTS = 12


# The first derivative of a log density along a shift's line at d = 0, and minus its second derivative.
cdef struct Line:
    double slope, precision


cdef void add_prior(Line* line, HamiltonianBlock block, const double* step) noexcept nogil:
    """Add the slope and the precision of a block's normal prior along the direction `step` to `line`."""
    cdef Py_ssize_t k
    cdef double weighted, factor = 1 / block.scale.value**2
    for k in range(block.n_axes):
        weighted = factor * block.gaussian.prior_precision[k] * step[k]
        line.slope -= weighted * block.current.position[k]
        line.precision += weighted * step[k]


@cython.final
cdef class ShiftMoves:
    """The shifts of one chain, along the lines in a `Shifts` object from pilot.py."""

    cdef ChainState state
    cdef Acceptance counts
    cdef Py_ssize_t n_shifts
    # The index of the next shift to make.
    cdef Py_ssize_t next_shift
    # Each shift's v, as an array (shifts, axes), and its m, as an array (shifts, groups).
    cdef const double[:, ::1] linear_steps, group_means
    # Each group's D.
    cdef const double[::1] information
    # The log-likelihood's curvature along each shift's line, if every k were one.
    cdef const double[::1] curvatures
    # `Likelihood` leaves out the part event_weights . log risk of the log-likelihood.
    cdef const double[::1] event_weights
    # The present log-likelihood, without the part event_weights . log risk.
    cdef double log_likelihood
    # Each group's -k m in the present shift.
    cdef double[::1] frailty_steps
    # Each has an entry for each row. `term` is the row's frailty, plus the change in its log risk from the coefficients
    # since `run` began. `direction` is the change of its log risk for d = 1. `gradient` is the derivative of
    # `log_likelihood` in its log risk.
    cdef double[::1] term, direction, gradient

    def __init__(self, ChainState state, shifts):
        self.state = state
        self.counts = state.acceptance("frailty shift")
        self.n_shifts = len(shifts.curvatures)
        # The extra zero gives each v an address even if the coefficients' block has no axes.
        self.linear_steps = np.ascontiguousarray(np.c_[shifts.linear_steps, np.zeros(self.n_shifts)])
        self.group_means, self.information = shifts.group_means, shifts.information
        self.curvatures, self.event_weights = shifts.curvatures, shifts.event_weights
        self.frailty_steps = np.zeros(len(shifts.information))
        self.term, self.direction, self.gradient = aligned(3, len(shifts.event_weights))

    cdef int run(self, Likelihood likelihood, HamiltonianBlock frailty, HamiltonianBlock linear) except -1 nogil:
        """Make the next few shifts in turn. This leaves each block's stored log-likelihood out of date."""
        if not self.n_shifts:
            return 0
        frailty.write_term(&self.term[0])
        self.log_likelihood = likelihood.at_present(True)
        memcpy(&self.gradient[0], likelihood.gradient, likelihood.n_rows * sizeof(double))
        for _ in range(min(self.n_shifts, MOST_SHIFTS)):
            self.shift(likelihood, frailty, linear)
            self.next_shift = (self.next_shift + 1) % self.n_shifts
        return 0

    cdef int shift(self, Likelihood likelihood, HamiltonianBlock frailty, HamiltonianBlock linear) except -1 nogil:
        """Move the frailties and the coefficients together, by a distance d along the next shift's line.

        Proposal: d ~ N(slope / P, 1 / P), where slope is the log posterior's derivative along the line, and P is a
        guess at the posterior's precision along it.
        Ratio: the ratio of the posterior densities, times the density of proposing -d from the new state over that of
        proposing d from the present state. The ratio is one if the posterior along the line is a Gaussian with the
        precision P.
        """
        cdef Py_ssize_t group, n = likelihood.n_rows
        cdef const double* linear_step = &self.linear_steps[self.next_shift, 0]
        cdef const double* means = &self.group_means[self.next_shift, 0]
        cdef double* direction = &self.direction[0]
        cdef double share
        cdef double precision = self.curvatures[self.next_shift]
        cdef double prior_precision = 1 / frailty.scale.value**2
        for group in range(frailty.n_axes):
            share = self.information[group] / (self.information[group] + prior_precision)
            self.frailty_steps[group] = -share * means[group]
            precision += self.information[group] * ((1 - share) * means[group]) ** 2
        frailty.term_at(&self.frailty_steps[0], direction)
        if not linear.empty:
            linear.term_at(linear_step, likelihood.proposal)
            add_multiple(1, likelihood.proposal, direction, n)
        # The priors, and the likelihood's term that is linear in the log risks, are known in closed form along the
        # line.
        cdef Line known = Line(vector.dot(&self.event_weights[0], direction, n), 0)
        add_prior(&known, frailty, &self.frailty_steps[0])
        add_prior(&known, linear, linear_step)
        precision += known.precision
        cdef double noise = normal(self.state.rng)
        cdef double slope = known.slope + vector.dot(&self.gradient[0], direction, n)
        cdef double distance = slope / precision + noise / sqrt(precision)
        memcpy(likelihood.proposal, &self.term[0], n * sizeof(double))
        add_multiple(distance, direction, likelihood.proposal, n)
        cdef double log_likelihood = likelihood.at_proposal(True)
        slope = known.slope - distance * known.precision + vector.dot(likelihood.gradient, direction, n)
        # The first line is the change of the log posterior, and the second is the log ratio of the proposal densities.
        cdef double log_ratio = (
            log_likelihood - self.log_likelihood + distance * (known.slope - distance * known.precision / 2)
            + (noise * noise - (distance * precision + slope) ** 2 / precision) / 2
        )
        if self.counts.count(likelihood.conclude(accept(self.state.rng, log_ratio))):
            self.log_likelihood = log_likelihood
            memcpy(&self.gradient[0], likelihood.gradient, n * sizeof(double))
            add_multiple(distance, direction, &self.term[0], n)
            add_multiple(distance, &self.frailty_steps[0], frailty.current.position, frailty.n_axes)
            add_multiple(distance, linear_step, linear.current.position, linear.n_axes)
        return 0
