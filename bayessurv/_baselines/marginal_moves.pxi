"""Moves that pass hazard between neighbouring stretches of time, with the events in censoring intervals not imputed.

Imputed events hold the hazard's shape in place when the intervals are wide, so the chain needs these moves to mix.

The hazard is a sum of parts in order of time, such as the pieces of a step function (hazard_path.pxd). A run is some
consecutive parts. A move rescales two adjacent runs, keeping the sum of their integrals, and so changes the first run's
share of that sum.

The edges are the distinct times in the data, including the intervals' bounds. A cell is the time between two
consecutive edges. The additive model's hazard is a sum of several terms, and `term` says which of them moves. Under
proportional hazards it is 0. marginal_moves.pxd describes the attributes.
"""

# The first width of the slice sampler's bracket, in log odds.
cdef double SLICE_WIDTH = 2
# The log odds of a share stay within plus and minus this bound.
cdef double MOST_LOG_ODDS = 100
# If the average interval contains at least this fraction of all intervals' bounds, as in current-status data, an
# iteration makes one move for each boundary between two parts. Narrower intervals need far fewer moves.
cdef double WIDE_SHARE_OF_BOUNDS = 0.25
# At most this many boundaries between parts count toward the number of moves.
cdef Py_ssize_t MOST_PARTS = 12


# What the slice sampler needs to evaluate the conditional density of the first run's share of two runs of parts.
cdef struct ShareConditional:
    PyObject* path  # The `HazardPath`.
    PyObject* moves  # The `MarginalMoves`.
    Scaling scaling  # The two runs, and the factor on each that gives the share being tried.
    double[2] shares  # The two runs' shares before the move.
    # The derivative, with respect to the first run's share, of the rows' total cumulative hazard over the times at
    # which they are known to be event-free.
    double survived_slope


cdef inline double set_share(ShareConditional* conditional, double log_odds) noexcept nogil:
    """Set the factors that give the first run's share these log odds, and return by how much that share would grow."""
    cdef double odds = exp(log_odds)
    conditional.scaling.factors[0] = odds / (1 + odds) / conditional.shares[0]
    conditional.scaling.factors[1] = 1 / (1 + odds) / conditional.shares[1]
    return odds / (1 + odds) - conditional.shares[0]


cdef double log_density_of_share(double log_odds, void* context) noexcept nogil:
    """Return the conditional log density of the log odds of the first run's share, up to a constant.

    It adds up three things: the log prior plus the log hazard at the exactly timed events, the log probability of no
    event while the rows are known to be event-free, and the log probability of an event within each censoring interval.
    """
    cdef ShareConditional* conditional = <ShareConditional*>context
    cdef double step = set_share(conditional, log_odds)
    return (
        (<HazardPath>conditional.path).log_density_scaled(&conditional.scaling) - step * conditional.survived_slope
        + (<MarginalMoves>conditional.moves).log_likelihood_of_listed(step)
    )


@cython.final
cdef class MarginalMoves:
    """Moves of a hazard whose target is the likelihood of the censoring intervals themselves.

    `imputation` is used only for its list of those intervals and their cumulative hazards, and not for imputed times.
    """

    def __init__(self, ChainState state, Imputation imputation):
        self.rng, self.imputation = state.rng, imputation
        bounds = np.array([imputation.lower, imputation.upper])
        edges = np.arange(imputation.n_cells + 2)
        self.by_bound = np.argsort(bounds, kind="stable").astype(np.intc)
        self.first_at_edge = np.array([np.searchsorted(np.sort(side), edges) for side in bounds], np.intc)
        # An interval's width is measured by the fraction of all bounds that lie strictly inside it.
        n_bounds_before = np.sum(self.first_at_edge, axis=0)
        mean_share_inside = np.mean(n_bounds_before[bounds[1]] - n_bounds_before[bounds[0] + 1]) / bounds.size
        # The sixth power makes the number of moves fall steeply as the intervals narrow.
        self.moves_per_part = min(mean_share_inside / WIDE_SHARE_OF_BOUNDS, 1) ** 6
        self.increments = np.zeros((2, imputation.n_cells))
        self.change = np.zeros(imputation.n_cells + 1)
        self.hazards, self.slopes = np.zeros((2, 2, imputation.n_intervals + 1))
        self.weights, self.work = np.zeros((2, imputation.n_intervals + 1))

    cdef int run(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil:
        """Make a random number of moves, each of which passes hazard between two adjacent runs of parts.

        The number may depend on how many parts the hazard has, since the moves do not change that. If the model has
        several terms that move separately, they divide the moves among them. `observed_at_risk` is each cell's total
        relative risk, where an interval-censored row is at risk up to its lower bound.
        """
        cdef double n_moves = self.moves_per_part * min(path.n_parts() - 1, MOST_PARTS) / self.imputation.n_paths
        if n_moves == 0:
            return 0
        # Adding a uniform number rounds up or down at random, and keeps the mean.
        for _ in range(<Py_ssize_t>(n_moves + uniform(self.rng))):
            self.move_share(path, term, observed_at_risk)
        return 0

    cdef int move_share(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil:
        """Pass hazard between two adjacent runs of parts, picked at random, and keep the sum of their integrals.

        Since the sum is kept, the move affects only the intervals that begin or end among those parts, or within which
        a time-varying coefficient changes the row's relative risk. It is a slice move of the log odds of the first
        run's share of the sum. Each run is multiplied by a factor, and the two log factors are a function of those log
        odds and the log of the sum. That function has a Jacobian of one.
        """
        cdef Py_ssize_t run, cell, n_parts = path.n_parts(), middle = 1 + pick(self.rng, n_parts - 1)
        cdef ShareConditional conditional
        # Run number i has the parts from ends[i] up to ends[i + 1]. Cubing the uniform numbers favours short runs.
        cdef Py_ssize_t[3] ends = [
            middle - 1 - <Py_ssize_t>(middle * uniform(self.rng) ** 3), middle,
            middle + 1 + <Py_ssize_t>((n_parts - middle) * uniform(self.rng) ** 3),
        ]
        cdef Cells[2] cells
        cdef double[2] integrals = [0, 0]
        for run in range(2):
            path.write_parts(ends[run], ends[run + 1], &self.increments[run, 0], &cells[run])
            for cell in range(cells[run].first, cells[run].stop):
                integrals[run] += self.increments[run, cell]
        cdef double total = integrals[0] + integrals[1], log_odds = log(integrals[0] / integrals[1])
        if not fabs(log_odds) < MOST_LOG_ODDS:
            return 0

        # The window is the cells that the two runs cover. First, change[cell + 1] receives the derivative of the cell's
        # integral with respect to the share.
        cdef Cells window = Cells(cells[0].first, cells[1].stop)
        cdef double* change = &self.change[0]
        cdef double factor_slope
        for run in range(2):
            conditional.shares[run] = integrals[run] / total
            factor_slope = (1 if run == 0 else -1) / conditional.shares[run]
            for cell in range(cells[run].first, cells[run].stop):
                change[cell + 1] += factor_slope * self.increments[run, cell]
        conditional.survived_slope = vector.dot(
            observed_at_risk + window.first, change + window.first + 1, window.stop - window.first
        )
        # Running sums turn `change` into the derivative of the cumulative hazard, which is zero at both ends of the
        # window.
        for cell in range(window.first + 1, window.stop):
            change[cell] += change[cell - 1]
        change[window.stop] = 0

        conditional.path, conditional.moves = <PyObject*>path, <PyObject*>self
        conditional.scaling.first, conditional.scaling.middle, conditional.scaling.stop = ends[0], ends[1], ends[2]
        self.list_intervals(window, term)
        cdef double new_log_odds = slice_move(
            self.rng, log_density_of_share, &conditional, log_odds, SLICE_WIDTH, -MOST_LOG_ODDS, MOST_LOG_ODDS
        )
        cdef double step = set_share(&conditional, new_log_odds)
        for run in range(2):
            path.scale_parts(ends[run], ends[run + 1], conditional.scaling.factors[run])
        self.imputation.apply_change(term, change, step, window.first, window.stop)
        # The next move expects `change` to be zero.
        for cell in range(window.first + 1, window.stop):
            change[cell] = 0
        return 0

    cdef void list_intervals(self, Cells cells, Py_ssize_t term) noexcept nogil:
        """List each interval whose cumulative hazard can depend on the share. The runs cover the window `cells`."""
        cdef Py_ssize_t side, place, interval
        self.n_listed[0] = self.n_listed[1] = 0
        # First come the intervals with a lower bound (side 0) or an upper bound (side 1) strictly inside the window.
        if cells.stop > cells.first:
            for side in range(2):
                for place in range(self.first_at_edge[side, cells.first + 1], self.first_at_edge[side, cells.stop]):
                    interval = self.by_bound[side, place]
                    # An interval with both bounds inside is listed only for its lower bound.
                    if side == 0 or self.imputation.lower[interval] <= cells.first:
                        self.list_interval(interval, term)
        # An interval that contains the whole window is affected only if the relative risks change within the window.
        if self.imputation.reaches_longer_intervals(cells.first, cells.stop):
            for place in range(self.first_at_edge[0, cells.first + 1]):
                if self.imputation.upper[self.by_bound[0, place]] >= cells.stop:
                    self.list_interval(self.by_bound[0, place], term)

    cdef void list_interval(self, Py_ssize_t interval, Py_ssize_t term) noexcept nogil:
        """Append an interval's cumulative hazard to `hazards`, and d(that hazard) / d(share) to `slopes`.

        Intervals of weight one go in list 0, whose log-likelihood has a faster loop. All others go in list 1.
        """
        cdef Py_ssize_t which_list = 0 if self.imputation.weights[interval] == 1 else 1
        cdef Py_ssize_t n = self.n_listed[which_list]
        # For an interval of weight one, this writes just past the end of list 1, where it does no harm.
        self.weights[self.n_listed[1]] = self.imputation.weights[interval]
        self.hazards[which_list, n] = self.imputation.hazard_between(
            interval, self.imputation.lower[interval], self.imputation.upper[interval]
        )
        self.slopes[which_list, n] = self.imputation.slope_along(interval, term, &self.change[0])
        self.n_listed[which_list] += 1

    cdef double log_likelihood_of_listed(self, double step) noexcept nogil:
        """Return the sum of weight log(1 - exp(-hazard)) over the listed intervals, if the share grew by `step`."""
        cdef Py_ssize_t index
        cdef double* work = &self.work[0]
        cdef double total = vector.sum_log_failure_line(
            &self.hazards[0, 0], &self.slopes[0, 0], step, work, self.n_listed[0]
        )
        for index in range(self.n_listed[1]):
            work[index] = max(self.hazards[1, index] + step * self.slopes[1, index], 0)
        return total + vector.sum_log_failure(work, &self.weights[0], 1, work, self.n_listed[1])
