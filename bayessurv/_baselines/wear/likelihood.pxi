"""The likelihood of the rows' risks under a generalised gamma process, given a latent jump at each tie.

It tends to the piecewise exponential likelihood as c grows.
"""


cdef class WearLikelihood(PiecewiseLikelihood):
    """A piece's count is its distinct event times, and its exposure the sum of width log(1 + R / c).

    The gamma process has shape c F if `rates_times_c`, and F otherwise. At an event time, with G the risk that fails
    and rate = c + R', the jumps that would cause just that failure have the Levy mass log(1 + G / rate). That is a
    lone event's factor. A tie keeps its jump s, stored as latent = s G / levy_mass: so scaled it hardly depends on the
    coefficients or on c, and holding it fixed does not slow their moves.

    Unless sigma is zero, the `laplace_exponent` takes the place of log(1 + x) in the exposure and in a lone event's
    `levy_mass`. That event's factor also gains (rate / c)^sigma, and a tie's (c s)^-sigma.

    Event times are ordered with the untied first.
    """

    cdef double c, sigma, last_value
    cdef double[:, ::1] work
    cdef bint rates_times_c
    cdef Py_ssize_t n_times, n_untied, n_tied_rows
    cdef double[::1] survivors, laplace_exponent  # for each cell
    # For each event time:
    cdef const Py_ssize_t[::1] cells, first_row, first_tied
    cdef double[::1] failing, rate, levy_mass, latent, jumps, own_gradient
    # For each row that fails in a tie:
    cdef const Py_ssize_t[::1] tied_row
    cdef const double[::1] tied_weight
    cdef double[::1] tied_risk, tied_wear, tied_gradient

    def __init__(self, ChainState state, RiskSums sums, sets, cuts, widths, rate_prior, c, sigma, rates_times_c):
        PiecewiseLikelihood.__init__(self, state, sums, sets, cuts, widths, rate_prior)
        self.c, self.sigma, self.rates_times_c = c, sigma, rates_times_c
        untied, tied = np.flatnonzero(sets.n_events == 1), np.flatnonzero(sets.n_events > 1)
        cells = np.r_[untied, tied]
        self.cells, self.first_row = np.r_[cells, 0], sets.first_row[cells]
        self.n_times, self.n_untied = len(cells), len(untied)
        self.first_tied = np.r_[np.zeros(len(untied) + 1, np.intp), np.asarray(sums.n_failing)[tied].cumsum()]
        rows = sets.event_rows[sets.n_events[sets.stop[sets.event_rows] - 1] > 1]
        self.tied_row, self.tied_weight, self.n_tied_rows = rows, np.r_[sets.weights[rows], 0.0], len(rows)
        self.survivors, self.laplace_exponent = np.zeros((2, sums.n_cells))
        # One spare place in each array keeps its first address valid when there are no events or ties.
        self.failing, self.rate, self.levy_mass, self.jumps, self.own_gradient = np.zeros((5, self.n_times + 1))
        self.tied_risk, self.tied_wear, self.tied_gradient = np.zeros((3, self.n_tied_rows + 1))
        self.work = np.zeros((4, sums.n_cells))
        self.latent = sets.n_events[cells].astype(float)

    def counted(self, n_events):
        return n_events > 0

    cdef void sum_risks(self, const double* risk) noexcept nogil:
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
        self.last_value = self.value()

    cdef double evaluate(self, const double* risk, double* gradient) noexcept nogil:
        cdef Py_ssize_t cell, time, event, row
        cdef double inverse_factor = 1 / self.c if self.rates_times_c else 1, c = self.c, sigma = self.sigma, total
        cdef double* work = &self.work[0, 0]
        cdef double* in_log_jump = &self.work[1, 0]  # each event time's factor has these three slopes
        cdef double* in_failing = &self.work[2, 0]
        cdef double* in_rate = &self.work[3, 0]
        cdef const double* rate = &self.rate[0]
        cdef const double* failing = &self.failing[0]
        cdef const double* levy_mass = &self.levy_mass[0]
        cdef const double* jumps = &self.jumps[0]
        cdef const Py_ssize_t* cells = &self.cells[0]
        cdef double* cell_gradient = &self.cell_gradient[0]
        cdef double* own_gradient = &self.own_gradient[0]
        cdef const double* at_risk = &self.at_risk[0]
        self.sum_risks(risk)
        if gradient == NULL:
            return self.last_value
        self.find_cell_gradient()
        for cell in range(self.sums.n_cells):
            work[cell] = (c + at_risk[cell]) * inverse_factor
        vector.divide(cell_gradient, work, cell_gradient, self.sums.n_cells)
        for cell in range(self.sums.n_cells if sigma else 0):
            cell_gradient[cell] *= 1 + sigma * self.laplace_exponent[cell]
        for time in range(self.n_times):
            work[time] = levy_mass[time] * (rate[time] + failing[time]) * rate[time]
            in_log_jump[time] = 1 + sigma * levy_mass[time]
        for time in range(self.n_untied, self.n_times):
            total = -rate[time] * self.jumps[time] - sigma
            for event in range(self.first_tied[time], self.first_tied[time + 1]):
                total += self.tied_gradient[event]
            in_log_jump[time] = total
        vector.divide(in_log_jump, work, in_failing, self.n_times)
        for time in range(self.n_times):
            in_rate[time] = -in_failing[time] * failing[time] - jumps[time]
        for time in range(self.n_untied if sigma else 0):
            in_rate[time] += sigma / rate[time]
        # The cell's gradient reaches every row at risk, so the rows that fail take back the part due to R'.
        for time in range(self.n_times):
            cell_gradient[cells[time]] += in_rate[time]
            own_gradient[time] = in_failing[time] * rate[time] - in_rate[time]
        for time in range(self.n_untied, self.n_times):
            own_gradient[time] -= in_log_jump[time] / failing[time]
        self.sums.spread(cell_gradient, gradient)
        for row in range(self.sums.n_rows):
            gradient[row] *= risk[row]
        for time in range(self.n_untied):
            gradient[self.first_row[time]] += own_gradient[time] * self.failing[time]
        for time in range(self.n_untied, self.n_times):
            for event in range(self.first_tied[time], self.first_tied[time + 1]):
                row = self.tied_row[event]
                gradient[row] += own_gradient[time] * self.tied_weight[event] * self.tied_risk[event]
                gradient[row] += self.tied_gradient[event]
        return self.last_value

    # The log-likelihood at the risks last summed and the present c. It brings all that depends on c up to date.
    cdef double value(self) noexcept nogil:
        cdef Py_ssize_t time, event, n_ties = self.n_times - self.n_untied
        cdef double factor = self.c if self.rates_times_c else 1, jump, of_events
        laplace_exponents(&self.at_risk[0], 1 / self.c, self.sigma, &self.laplace_exponent[0], self.sums.n_cells)
        self.find_exposures(&self.laplace_exponent[0], factor)
        for time in range(self.n_times):
            self.rate[time] = self.c + self.survivors[self.cells[time]]
        vector.divide(&self.failing[0], &self.rate[0], &self.levy_mass[0], self.n_times)
        laplace_exponents(&self.levy_mass[0], 1, self.sigma, &self.levy_mass[0], self.n_untied)
        vector.log1p(&self.levy_mass[self.n_untied], 1, &self.levy_mass[self.n_untied], n_ties)
        of_events = self.n_times * log(factor) + vector.sum_log(&self.levy_mass[0], self.n_untied)
        for time in range(self.n_untied, self.n_times):
            jump = self.jumps[time] = self.latent[time] * self.levy_mass[time] / self.failing[time]
            of_events -= self.rate[time] * jump
            for event in range(self.first_tied[time], self.first_tied[time + 1]):
                self.tied_wear[event] = self.tied_risk[event] * jump
        of_events += vector.sum_log_failure(
            &self.tied_wear[0], &self.tied_weight[0], 1, &self.tied_gradient[0], self.n_tied_rows
        )
        if self.sigma:
            of_events += self.sigma * (
                vector.sum_log(&self.rate[0], self.n_untied) - vector.sum_log(&self.jumps[self.n_untied], n_ties)
                - self.n_times * log(self.c)
            )
        return of_events + self.log_rates_integrated()

    # Gibbs: each tie's jump from its conditional. The last `value` must have been at the present risks and c.
    cdef void draw_latent_jumps(self, bitgen_t* rng) noexcept nogil:
        cdef Py_ssize_t time, first
        for time in range(self.n_untied, self.n_times):
            first = self.first_tied[time]
            self.latent[time] = self.failing[time] / self.levy_mass[time] * draw_jump(rng, make_tie(
                &self.tied_risk[first], &self.tied_weight[first], self.first_tied[time + 1] - first, self.rate[time],
                self.sigma, &self.tied_gradient[0],
            ))
