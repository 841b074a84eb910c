"""Passing hazard between neighbouring stretches of time, with the events in intervals not imputed."""

cdef double SLICE_WIDTH = 2, MOST_LOG_ODDS = 100
# Intervals that hold this share of all bounds on average, as those of current-status data do, get a move for each part.
# Narrower ones need far fewer.
cdef double WIDE = 0.25
cdef Py_ssize_t MOST_PARTS = 12


cdef struct ShareConditional:
    PyObject* path
    PyObject* moves
    Scaling scaling
    double[2] shares  # at present
    double exposure  # the slope of the hazard that rows are known to have survived


cdef inline double set_share(ShareConditional* conditional, double log_odds) noexcept nogil:
    """Set the factors, and return the change of the first share."""
    cdef double odds = exp(log_odds)
    conditional.scaling.factors[0] = odds / (1 + odds) / conditional.shares[0]
    conditional.scaling.factors[1] = 1 / (1 + odds) / conditional.shares[1]
    return odds / (1 + odds) - conditional.shares[0]


cdef double density_of_share(double log_odds, void* context) noexcept nogil:
    cdef ShareConditional* conditional = <ShareConditional*>context
    cdef double step = set_share(conditional, log_odds)
    return (
        (<HazardPath>conditional.path).log_density_scaled(&conditional.scaling) - step * conditional.exposure
        + (<MarginalMoves>conditional.moves).log_failures(step)
    )


@cython.final
cdef class MarginalMoves:
    def __init__(self, ChainState state, Imputation imputation):
        self.rng, self.imputation = state.rng, imputation
        bounds = np.array([imputation.lower, imputation.upper])
        edges = np.arange(imputation.n_cells + 2)
        self.by_bound = np.argsort(bounds, kind="stable").astype(np.intc)
        self.first_at_edge = np.array([np.searchsorted(np.sort(each), edges) for each in bounds], np.intc)
        before = np.sum(self.first_at_edge, axis=0)
        self.moves_a_part = min(np.mean(before[bounds[1]] - before[bounds[0] + 1]) / bounds.size / WIDE, 1) ** 6
        self.increments, self.change = np.zeros((2, imputation.n_cells)), np.zeros(imputation.n_cells + 1)
        self.hazards, self.slopes = np.zeros((2, 2, imputation.n_intervals + 1))
        self.weights, self.work = np.zeros((2, imputation.n_intervals + 1))

    cdef int run(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil:
        """Their number may depend on that of the parts, which they do not change."""
        cdef double n_moves = self.moves_a_part * min(path.n_parts() - 1, MOST_PARTS) / self.imputation.n_paths
        for _ in range(<Py_ssize_t>(n_moves + uniform(self.rng)) if n_moves else 0):
            self.move_share(path, term, observed_at_risk)
        return 0

    cdef int move_share(self, HazardPath path, Py_ssize_t term, const double* observed_at_risk) except -1 nogil:
        """Two adjacent runs of parts keep the sum of their integrals, so only the intervals that begin or end among
        them change, or in which the risk does. A slice move of the log odds of the first run's share, whose Jacobian to
        the factors' logs is one.
        """
        cdef Py_ssize_t run, cell, n_parts = path.n_parts(), middle = 1 + pick(self.rng, n_parts - 1)
        cdef ShareConditional conditional
        cdef Py_ssize_t[3] ends = [
            middle - 1 - <Py_ssize_t>(middle * uniform(self.rng) ** 3), middle,
            middle + 1 + <Py_ssize_t>((n_parts - middle) * uniform(self.rng) ** 3),
        ]
        cdef Cells[2] cells
        cdef double[2] areas = [0, 0]
        for run in range(2):
            path.write_parts(ends[run], ends[run + 1], &self.increments[run, 0], &cells[run])
            for cell in range(cells[run].first, cells[run].stop):
                areas[run] += self.increments[run, cell]
        cdef double total = areas[0] + areas[1], log_odds = log(areas[0] / areas[1])
        if not fabs(log_odds) < MOST_LOG_ODDS:
            return 0

        # `change` becomes the slope of the cumulative hazard in the share: a tent, which is zero at both its ends.
        cdef Cells window = Cells(cells[0].first, cells[1].stop)
        cdef double* change = &self.change[0]
        cdef double weight
        for run in range(2):
            conditional.shares[run] = areas[run] / total
            weight = (1 - 2 * run) / conditional.shares[run]
            for cell in range(cells[run].first, cells[run].stop):
                change[cell + 1] += weight * self.increments[run, cell]
        conditional.exposure = vector.dot(
            observed_at_risk + window.first, change + window.first + 1, window.stop - window.first
        )
        for cell in range(window.first + 1, window.stop):
            change[cell] += change[cell - 1]
        change[window.stop] = 0

        conditional.path, conditional.moves = <PyObject*>path, <PyObject*>self
        conditional.scaling.first, conditional.scaling.middle, conditional.scaling.stop = ends[0], ends[1], ends[2]
        self.list_intervals(window, term)
        cdef double step = set_share(
            &conditional,
            slice_move(self.rng, density_of_share, &conditional, log_odds, SLICE_WIDTH, -MOST_LOG_ODDS, MOST_LOG_ODDS),
        )
        for run in range(2):
            path.scale_parts(ends[run], ends[run + 1], conditional.scaling.factors[run])
        self.imputation.apply(term, change, step, window.first, window.stop)
        for cell in range(window.first + 1, window.stop):
            change[cell] = 0
        return 0

    cdef void list_intervals(self, Cells cells, Py_ssize_t term) noexcept nogil:
        cdef Py_ssize_t side, place, event
        self.n_listed[0] = self.n_listed[1] = 0
        for side in range(2 if cells.stop > cells.first else 0):
            for place in range(self.first_at_edge[side, cells.first + 1], self.first_at_edge[side, cells.stop]):
                event = self.by_bound[side, place]
                if side == 0 or self.imputation.lower[event] <= cells.first:  # or its lower bound has listed it
                    self.list_interval(event, term)
        if self.imputation.reaches_longer_intervals(cells.first, cells.stop):
            for place in range(self.first_at_edge[0, cells.first + 1]):
                if self.imputation.upper[self.by_bound[0, place]] >= cells.stop:
                    self.list_interval(self.by_bound[0, place], term)

    cdef void list_interval(self, Py_ssize_t event, Py_ssize_t term) noexcept nogil:
        cdef Py_ssize_t kind = self.imputation.weights[event] != 1, n = self.n_listed[kind]
        self.weights[self.n_listed[1]] = self.imputation.weights[event]
        self.hazards[kind, n] = self.imputation.hazard_between(
            event, self.imputation.lower[event], self.imputation.upper[event]
        )
        self.slopes[kind, n] = self.imputation.slope_along(event, term, &self.change[0])
        self.n_listed[kind] += 1

    cdef double log_failures(self, double step) noexcept nogil:
        cdef Py_ssize_t index
        cdef double* work = &self.work[0]
        cdef double total = vector.sum_log_failure_line(
            &self.hazards[0, 0], &self.slopes[0, 0], step, work, self.n_listed[0]
        )
        for index in range(self.n_listed[1]):
            work[index] = max(self.hazards[1, index] + step * self.slopes[1, index], 0)
        return total + vector.sum_log_failure(work, &self.weights[0], 1, work, self.n_listed[1])
