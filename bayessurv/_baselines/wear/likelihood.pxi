"""The likelihood of the rows' relative risks when the baseline cumulative hazard is a generalised gamma process.

The process, also called the wear, has the precision c and the index sigma, which is zero for the ordinary gamma
process. It is integrated out, except for a latent jump at each tie, which is a time with several events. As c grows,
the likelihood tends to the piecewise exponential one.

A cell is a stretch of time in which the rows at risk do not change. R is their total risk, G is the total risk of the
rows that fail at the cell's end, and R' = R - G. `laplace_exponents` is in exponents.pxd, and `draw_jump` and
`make_tie` are in ties.pxi.
"""


cdef class WearLikelihood(PiecewiseLikelihood):
    """The likelihood given the jumps at ties.

    An increment of the process is Ga(c dF, c) if `rates_times_c`, and Ga(dF, c) otherwise. The function F has a
    constant slope on each piece of time between the `cuts`, which other files call the piece's rate. Its prior is
    `rate_prior`. Over a cell, dF is that slope times the cell's entry in `widths`. The base class integrates out the
    slopes, unless they are fixed.

    A piece's slope has the likelihood slope^count exp(-slope exposure). The count is the number of the piece's distinct
    event times. The exposure is the sum of width * log(1 + R / c) over its cells, multiplied by c if `rates_times_c`.

    Each event time adds a factor to the likelihood. Let levy_mass = log(1 + G / (c + R')). An untied event's factor is
    `levy_mass` itself, which is the intensity of the jumps that would cause this failure and no other. A tie's factor
    depends on its jump s. It is exp(-(c + R') s), multiplied by 1 - exp(-g s) for each failing subject of risk g.
    Either factor is also multiplied by c if `rates_times_c`.

    A tie's jump is stored as latent = s G / levy_mass. On that scale it hardly depends on the coefficients or on c, so
    holding it fixed does not slow their moves.

    Unless sigma is zero, the Laplace exponent ((1 + x)^sigma - 1) / sigma takes the place of log(1 + x) in the exposure
    and in an untied event's `levy_mass`. An untied event's factor is then also multiplied by ((c + R') / c)^sigma, and
    a tie's factor by (c s)^-sigma.
    """

    cdef double c, sigma
    cdef double last_value  # the log-likelihood that `sum_risks` last found
    cdef double[:, ::1] work
    cdef bint rates_times_c
    # The numbers of distinct event times, of untied ones among them, and of rows that fail in ties.
    cdef Py_ssize_t n_times, n_untied, n_tied_rows

    # These arrays have an entry for each cell.
    cdef double[::1] survivors  # R'
    cdef double[::1] laplace_exponent  # the Laplace exponent at x = R / c

    # These arrays have an entry for each distinct event time, with the untied times first. Loops call the index `time`.
    cdef const Py_ssize_t[::1] cells  # the cell that ends at the time
    cdef const Py_ssize_t[::1] first_row  # the first row that fails at the time
    cdef const Py_ssize_t[::1] first_tied  # where the time's rows start in the `tied_` arrays
    cdef double[::1] failing  # G
    cdef double[::1] rate  # c + R'
    cdef double[::1] levy_mass, latent
    cdef double[::1] jumps  # s, or zero at an untied time
    cdef double[::1] failing_gradient  # the derivative of the time's log factor in G, minus that in R'
    # The weight of the time's log factor in the gradient. It is one, except in a `WearPart` of coupled strata.
    cdef double[::1] time_weights

    # These arrays have an entry for each row that fails in a tie. Loops call the index `event`.
    cdef const Py_ssize_t[::1] tied_row
    cdef const double[::1] tied_weight
    cdef double[::1] tied_risk
    cdef double[::1] tied_hazard  # the row's risk times s
    cdef double[::1] tied_gradient  # the derivative of weight * log(1 - exp(-tied_hazard)) in log(tied_hazard)

    def __init__(self, ChainState state, RiskSums sums, sets, cuts, widths, rate_prior, c, sigma, rates_times_c):
        PiecewiseLikelihood.__init__(self, state, sums, sets, cuts, widths, rate_prior)
        self.c, self.sigma, self.rates_times_c = c, sigma, rates_times_c
        untied, tied = np.flatnonzero(sets.n_events == 1), np.flatnonzero(sets.n_events > 1)
        cells = np.r_[untied, tied]
        self.cells, self.first_row = np.r_[cells, 0], sets.first_row[cells]
        self.n_times, self.n_untied = len(cells), len(untied)
        self.first_tied = np.r_[np.zeros(len(untied) + 1, np.intp), np.asarray(sums.n_failing)[tied].cumsum()]
        rows = sets.event_rows[sets.n_events[sets.stop[sets.event_rows] - 1] > 1]
        self.tied_row, self.n_tied_rows = rows, len(rows)
        self.tied_weight = np.r_[sets.weights[rows], 0.0]
        self.survivors, self.laplace_exponent = np.zeros((2, sums.n_cells))
        # One spare place in each array keeps its first address valid when there are no events or ties.
        self.failing, self.rate, self.levy_mass, self.jumps, self.failing_gradient = np.zeros((5, self.n_times + 1))
        self.tied_risk, self.tied_hazard, self.tied_gradient = np.zeros((3, self.n_tied_rows + 1))
        self.work = np.zeros((4, sums.n_cells))
        self.latent = sets.n_events[cells].astype(float)
        self.time_weights = np.ones(self.n_times + 1)

    def counted(self, n_events):
        """Return what each cell adds to its piece's count: one if any event is at the cell's end, however many."""
        return n_events > 0

    cdef void sum_risks(self, const double* risk) noexcept nogil:
        """Bring everything up to date with the rows' risks, and store the log-likelihood in `last_value`."""
        self.sum_over_risk_sets(risk)
        self.last_value = self.recompute_log_likelihood()

    cdef void sum_over_risk_sets(self, const double* risk) noexcept nogil:
        """Compute R, R' and G from the rows' risks."""
        cdef Py_ssize_t time, event
        cdef double total
        self.sums.at_risk(risk, &self.at_risk[0], &self.survivors[0])
        for time in range(self.n_untied):
            self.failing[time] = risk[self.first_row[time]]
        for time in range(self.n_untied, self.n_times):
            total = 0
            for event in range(self.first_tied[time], self.first_tied[time + 1]):
                self.tied_risk[event] = risk[self.tied_row[event]]
                total += self.tied_weight[event] * self.tied_risk[event]
            self.failing[time] = total

    cdef double evaluate(self, const double* risk, double* gradient) noexcept nogil:
        """Return the log-likelihood at these risks, up to a constant.

        Unless `gradient` is NULL, it receives the derivative in each row's log risk, with `latent` held fixed.
        """
        self.sum_risks(risk)
        if gradient != NULL:
            self.differentiate(risk, gradient)
        return self.last_value

    cdef void differentiate(self, const double* risk, double* gradient) noexcept nogil:
        """Write the derivative in each row's log risk to `gradient`. The last evaluation must have had these risks."""
        cdef Py_ssize_t cell, time, event, row
        cdef double inverse_factor = 1 / self.c if self.rates_times_c else 1, c = self.c, sigma = self.sigma, total
        cdef double* work = &self.work[0, 0]
        cdef double* slope_in_log_jump = &self.work[1, 0]
        cdef double* slope_via_mass = &self.work[2, 0]
        cdef double* slope_in_rate = &self.work[3, 0]
        cdef const double* rate = &self.rate[0]
        cdef const double* failing = &self.failing[0]
        cdef const double* levy_mass = &self.levy_mass[0]
        cdef const double* jumps = &self.jumps[0]
        cdef const Py_ssize_t* cells = &self.cells[0]
        cdef double* cell_gradient = &self.cell_gradient[0]
        cdef double* failing_gradient = &self.failing_gradient[0]
        cdef const double* at_risk = &self.at_risk[0]
        cdef const double* weights = &self.time_weights[0]
        # First differentiate the part of the log-likelihood that depends on the exposures, in each cell's R.
        self.find_cell_gradient()
        for cell in range(self.sums.n_cells):
            work[cell] = (c + at_risk[cell]) * inverse_factor
        vector.divide(cell_gradient, work, cell_gradient, self.sums.n_cells)
        if sigma:
            for cell in range(self.sums.n_cells):
                cell_gradient[cell] *= 1 + sigma * self.laplace_exponent[cell]
        # Then differentiate the log of each event time's factor. In the names below, a slope is a derivative, and
        # `rate` is c + R'.
        # - `slope_in_log_jump` is a tie's derivative in log s. At an untied time it holds instead the derivative of
        #   `levy_mass` in log(1 + G / rate), so that the same formulas serve both kinds of time.
        # - `slope_via_mass` is `slope_in_log_jump` divided by `work`. It is the part of the derivative in G that acts
        #   through `levy_mass`, divided by `rate`.
        # - `slope_in_rate` is the derivative in `rate`.
        for time in range(self.n_times):
            work[time] = levy_mass[time] * (rate[time] + failing[time]) * rate[time]
            slope_in_log_jump[time] = weights[time] * (1 + sigma * levy_mass[time])
        for time in range(self.n_untied, self.n_times):
            total = -rate[time] * self.jumps[time] - sigma
            for event in range(self.first_tied[time], self.first_tied[time + 1]):
                total += self.tied_gradient[event]
            slope_in_log_jump[time] = weights[time] * total
        vector.divide(slope_in_log_jump, work, slope_via_mass, self.n_times)
        for time in range(self.n_times):
            slope_in_rate[time] = -slope_via_mass[time] * failing[time] - weights[time] * jumps[time]
        if sigma:
            for time in range(self.n_untied):
                slope_in_rate[time] += weights[time] * sigma / rate[time]
        # The derivative in R' joins `cell_gradient`, which is later passed to every row at risk. The rows that fail are
        # not in R', so `failing_gradient` subtracts that derivative for them.
        for time in range(self.n_times):
            cell_gradient[cells[time]] += slope_in_rate[time]
            failing_gradient[time] = slope_via_mass[time] * rate[time] - slope_in_rate[time]
        # A tie's jump is latent * levy_mass / G, so it also depends on G directly.
        for time in range(self.n_untied, self.n_times):
            failing_gradient[time] -= slope_in_log_jump[time] / failing[time]
        # Pass the derivatives on to the rows, and multiply by the risks to get derivatives in the log risks.
        self.sums.sum_by_row(cell_gradient, gradient)
        for row in range(self.sums.n_rows):
            gradient[row] *= risk[row]
        for time in range(self.n_untied):
            gradient[self.first_row[time]] += failing_gradient[time] * self.failing[time]
        for time in range(self.n_untied, self.n_times):
            for event in range(self.first_tied[time], self.first_tied[time + 1]):
                row = self.tied_row[event]
                gradient[row] += failing_gradient[time] * self.tied_weight[event] * self.tied_risk[event]
                gradient[row] += weights[time] * self.tied_gradient[event]

    cdef void find_exposures_and_jumps(self) noexcept nogil:
        """Compute the pieces' exposures, and each event time's `rate`, `levy_mass` and jump, at the present c."""
        cdef Py_ssize_t time, event, n_ties = self.n_times - self.n_untied
        cdef double jump
        laplace_exponents(&self.at_risk[0], 1 / self.c, self.sigma, &self.laplace_exponent[0], self.sums.n_cells)
        self.find_exposures(&self.laplace_exponent[0], self.c if self.rates_times_c else 1)
        for time in range(self.n_times):
            self.rate[time] = self.c + self.survivors[self.cells[time]]
        vector.divide(&self.failing[0], &self.rate[0], &self.levy_mass[0], self.n_times)
        laplace_exponents(&self.levy_mass[0], 1, self.sigma, &self.levy_mass[0], self.n_untied)
        vector.log1p(&self.levy_mass[self.n_untied], 1, &self.levy_mass[self.n_untied], n_ties)
        for time in range(self.n_untied, self.n_times):
            jump = self.jumps[time] = self.latent[time] * self.levy_mass[time] / self.failing[time]
            for event in range(self.first_tied[time], self.first_tied[time + 1]):
                self.tied_hazard[event] = self.tied_risk[event] * jump

    cdef double recompute_log_likelihood(self) noexcept nogil:
        """Return the log-likelihood at the present c, and at the risks that `sum_risks` was last given.

        Everything that depends on c is brought up to date. Coupled strata need the event times' factors one by one, so
        `WearPart` in coupled_likelihood.pxi has them too, and must follow any change here.
        """
        cdef Py_ssize_t time, n_ties = self.n_times - self.n_untied
        cdef double factor = self.c if self.rates_times_c else 1, event_terms
        self.find_exposures_and_jumps()
        event_terms = self.n_times * log(factor) + vector.sum_log(&self.levy_mass[0], self.n_untied)
        for time in range(self.n_untied, self.n_times):
            event_terms -= self.rate[time] * self.jumps[time]
        event_terms += vector.sum_log_failure(
            &self.tied_hazard[0], &self.tied_weight[0], 1, &self.tied_gradient[0], self.n_tied_rows
        )
        if self.sigma:
            event_terms += self.sigma * (
                vector.sum_log(&self.rate[0], self.n_untied) - vector.sum_log(&self.jumps[self.n_untied], n_ties)
                - self.n_times * log(self.c)
            )
        return event_terms + self.log_marginal_likelihood()

    cdef void draw_latent_jumps(self, bitgen_t* rng) noexcept nogil:
        """Draw each tie's jump from its full conditional (a Gibbs step), and store it in `latent`.

        The last call of `recompute_log_likelihood` must have been at the present risks and c. `tied_gradient` is
        overwritten as work space.
        """
        cdef Py_ssize_t time
        for time in range(self.n_untied, self.n_times):
            self.latent[time] = self.draw_latent(rng, time)

    cdef double draw_latent(self, bitgen_t* rng, Py_ssize_t time) noexcept nogil:
        """Draw the jump of the tie with this index from its full conditional, and return it on the latent scale."""
        cdef Py_ssize_t first = self.first_tied[time]
        return self.failing[time] / self.levy_mass[time] * draw_jump(rng, make_tie(
            &self.tied_risk[first], &self.tied_weight[first], self.first_tied[time + 1] - first, self.rate[time],
            self.sigma, &self.tied_gradient[0],
        ))
