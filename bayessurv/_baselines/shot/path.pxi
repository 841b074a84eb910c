"""One shot-noise hazard. `insert` and `copy_shocks` may move the shocks, which voids pointers to them.

Between two shocks it is level exp(-a (t - time)), so the events' likelihood needs only their counts there,
and one backward running sum over the cells gives any shock's exposure. Nothing costs rows times shocks.
"""


cdef inline Jump jump_at(const Shock* shock) noexcept nogil:
    return Jump(shock.time, shock.cell, shock.imputed_before)


cdef inline void sum_faded_backward(const double* lost, const double* x, double* sums, Py_ssize_t n) noexcept nogil:
    """sums[i] = (1 + lost[i]) sums[i + 1] - lost[i] x[i], from zero at n. Only one step in four waits for the last."""
    cdef Py_ssize_t step
    cdef double later = 0, own, kept
    while n >= 4:
        n -= 4
        own, kept = -lost[n + 3] * x[n + 3], 1 + lost[n + 3]
        sums[n + 3] = own + kept * later
        for step in range(2, -1, -1):
            own, kept = (1 + lost[n + step]) * own - lost[n + step] * x[n + step], (1 + lost[n + step]) * kept
            sums[n + step] = own + kept * later
        later = sums[n]
    for step in range(n - 1, -1, -1):
        sums[step] = later = (1 + lost[step]) * later - lost[step] * x[step]


cdef class ShockPath(HazardPath):
    """Starts with a shock of size zero at zero. Its owner points `at_risk` at each cell's total risk."""

    cdef RiskSums sums
    cdef double a, sum_of_event_times
    cdef double fixed_shape  # the sum over the shocks whose times are fixed
    cdef Shock* shocks  # the shock at zero, the others in order, and a marker at the end
    cdef Py_ssize_t n_shocks, n_fixed, capacity  # both counts include the one at zero
    cdef const Py_ssize_t[::1] events_before_cell  # the exact ones
    cdef ImputedCounts imputed  # or None
    cdef const double[::1] widths
    cdef const double* at_risk  # each cell's total risk R, kept by the path's owner
    cdef double* lost  # for each cell, exp(-a width) - 1
    cdef double* exposure  # for each inner edge, a times the integral of R(t) exp(-a (t - edge)) from there on

    def __init__(self, RiskSums sums, sets, double first_shape, double first_rate):
        self.sums, self.widths, self.fixed_shape = sums, np.diff(sets.edges), first_shape
        self.events_before_cell = sets.events_before_cell
        self.sum_of_event_times = (sets.n_events * sets.edges[1:]).sum()
        self.lost = <double*>calloc(sums.n_cells, sizeof(double))
        self.exposure = <double*>calloc(sums.n_cells + 1, sizeof(double))
        if self.lost == NULL or self.exposure == NULL:
            raise MemoryError("No memory for the sums over the rows.")
        reserve(<void**>&self.shocks, &self.capacity, 2, sizeof(Shock))
        self.shocks[0] = make_shock(0, -INFINITY, 0, first_rate)
        self.shocks[0].shape, self.shocks[0].fixed = first_shape, True
        self.shocks[1] = make_shock(sets.edges.max(), INFINITY, 0, 0)
        self.shocks[1].cell, self.shocks[1].events_before = sums.n_cells, sets.n_events.sum()
        self.n_shocks = self.n_fixed = 1

    def __dealloc__(self):
        free(self.shocks)
        free(self.lost)
        free(self.exposure)

    cdef Py_ssize_t n_parts(self) except -1 nogil:
        return self.n_shocks

    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil:
        cdef Py_ssize_t index
        cdef double rate = 0
        for index in range(self.n_shocks):
            rate += self.shocks[index].size * self.shocks[index].size_rate
        # With no shock at all the shape is zero, and any rate gives the constant likelihood.
        prior[0] = LevelPrior(self.level_shape(), rate if rate > 0 else 1)
        return 0

    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil:
        cdef Py_ssize_t index
        cdef Shock* shocks = self.shocks
        for index in range(first, stop):
            shocks[index].size *= factor
        self.find_levels()
        return 0

    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil:
        cdef Py_ssize_t index
        cdef double size, level = self.hazard_before(scaling.first)
        cdef double[2] shapes = [0, 0]
        for index in range(scaling.first, scaling.stop):
            shapes[index >= scaling.middle] += self.shocks[index].shape
        cdef double total = shapes[0] * log(scaling.factors[0]) + shapes[1] * log(scaling.factors[1])
        for index in range(scaling.first, self.n_shocks):
            size = self.shocks[index].size * factor_on(scaling, index)
            level += size
            total -= size * self.shocks[index].size_rate
            if self.exact_events(index):
                total += self.exact_events(index) * log(level)
            level *= self.shocks[index].fade
        return total

    cdef int write_parts(self, Py_ssize_t first, Py_ssize_t stop, double* increments, Cells* cells) except -1 nogil:
        cdef Py_ssize_t cell, index = first
        cdef const double* lost = self.lost
        cdef const Shock* shock = self.shocks
        cdef double area = 0, part  # area = hazard / a, all that the hazard so far will ever add up to
        cells[0] = Cells(shock[first].cell, self.sums.n_cells)
        for cell in range(cells.first, cells.stop):
            increments[cell] = -area * lost[cell]
            area *= 1 + lost[cell]
            while shock[index].cell == cell and index < stop:
                part = expm1(-self.a * (self.sums.edges[cell + 1] - shock[index].time))
                increments[cell] -= shock[index].size / self.a * part
                area += shock[index].size / self.a * (1 + part)
                index += 1
        return 0

    # Set a, `lost` and the shocks' fades. Exposures and levels are then stale.
    cdef void set_decay(self, double a) noexcept nogil:
        cdef double factor = -a
        self.a = a
        vector.combine(&self.widths[0], 0, &factor, 1, self.lost, self.sums.n_cells)
        vector.expm1(self.lost, self.lost, self.sums.n_cells)
        self.find_fades()

    # Bring `exposure` and the shocks' posterior rates up to date with a and `at_risk`.
    cdef void find_exposures(self) noexcept nogil:
        cdef Py_ssize_t index
        sum_faded_backward(self.lost, self.at_risk, self.exposure, self.sums.n_cells)
        for index in range(self.n_shocks):
            self.find_posterior_rate(self.shocks + index)

    # Set a shock's cell, `events_before` and posterior rate, from its time and `size_rate`.
    cdef void locate(self, Shock* shock) noexcept nogil:
        cdef const Shock* around
        shock.cell, shock.imputed_before = self.sums.cell_of(shock.time), 0
        if self.imputed is not None:
            around = self.shocks + self.shock_before(shock.log_time)
            shock.imputed_before = self.imputed.draw_before(
                shock.time, shock.cell, jump_at(around), jump_at(around + 1), self.a
            )
        shock.events_before = self.events_before_cell[shock.cell] + shock.imputed_before
        self.find_posterior_rate(shock)

    cdef void find_posterior_rate(self, Shock* shock) noexcept nogil:
        cdef double lost = expm1(-self.a * (self.sums.edges[shock.cell + 1] - shock.time))
        shock.posterior_rate = shock.size_rate + (
            (1 + lost) * self.exposure[shock.cell + 1] - lost * self.at_risk[shock.cell]
        ) / self.a

    # Gibbs: draw anew on which side of each shock the imputed events in its cell lie. It needs the levels.
    cdef int redraw_imputed(self) except -1 nogil:
        cdef Py_ssize_t index
        cdef Shock* shock
        if self.imputed is None:
            return 0
        self.imputed.make_room(self.n_shocks)
        for index in range(self.n_shocks + 1):
            self.imputed.segments[index].start = jump_at(self.shocks + index)
            self.imputed.segments[index].level = self.shocks[index].level
        self.imputed.split_among_segments(self.n_shocks, self.a)
        for index in range(1, self.n_shocks + 1):
            shock = self.shocks + index
            shock.imputed_before = self.imputed.segments[index].start.imputed_before
            shock.events_before = self.events_before_cell[shock.cell] + shock.imputed_before
        return 0

    # Set all the shocks' fades from their times.
    cdef void find_fades(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.n_shocks):
            self.shocks[index].fade = exp(-self.a * (self.shocks[index + 1].time - self.shocks[index].time))

    # Set all the shocks' levels from their sizes and fades.
    cdef void find_levels(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.n_shocks):
            self.shocks[index].level = self.hazard_before(index) + self.shocks[index].size

    # The last shock at or before this log time.
    cdef Py_ssize_t shock_before(self, double log_time) noexcept nogil:
        cdef Py_ssize_t base = 0, n = self.n_shocks, half
        while n > 1:
            half = n >> 1
            base += half * (self.shocks[base + half].log_time <= log_time)
            n -= half
        return base

    # Add a shock at an index >= 1. As after `remove`, the caller keeps the order, the fades and the levels right.
    cdef int insert(self, Py_ssize_t index, Shock shock) except -1 nogil:
        reserve(<void**>&self.shocks, &self.capacity, self.n_shocks + 2, sizeof(Shock))
        memmove(self.shocks + index + 1, self.shocks + index, (self.n_shocks + 1 - index) * sizeof(Shock))
        self.shocks[index] = shock
        self.n_shocks += 1
        return 0

    cdef void remove(self, Py_ssize_t index) noexcept nogil:
        memmove(self.shocks + index, self.shocks + index + 1, (self.n_shocks - index) * sizeof(Shock))
        self.n_shocks -= 1

    # Add a known shock within the follow-up, of size one. Fades and levels are then stale.
    cdef int add_known(self, double time, double shape, double rate) except -1:
        cdef Shock shock = make_shock(time, log(time), 1, rate)
        shock.shape, shock.fixed = shape, True
        self.locate(&shock)
        self.n_fixed += 1
        self.fixed_shape += shape
        return self.insert(self.shock_before(shock.log_time) + 1, shock)

    # Take a copy of the other's shocks.
    cdef int copy_shocks(self, ShockPath other) except -1 nogil:
        reserve(<void**>&self.shocks, &self.capacity, other.n_shocks + 1, sizeof(Shock))
        memcpy(self.shocks, other.shocks, (other.n_shocks + 1) * sizeof(Shock))
        self.n_shocks, self.n_fixed, self.fixed_shape = other.n_shocks, other.n_fixed, other.fixed_shape
        return 0

    # Exchange shocks with the other path, and the decay and all that follows from it.
    cdef void swap(self, ShockPath other) noexcept nogil:
        self.a, other.a = other.a, self.a
        self.shocks, other.shocks = other.shocks, self.shocks
        self.n_shocks, other.n_shocks = other.n_shocks, self.n_shocks
        self.capacity, other.capacity = other.capacity, self.capacity
        self.lost, other.lost = other.lost, self.lost
        self.exposure, other.exposure = other.exposure, self.exposure

    # The sum over the events, with the times of imputed ones integrated out. `work` has room for each cell.
    cdef double log_hazard_at_events(self, double* work) except? -1 nogil:
        cdef Py_ssize_t index, n_exact
        cdef double total = -self.a * self.sum_of_event_times
        for index in range(self.n_shocks):
            n_exact = self.exact_events(index)
            if n_exact:
                total += n_exact * (log(self.shocks[index].level) + self.a * self.shocks[index].time)
        if self.imputed is None:
            return total
        self.write_increments(work)
        return total + self.imputed.log_likelihood(work)

    cdef inline double level_shape(self) noexcept nogil:
        """Of the prior of a factor on all sizes."""
        return self.fixed_shape + self.n_shocks - self.n_fixed

    cdef inline Py_ssize_t events(self, Py_ssize_t index) noexcept nogil:
        """Those between this shock and the next."""
        return self.shocks[index + 1].events_before - self.shocks[index].events_before

    cdef inline Py_ssize_t exact_events(self, Py_ssize_t index) noexcept nogil:
        return self.events(index) - (self.shocks[index + 1].imputed_before - self.shocks[index].imputed_before)

    cdef inline double hazard_before(self, Py_ssize_t index) noexcept nogil:
        """Just before this shock."""
        return self.shocks[index - 1].level * self.shocks[index - 1].fade if index else 0
