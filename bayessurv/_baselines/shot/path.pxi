"""The present shot-noise hazard of an MCMC chain, with the sums over the data that its moves need.

A shock raises the hazard by its size, and then fades at the rate a, the decay. A shock's level is the whole hazard just
after it. Until the next shock the hazard is level * exp(-a * elapsed time), and the shock's fade is the share of its
level that is left by then. A shock's `size_rate` is the rate of the gamma prior of its size. Its posterior rate is
`size_rate` plus the number of events that it would be expected to cause if its size were one. `Shock` is declared in
shock_prior.pxi.

A cell is a stretch of time in which the rows at risk do not change. Its edges are consecutive times in the data: of
entry, of exit, or the bounds of censoring intervals. An event known only by a censoring interval is imputed: the
sampler draws its cell, and on which side of any shock in that cell it lies.

No computation has to visit every row for every shock. The hazards at the events enter the likelihood only through the
number of events between each two shocks, and the posterior rates all come from one backward running sum over the cells.
"""


cdef inline Jump jump_at(const Shock* shock) noexcept nogil:
    """Return the shock's time, its cell and the number of imputed events before it, as `ImputedCounts` takes them."""
    return Jump(shock.time, shock.cell, shock.imputed_before)


cdef inline void sum_faded_backward(const double* change, const double* x, double* sums, Py_ssize_t n) noexcept nogil:
    """Write sums[i] = (1 + change[i]) sums[i + 1] - change[i] x[i] for i < n, going backward from a sum of zero at n.

    For speed, the recurrence runs in blocks of four. In a block each sum is `within_block + carried * later`, where
    `later` is the sum just after the block. Neither `within_block` nor `carried` depends on `later`, so the processor
    can compute them while it finishes the previous block.
    """
    cdef Py_ssize_t step
    cdef double later = 0, within_block, carried
    while n >= 4:
        n -= 4
        within_block = -change[n + 3] * x[n + 3]
        carried = 1 + change[n + 3]
        sums[n + 3] = within_block + carried * later
        for step in range(2, -1, -1):
            within_block = (1 + change[n + step]) * within_block - change[n + step] * x[n + step]
            carried = (1 + change[n + step]) * carried
            sums[n + step] = within_block + carried * later
        later = sums[n]
    for step in range(n - 1, -1, -1):
        sums[step] = later = (1 + change[step]) * later - change[step] * x[step]


cdef class ShockPath(HazardPath):
    """One shot-noise hazard, as an array of shocks in order of time.

    A new path has only the shock at time zero, with a size of zero. A shock is fixed if no move may change its time, as
    for the shock at time zero and the known shocks, whose times the user gave. The other shocks are random. The methods
    inherited from `HazardPath` (../hazard_path.pxd) call the shocks parts. `insert` and `copy_shocks` may move the
    array in memory, after which pointers to shocks are invalid.
    """

    cdef RiskSums sums
    # The decay, and the sum of the times of all events whose times are exact.
    cdef double a, sum_of_event_times
    # The sum of the gamma shapes in the priors of the fixed shocks' sizes.
    cdef double fixed_shape
    # The shock at time zero comes first. After the last shock, one more entry marks the end of the follow-up.
    cdef Shock* shocks
    # The numbers of all shocks and of fixed shocks include the shock at time zero, but not the marker of the end. The
    # array has room for `capacity` entries.
    cdef Py_ssize_t n_shocks, n_fixed, capacity
    # The number of events with exact times before each cell.
    cdef const Py_ssize_t[::1] events_before_cell
    # The number of imputed events in each cell, or None if all times are exact.
    cdef ImputedCounts imputed
    # The lengths of the cells.
    cdef const double[::1] widths
    # R, the total relative risk of the rows at risk in each cell. The sampler keeps the array and sets this pointer.
    cdef const double* at_risk
    # For each cell, exp(-a * width) - 1: the relative change of a hazard that fades across the cell.
    cdef double* cell_change
    # For each edge, the integral of a R(t) exp(-a (t - edge)) from that edge on. It is the number of events expected
    # from a shock of size a at the edge.
    cdef double* exposure

    def __init__(self, RiskSums sums, sets, double first_shape, double first_rate):
        """Start a path for the risk sets `sets`. The size at time zero has the prior Ga(first_shape, first_rate)."""
        self.sums = sums
        self.widths = np.diff(sets.edges)
        self.fixed_shape = first_shape
        self.events_before_cell = sets.events_before_cell
        self.sum_of_event_times = (sets.n_events * sets.edges[1:]).sum()
        self.cell_change = <double*>calloc(sums.n_cells, sizeof(double))
        self.exposure = <double*>calloc(sums.n_cells + 1, sizeof(double))
        if self.cell_change == NULL or self.exposure == NULL:
            raise MemoryError("No memory for the sums over the rows.")
        reserve(<void**>&self.shocks, &self.capacity, 2, sizeof(Shock))
        self.shocks[0] = make_shock(0, -INFINITY, 0, first_rate)
        self.shocks[0].shape, self.shocks[0].fixed = first_shape, True
        self.shocks[1] = make_shock(sets.edges.max(), INFINITY, 0, 0)
        self.shocks[1].cell, self.shocks[1].events_before = sums.n_cells, sets.n_events.sum()
        self.n_shocks = self.n_fixed = 1

    def __dealloc__(self):
        free(self.shocks)
        free(self.cell_change)
        free(self.exposure)

    cdef Py_ssize_t n_parts(self) except -1 nogil:
        return self.n_shocks

    cdef int write_level_prior(self, LevelPrior* prior) except -1 nogil:
        """Write the shape and the rate of the gamma density that the sizes' priors imply for a common factor s.

        If all sizes are multiplied by s, their prior with the Jacobian is proportional to s^(shape - 1) exp(-rate s).
        """
        cdef Py_ssize_t index
        cdef double rate = 0
        for index in range(self.n_shocks):
            rate += self.shocks[index].size * self.shocks[index].size_rate
        # Without any shock the shape is zero, and any positive rate gives the right likelihood, which is constant.
        prior[0] = LevelPrior(self.level_shape(), rate if rate > 0 else 1)
        return 0

    cdef int scale_parts(self, Py_ssize_t first, Py_ssize_t stop, double factor) except -1 nogil:
        """Multiply the sizes of the shocks first to stop - 1 by the factor, and update the levels."""
        cdef Py_ssize_t index
        cdef Shock* shocks = self.shocks
        for index in range(first, stop):
            shocks[index].size *= factor
        self.find_levels()
        return 0

    cdef double log_density_scaled(self, const Scaling* scaling) except? -1 nogil:
        """Return the log prior plus the summed log hazard at the exact events, as they would be after `scaling`.

        `scaling` multiplies the sizes in one run of consecutive shocks by one factor, and those in the next run by
        another. The sizes' prior is multiplied by the Jacobian that makes the result a log density of the two log
        factors. Terms that do not depend on the factors may be left out, and the path is not changed.
        """
        cdef Py_ssize_t index
        cdef double size, level = self.hazard_before(scaling.first)
        cdef double[2] shapes = [0, 0]
        # Entry 0 adds up the shapes of the sizes' priors in the first run, and entry 1 those in the second run.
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
        """Write the integral over each cell of the hazard due to the shocks first to stop - 1.

        Cells before the first of these shocks are not written. `cells` receives the range of the cells written.
        """
        cdef Py_ssize_t cell, index = first
        cdef const double* cell_change = self.cell_change
        cdef const Shock* shock = self.shocks
        # `area` is the hazard at the start of the cell divided by a, which is that hazard's integral over all later
        # time. `rest_change` is the relative change of a shock's hazard between the shock's time and the end of its
        # cell.
        cdef double area = 0, rest_change
        cells[0] = Cells(shock[first].cell, self.sums.n_cells)
        for cell in range(cells.first, cells.stop):
            increments[cell] = -area * cell_change[cell]
            area *= 1 + cell_change[cell]
            while shock[index].cell == cell and index < stop:
                rest_change = expm1(-self.a * (self.sums.edges[cell + 1] - shock[index].time))
                increments[cell] -= shock[index].size / self.a * rest_change
                area += shock[index].size / self.a * (1 + rest_change)
                index += 1
        return 0

    cdef int write_end_rates(self, double* rates) except -1 nogil:
        cdef Py_ssize_t cell, index = 0
        cdef const Shock* shocks = self.shocks
        cdef double rate = 0
        for cell in range(self.sums.n_cells):
            rate *= 1 + self.cell_change[cell]
            while shocks[index].cell == cell:
                rate += shocks[index].size * exp(-self.a * (self.sums.edges[cell + 1] - shocks[index].time))
                index += 1
            rates[cell] = rate
        return 0

    cdef int write_part_sums(self, const double* by_increment, const double* by_rate, double* sums) except -1 nogil:
        """Write each shock's weighted sum of its integrals over the cells and its hazards at their ends."""
        cdef Py_ssize_t cell, index = self.n_shocks - 1
        # `later` is what a hazard of one at the end of the cell adds to the sum, there and in all later cells.
        cdef double change, later = 0, mean_life = 1 / self.a
        for cell in range(self.sums.n_cells - 1, -1, -1):
            later += by_rate[cell]
            while index >= 0 and self.shocks[index].cell == cell:
                change = expm1(-self.a * (self.sums.edges[cell + 1] - self.shocks[index].time))
                sums[index] = self.shocks[index].size * ((1 + change) * later - change * mean_life * by_increment[cell])
                index -= 1
            change = self.cell_change[cell]
            later = (1 + change) * later - change * mean_life * by_increment[cell]
        return 0

    cdef int write_log_sizes(self, double* log_sizes) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.n_shocks):
            log_sizes[index] = log(self.shocks[index].size)
        return 0

    cdef int set_log_sizes(self, const double* log_sizes) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.n_shocks):
            self.shocks[index].size = exp(log_sizes[index])
        self.find_levels()
        return 0

    cdef double log_prior_of_sizes(self, double* gradient) except? -1 nogil:
        cdef Py_ssize_t index
        cdef const Shock* shock
        cdef double total = 0
        for index in range(self.n_shocks):
            shock = self.shocks + index
            total += log_gamma_prior(shock.shape, shock.size_rate, shock.size, gradient + index)
        return total

    cdef double prior_curvature(self) except? -1 nogil:
        """Return one, which is the shape of the prior of a random shock's size."""
        return 1

    cdef void set_decay(self, double a) noexcept nogil:
        """Set the decay, `cell_change` and the shocks' fades. The exposures and the levels are then out of date."""
        cdef double factor = -a
        self.a = a
        # These two calls compute expm1(-a * widths). `combine` forms a linear combination, here of a single vector.
        vector.combine(&self.widths[0], 0, &factor, 1, self.cell_change, self.sums.n_cells)
        vector.expm1(self.cell_change, self.cell_change, self.sums.n_cells)
        self.find_fades()

    cdef void find_exposures(self) noexcept nogil:
        """Bring `exposure` and the shocks' posterior rates up to date with the decay and `at_risk`."""
        cdef Py_ssize_t index
        sum_faded_backward(self.cell_change, self.at_risk, self.exposure, self.sums.n_cells)
        for index in range(self.n_shocks):
            self.find_posterior_rate(self.shocks + index)

    cdef void locate(self, Shock* shock) noexcept nogil:
        """Set a shock's cell, its counts of earlier events and its posterior rate, from its time and `size_rate`.

        How many of the imputed events in the shock's cell come before the shock is a random draw.
        """
        cdef const Shock* previous
        shock.cell, shock.imputed_before = self.sums.cell_of(shock.time), 0
        if self.imputed is not None:
            previous = self.shocks + self.shock_before(shock.log_time)
            shock.imputed_before = self.imputed.draw_before(
                shock.time, shock.cell, jump_at(previous), jump_at(previous + 1), self.a
            )
        shock.events_before = self.events_before_cell[shock.cell] + shock.imputed_before
        self.find_posterior_rate(shock)

    cdef void find_posterior_rate(self, Shock* shock) noexcept nogil:
        """Set a shock's posterior rate: `size_rate` plus the integral of R(t) exp(-a (t - time)) from its time on."""
        cdef double rest_change = expm1(-self.a * (self.sums.edges[shock.cell + 1] - shock.time))
        # The first term covers the later cells, and the second covers the rest of the shock's cell.
        shock.posterior_rate = shock.size_rate + (
            (1 + rest_change) * self.exposure[shock.cell + 1] - rest_change * self.at_risk[shock.cell]
        ) / self.a

    cdef int redraw_imputed(self) except -1 nogil:
        """Draw anew, in a Gibbs step, how many of the imputed events in each shock's cell come before the shock.

        The levels must be up to date.
        """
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

    cdef void find_fades(self) noexcept nogil:
        """Set all the shocks' fades from their times and the decay."""
        cdef Py_ssize_t index
        for index in range(self.n_shocks):
            self.shocks[index].fade = exp(-self.a * (self.shocks[index + 1].time - self.shocks[index].time))

    cdef void find_levels(self) noexcept nogil:
        """Set all the shocks' levels from their sizes and fades."""
        cdef Py_ssize_t index
        for index in range(self.n_shocks):
            self.shocks[index].level = self.hazard_before(index) + self.shocks[index].size

    cdef Py_ssize_t shock_before(self, double log_time) noexcept nogil:
        """Return the index of the last shock at or before this log time, by binary search."""
        cdef Py_ssize_t base = 0, n = self.n_shocks, half
        while n > 1:
            half = n >> 1
            base += half * (self.shocks[base + half].log_time <= log_time)
            n -= half
        return base

    cdef int insert(self, Py_ssize_t index, Shock shock) except -1 nogil:
        """Add a shock at an index >= 1. The caller must keep the order of time, the fades and the levels right."""
        reserve(<void**>&self.shocks, &self.capacity, self.n_shocks + 2, sizeof(Shock))
        memmove(self.shocks + index + 1, self.shocks + index, (self.n_shocks + 1 - index) * sizeof(Shock))
        self.shocks[index] = shock
        self.n_shocks += 1
        return 0

    cdef void remove(self, Py_ssize_t index) noexcept nogil:
        """Remove the random shock at an index. The caller must keep the fades and the levels right."""
        memmove(self.shocks + index, self.shocks + index + 1, (self.n_shocks - index) * sizeof(Shock))
        self.n_shocks -= 1

    cdef int add_known(self, double time, double shape, double rate) except -1:
        """Add a known shock within the follow-up, starting at a size of one. The size's prior is Ga(shape, rate).

        The fades and the levels are then out of date.
        """
        cdef Shock shock = make_shock(time, log(time), 1, rate)
        shock.shape, shock.fixed = shape, True
        self.locate(&shock)
        self.n_fixed += 1
        self.fixed_shape += shape
        return self.insert(self.shock_before(shock.log_time) + 1, shock)

    cdef int copy_shocks(self, ShockPath other) except -1 nogil:
        """Replace this path's shocks by a copy of the other path's."""
        reserve(<void**>&self.shocks, &self.capacity, other.n_shocks + 1, sizeof(Shock))
        memcpy(self.shocks, other.shocks, (other.n_shocks + 1) * sizeof(Shock))
        self.n_shocks, self.n_fixed, self.fixed_shape = other.n_shocks, other.n_fixed, other.fixed_shape
        return 0

    cdef void swap(self, ShockPath other) noexcept nogil:
        """Exchange the shocks, the decay and the arrays that depend on the decay with another path."""
        self.a, other.a = other.a, self.a
        self.shocks, other.shocks = other.shocks, self.shocks
        self.n_shocks, other.n_shocks = other.n_shocks, self.n_shocks
        self.capacity, other.capacity = other.capacity, self.capacity
        self.cell_change, other.cell_change = other.cell_change, self.cell_change
        self.exposure, other.exposure = other.exposure, self.exposure

    cdef double log_hazard_at_events(self, double* work) except? -1 nogil:
        """Return the sum of the log hazard over the events. `work` must have room for one number for each cell.

        An imputed event's time within its cell is integrated out, so it adds the log of the hazard's integral there.
        """
        cdef Py_ssize_t index, n_exact
        # At an event at time t, the log hazard is log(level) - a (t - s), where the last shock before the event has
        # that level and the time s.
        cdef double total = -self.a * self.sum_of_event_times
        for index in range(self.n_shocks):
            n_exact = self.exact_events(index)
            if n_exact:
                total += n_exact * (log(self.shocks[index].level) + self.a * self.shocks[index].time)
        if self.imputed is None or not self.imputed.total():
            return total
        self.write_increments(work)
        return total + self.imputed.log_likelihood(work)

    cdef inline double level_shape(self) noexcept nogil:
        """Return the sum of the sizes' prior shapes, which is the shape that `write_level_prior` writes."""
        return self.fixed_shape + self.n_shocks - self.n_fixed

    cdef inline Py_ssize_t events(self, Py_ssize_t index) noexcept nogil:
        """Return the number of events, exact or imputed, between this shock and the next."""
        return self.shocks[index + 1].events_before - self.shocks[index].events_before

    cdef inline Py_ssize_t exact_events(self, Py_ssize_t index) noexcept nogil:
        """Return the number of events with exact times between this shock and the next."""
        return self.events(index) - (self.shocks[index + 1].imputed_before - self.shocks[index].imputed_before)

    cdef inline double hazard_before(self, Py_ssize_t index) noexcept nogil:
        """Return the hazard just before this shock."""
        return self.shocks[index - 1].level * self.shocks[index - 1].fade if index else 0
