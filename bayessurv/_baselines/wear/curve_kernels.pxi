"""Rebuilding a gamma process, given the data and the draws of the parameters, from each draw's seed.

`measure` is the process's shape function c F. Given the data, the process has a jump at each event time, and within a
cell `Increments`. This draws them cell after cell; bridge_kernels.pxi reads the paths between the edges. The draws lie
along the last axis of every array.
"""


cdef inline void add(const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(n):
        out[index] = x[index] + y[index]


cdef class WearRebuilder:
    """For one block of draws, with the training rows' risks in them."""

    cdef RiskSums sums
    cdef Py_ssize_t n_draws
    cdef double sigma
    cdef const double[::1] c
    cdef const double[:, ::1] risk
    cdef double[:, ::1] at_risk, survivors, of_tie, work

    def __init__(self, RiskSums sums, double sigma, const double[::1] c, const double[:, ::1] risk):
        self.sums, self.sigma, self.c, self.risk, self.n_draws = sums, sigma, c, risk, len(c)
        self.at_risk, self.survivors = np.empty((2, sums.n_cells, self.n_draws))
        self.of_tie, self.work = np.empty((2, np.max(sums.n_failing))), np.empty((4, self.n_draws))
        sums.at_risk_by_draw(risk, self.at_risk, self.survivors)

    cdef inline Tie tie_at(self, Py_ssize_t cell, Py_ssize_t draw) noexcept nogil:
        cdef Py_ssize_t event, first = self.sums.first_row[cell], n = self.sums.n_failing[cell]
        for event in range(n):
            self.of_tie[0, event] = self.risk[first + event, draw]
        return make_tie(
            &self.of_tie[0, 0], &self.sums.weights[first], n, self.c[draw] + self.survivors[cell, draw], self.sigma,
            &self.of_tie[1, 0],
        )

    def cell_states(
        self, const double[:, ::1] measure_at_edges, const double[::1] most_risk, const uint64_t[::1] seeds,
        bint vectorised, const Py_ssize_t[::1] cells, double[:, :, :] states, uint64_t[:, :] counters,
    ):
        """For these ordered cells, fill the states[:, cell, draw] and counters[cell, draw] of `CellStates`."""
        cdef Py_ssize_t draw, cell, field, wanted = 0, n = self.n_draws, size = n * sizeof(double)
        cdef Increments increments = increments_for(self.sigma, vectorised)
        cdef uint64_t[::1] counter = seeds.copy()
        cdef double[:, ::1] own = np.zeros((4, n))
        cdef double* wear = &own[0, 0]
        cdef double* increment = &own[1, 0]
        cdef double* rate = &own[2, 0]
        cdef double* shape = &own[3, 0]
        cdef const double* left
        cdef const double* right
        cdef double rise
        cdef bint kept
        with nogil:
            for cell in range(measure_at_edges.shape[0] - 1):
                left, right = &measure_at_edges[cell, 0], &measure_at_edges[cell + 1, 0]
                for draw in range(n):
                    rise = right[draw] - left[draw]
                    shape[draw] = rise if rise > 0 else 0
                add(&self.c[0], &self.at_risk[cell, 0], rate, n)
                kept = wanted < cells.shape[0] and cells[wanted] == cell
                if kept:
                    memcpy(&counters[wanted, 0], &counter[0], size)
                increments.draw_across(CellDraws(shape, &self.c[0], rate, &most_risk[0], n), &counter[0], increment)
                for field in range(3 * kept):
                    memcpy(&states[field, wanted, 0], &own[field, 0], size)
                wanted += kept
                add_multiple(1, increment, wear, n)
                if self.sums.n_failing[cell]:
                    self.add_jumps(cell, vectorised, &counter[0], wear)
            if wanted < cells.shape[0]:  # the last edge alone
                memcpy(&states[0, wanted, 0], wear, size)

    cdef void add_jumps(self, Py_ssize_t cell, bint vectorised, uint64_t* counters, double* wear) noexcept nogil:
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
        """A first try of rejection sampling for all draws at once, which mostly stands."""
        cdef Py_ssize_t draw, row, first = self.sums.first_row[cell], n = self.n_draws
        cdef double* jumps = &self.work[0, 0]
        cdef double* shapes = &self.work[1, 0]
        cdef double* rates = &self.work[2, 0]
        cdef double* failing = &self.work[3, 0]
        cdef double level, shape = -self.sigma
        cdef Stream stream
        cdef bitgen_t* rng = open_stream(&stream, 0)
        cdef Tie tie
        for row in range(first, first + self.sums.n_failing[cell]):
            shape += self.sums.weights[row]
        self.work[1, :] = shape
        vector.combine(&self.risk[first, 0], n, &self.sums.weights[first], self.sums.n_failing[cell], failing, n)
        add(&self.c[0], &self.survivors[cell, 0], rates, n)
        vector.gamma_variates(counters, shapes, jumps, n)
        vector.divide(jumps, rates, jumps, n)
        for draw in range(n):
            stream.counter = counters[draw]
            level = uniform(rng)
            if not level < 1 - failing[draw] * jumps[draw] / 2:
                tie = self.tie_at(cell, draw)
                if not level < chance_to_keep(&tie, jumps[draw]):
                    jumps[draw] = draw_jump(rng, tie)
            counters[draw] = stream.counter
        add_multiple(1, jumps, wear, n)

    cdef void add_lone_jumps(self, Py_ssize_t cell, bint vectorised, uint64_t* counters, double* wear) noexcept nogil:
        """For one event under the gamma process, this is `draw_jump` in vector loops."""
        cdef Py_ssize_t draw, row = self.sums.first_row[cell], n = self.n_draws
        cdef double* sizes = &self.work[0, 0]
        cdef double* places = &self.work[1, 0]
        cdef double* rates = &self.work[2, 0]
        cdef double* factors = &self.work[3, 0]
        cdef Stream stream
        cdef bitgen_t* rng = open_stream(&stream, 0)
        if vectorised:
            vector.exponentials_and_uniforms(counters, sizes, places, n)
        else:
            for draw in range(n):
                stream.counter = counters[draw]
                sizes[draw] = exponential(rng)
                places[draw] = uniform(rng)
                counters[draw] = stream.counter
        add(&self.c[0], &self.survivors[cell, 0], rates, n)
        vector.divide(&self.risk[row, 0], rates, factors, n)
        vector.log1p(factors, 1, factors, n)
        for draw in range(n):
            factors[draw] *= -places[draw]
        vector.exp(factors, factors, n)
        vector.divide(sizes, rates, sizes, n)
        vector.add_product(1, sizes, factors, wear, n)

    def log_likelihoods(self, const double[:, ::1] shapes):
        """With the jumps integrated out, but without each event time's factor c F'. `shapes` is c dF by cell."""
        cdef Py_ssize_t draw, cell, n = self.n_draws
        cdef double[::1] out = np.zeros(n)
        cdef double* exponents = &self.work[0, 0]
        with nogil:
            for cell in range(self.sums.n_cells):
                vector.divide(&self.at_risk[cell, 0], &self.c[0], exponents, n)
                laplace_exponents(exponents, 1, self.sigma, exponents, n)
                vector.add_product(-1, &shapes[cell, 0], exponents, &out[0], n)
                for draw in range(n if self.sums.n_failing[cell] else 0):
                    out[draw] += log_integral(self.tie_at(cell, draw))
                    if self.sigma:
                        out[draw] += self.sigma * log1p(self.survivors[cell, draw] / self.c[draw])
        return np.asarray(out)
