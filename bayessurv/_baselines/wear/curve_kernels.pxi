"""Rebuilding paths of a gamma process from their seeds, given the data and the draws of the parameters.

A path is one draw of the baseline cumulative hazard H, also called the wear. H has the mean F, the precision c and the
index sigma (zero for the ordinary gamma process), and c F is its shape function. A cell is the stretch of time between
two consecutive edges, in which the rows at risk do not change. R is their total relative risk, and R' is that of the
rows that do not fail at the cell's end.

Given the data, H has an increment within each cell (increments.pxi) and a jump at each event time (ties.pxi). This file
generates both, cell after cell, and bridge_kernels.pxi reads the paths between the edges. The posterior draws lie along
the last axis of the arrays. Each has a stream of random numbers, whose whole state is one integer, its counter.
"""


cdef inline void add_arrays(const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(n):
        out[index] = x[index] + y[index]


cdef class WearRebuilder:
    """Draws H given the data, or integrates H out, for one block of draws of the parameters.

    `risk` has the training rows' relative risks (rows, draws), and `sums` adds them up over the risk sets.
    """

    cdef RiskSums sums
    cdef Py_ssize_t n_draws
    cdef double sigma
    cdef const double[::1] c
    cdef const double[:, ::1] risk
    cdef double[:, ::1] at_risk, survivors  # R and R', as arrays (cells, draws)
    cdef double[:, ::1] tie_work, work

    def __init__(self, RiskSums sums, double sigma, const double[::1] c, const double[:, ::1] risk):
        self.sums, self.sigma, self.c, self.risk, self.n_draws = sums, sigma, c, risk, len(c)
        self.at_risk, self.survivors = np.empty((2, sums.n_cells, self.n_draws))
        self.tie_work = np.empty((2, np.max(sums.n_failing)))
        self.work = np.empty((4, self.n_draws))
        sums.at_risk_by_draw(risk, self.at_risk, self.survivors)

    cdef inline Tie tie_at(self, Py_ssize_t cell, Py_ssize_t draw) noexcept nogil:
        """Return the risks and weights of the rows that fail at the end of a cell, in one draw, as a `Tie` (ties.pxi).

        The `Tie` points into work space, which the next call overwrites.
        """
        cdef Py_ssize_t event, first = self.sums.first_row[cell], n = self.sums.n_failing[cell]
        for event in range(n):
            self.tie_work[0, event] = self.risk[first + event, draw]
        return make_tie(
            &self.tie_work[0, 0], &self.sums.weights[first], n, self.c[draw] + self.survivors[cell, draw],
            self.sigma, &self.tie_work[1, 0],
        )

    def fill_cell_states(
        self, const double[:, ::1] shape_at_edges, const double[::1] most_risk, const uint64_t[::1] seeds,
        bint vectorised, const Py_ssize_t[::1] cells, double[:, :, :] states, uint64_t[:, :] counters,
        const unsigned char[:, :] has_jump=None,
    ):
        """Draw the paths from time zero on, and record what is needed to read them in the ordered `cells`.

        `shape_at_edges` has c F (edges, draws). `states` (3, cells, draws) receives H at the left edge, the increment
        and c + R. `counters` (cells, draws) receives the state of each stream before the increment was drawn. These
        outputs become fields of `CellStates` in paths.py.

        For sigma > 0 the increments are approximate, and `most_risk` has each draw's highest relative risk for which
        they must be accurate. `vectorised` says whether random numbers are generated for all draws at once, or for one
        at a time.

        `has_jump` (event times, draws) says at which of the distinct event times each path jumps. If it is None,
        every path jumps at every event time.
        """
        cdef Py_ssize_t draw, cell, field, slot = 0, event_time = 0, n = self.n_draws, n_bytes = n * sizeof(double)
        cdef Increments increments = increments_for(self.sigma, vectorised)
        cdef uint64_t[::1] current_counters = seeds.copy()
        # `current` has five arrays for the present cell. The first three are copied to `states`, in the same order.
        cdef double[:, ::1] current = np.zeros((5, n))
        cdef double* wear = &current[0, 0]
        cdef double* increment = &current[1, 0]
        cdef double* rate = &current[2, 0]
        cdef double* shape = &current[3, 0]
        cdef double* after_jump = &current[4, 0]
        cdef const double* left
        cdef const double* right
        cdef double rise
        cdef bint is_wanted
        with nogil:
            for cell in range(shape_at_edges.shape[0] - 1):
                left, right = &shape_at_edges[cell, 0], &shape_at_edges[cell + 1, 0]
                for draw in range(n):
                    rise = right[draw] - left[draw]
                    shape[draw] = rise if rise > 0 else 0
                add_arrays(&self.c[0], &self.at_risk[cell, 0], rate, n)
                is_wanted = slot < cells.shape[0] and cells[slot] == cell
                if is_wanted:
                    memcpy(&counters[slot, 0], &current_counters[0], n_bytes)
                increments.draw_increments(
                    CellDraws(shape, &self.c[0], rate, &most_risk[0], n), &current_counters[0], increment
                )
                if is_wanted:
                    for field in range(3):
                        memcpy(&states[field, slot, 0], &current[field, 0], n_bytes)
                    slot += 1
                add_multiple(1, increment, wear, n)
                if not self.sums.n_failing[cell]:
                    continue
                if has_jump is None:
                    self.add_jumps(cell, vectorised, &current_counters[0], wear)
                    continue
                memcpy(after_jump, wear, n_bytes)
                self.add_jumps(cell, vectorised, &current_counters[0], after_jump)
                for draw in range(n):
                    wear[draw] = after_jump[draw] if has_jump[event_time, draw] else wear[draw]
                event_time += 1
            # A time on the very last edge has no cell after it, and needs only H there.
            if slot < cells.shape[0]:
                memcpy(&states[0, slot, 0], wear, n_bytes)

    cdef void add_jumps(self, Py_ssize_t cell, bint vectorised, uint64_t* counters, double* wear) noexcept nogil:
        """Generate the jump at the event time that ends the cell, and add it to `wear`, which has H for each draw.

        This method, like the two that it calls, advances each draw's entry in `counters`.
        """
        cdef Py_ssize_t draw
        cdef Stream stream
        if self.sigma == 0 and self.sums.n_failing[cell] == 1 and self.sums.weights[self.sums.first_row[cell]] == 1:
            self.add_lone_jumps(cell, vectorised, counters, wear)
        elif vectorised:
            self.add_small_jumps(cell, counters, wear)
        else:
            for draw in range(self.n_draws):
                wear[draw] += draw_jump(open_stream(&stream, counters[draw]), self.tie_at(cell, draw))
                counters[draw] = stream.counter

    cdef void add_small_jumps(self, Py_ssize_t cell, uint64_t* counters, double* wear) noexcept nogil:
        """Add the jump at the cell's end to `wear`, by rejection sampling with one try for all draws at once.

        The proposal is Ga(the number of events - sigma, c + R'), which suits small jumps and is mostly accepted. Where
        it is rejected, `draw_jump` generates the jump afresh.
        """
        cdef Py_ssize_t draw, row, first = self.sums.first_row[cell], n = self.n_draws
        cdef double* jumps = &self.work[0, 0]
        cdef double* shapes = &self.work[1, 0]
        cdef double* rates = &self.work[2, 0]
        cdef double* failing = &self.work[3, 0]
        cdef double threshold, shape = -self.sigma
        cdef Stream stream
        cdef bitgen_t* rng = open_stream(&stream, 0)
        cdef Tie tie
        for row in range(first, first + self.sums.n_failing[cell]):
            shape += self.sums.weights[row]
        self.work[1, :] = shape
        vector.combine(&self.risk[first, 0], n, &self.sums.weights[first], self.sums.n_failing[cell], failing, n)
        add_arrays(&self.c[0], &self.survivors[cell, 0], rates, n)
        vector.gamma_variates(counters, shapes, jumps, n)
        vector.divide(jumps, rates, jumps, n)
        for draw in range(n):
            stream.counter = counters[draw]
            threshold = uniform(rng)
            # The chance to accept is at least 1 - G s / 2, for the jump s and the total risk G that fails. That bound
            # often spares computing the chance itself.
            if not threshold < 1 - failing[draw] * jumps[draw] / 2:
                tie = self.tie_at(cell, draw)
                if not threshold < chance_to_keep(&tie, jumps[draw]):
                    jumps[draw] = draw_jump(rng, tie)
            counters[draw] = stream.counter
        add_multiple(1, jumps, wear, n)

    cdef void add_lone_jumps(self, Py_ssize_t cell, bint vectorised, uint64_t* counters, double* wear) noexcept nogil:
        """Add the jump at the cell's end to `wear`, in the case that only one subject fails there and sigma is zero.

        With rate = c + R' and the failing row's risk g, the jump is Exp(1) / rate times (1 + g / rate)^-U, for a
        uniform U.
        """
        cdef Py_ssize_t draw, row = self.sums.first_row[cell], n = self.n_draws
        cdef double* exponentials = &self.work[0, 0]
        cdef double* uniforms = &self.work[1, 0]
        cdef double* rates = &self.work[2, 0]
        cdef double* factors = &self.work[3, 0]
        cdef Stream stream
        cdef bitgen_t* rng = open_stream(&stream, 0)
        if vectorised:
            vector.exponentials_and_uniforms(counters, exponentials, uniforms, n)
        else:
            for draw in range(n):
                stream.counter = counters[draw]
                exponentials[draw] = exponential(rng)
                uniforms[draw] = uniform(rng)
                counters[draw] = stream.counter
        add_arrays(&self.c[0], &self.survivors[cell, 0], rates, n)
        vector.divide(&self.risk[row, 0], rates, factors, n)
        vector.log1p(factors, 1, factors, n)
        for draw in range(n):
            factors[draw] *= -uniforms[draw]
        vector.exp(factors, factors, n)
        vector.divide(exponentials, rates, exponentials, n)
        vector.add_product(1, exponentials, factors, wear, n)

    def log_likelihood_terms(self, const double[:, ::1] shapes):
        """Return the terms of each draw's log-likelihood with H integrated out.

        The first array (draws) has the log chance that no jump made anybody fail between the event times. The second
        (event times, draws) has the log intensity of the jumps that cause exactly the failures at each distinct event
        time, without its factor c F', where F' is the derivative of F. `shapes` has c dF, the growth of c F over each
        cell, as an array (cells, draws).
        """
        cdef Py_ssize_t draw, cell, event_time = 0, n = self.n_draws
        cdef double[::1] between = np.zeros(n)
        cdef double[:, ::1] at_events = np.empty((np.count_nonzero(self.sums.n_failing), n))
        cdef double* exponents = &self.work[0, 0]
        with nogil:
            for cell in range(self.sums.n_cells):
                vector.divide(&self.at_risk[cell, 0], &self.c[0], exponents, n)
                laplace_exponents(exponents, 1, self.sigma, exponents, n)
                vector.add_product(-1, &shapes[cell, 0], exponents, &between[0], n)
                if not self.sums.n_failing[cell]:
                    continue
                for draw in range(n):
                    at_events[event_time, draw] = log_integral(self.tie_at(cell, draw))
                    # `log_integral` integrates out the jump. It includes the factor (c + R')^-sigma, where the
                    # likelihood has c^-sigma.
                    if self.sigma:
                        at_events[event_time, draw] += self.sigma * log1p(self.survivors[cell, draw] / self.c[draw])
                event_time += 1
        return np.asarray(between), np.asarray(at_events)
