"""Imputing events that are known only by their intervals. The .pxd has the mathematics."""

cdef Py_ssize_t MOST_SINGLE_A_CELL = 4  # a row with more subjects than this for each of its cells is dealt
cdef Py_ssize_t MOST_DRAWN_ONE_BY_ONE = 300, N_DIGITS = 33
cdef double CERTAIN = 60  # the hazard that nobody survives, up to rounding

cdef enum:
    N_LANES = 8  # subjects whose searches go on together in registers


cdef double sum_of_shares(bitgen_t* rng, Py_ssize_t n, double hazard, double* work) noexcept nogil:
    """The sum of n independent u from the density exp(-u hazard) on (0, 1).

    The binary digits of such a u are independent, so the sum takes one binomial draw a digit. Beyond the last digit
    drawn, the variance that is left is below rounding.
    """
    cdef Py_ssize_t subject
    cdef double total = 0, place = 1, failure, chance
    if n == 0 or hazard > CERTAIN:
        return gamma(rng, n) / hazard if n else 0
    if n > MOST_DRAWN_ONE_BY_ONE:
        for _ in range(N_DIGITS):
            place /= 2
            total += place * binomial(rng, n, 1 / (1 + exp(place * hazard)))
        return total + n * place / 2
    hazard = hazard if hazard > 1e-100 else 1e-100
    failure = -expm1(-hazard)
    for subject in range(n):
        chance = uniform(rng) * failure
        work[subject] = chance / (1 - chance)
    vector.log1p(work, 1, work, n)
    for subject in range(n):
        total += work[subject]
    return total / hazard


cdef class Imputation:
    def __init__(self, intervals, Py_ssize_t n_cells, Py_ssize_t n_terms):
        self.n_intervals, self.n_cells, self.n_terms = len(intervals.rows), n_cells, n_terms
        self.n_paths = n_terms
        self.rows, self.lower, self.upper = [indices.astype(np.intc) for indices in intervals[:3]]
        self.weights, self.one_cell_each = intervals.weights.astype(float), intervals.one_cell_each
        self.loadings, self.cumulative = np.ones((self.n_intervals, n_terms)), np.zeros((n_cells + 1, n_terms))
        indices, widths = np.arange(self.n_intervals), intervals.upper - intervals.lower
        subjects = np.zeros_like(indices) if are_fractional(intervals.weights) else intervals.weights
        heavy = subjects > MOST_SINGLE_A_CELL * widths
        single, dealt = np.repeat(indices, subjects * ~heavy), np.repeat(indices, widths * heavy)
        self.n_single, self.n_batches = len(single), len(single) + len(dealt)
        self.owners = np.r_[single, dealt].astype(np.intc)
        places = np.arange(len(dealt)) - np.searchsorted(dealt, dealt)
        self.cells = np.r_[intervals.lower[single], intervals.lower[dealt] + places].astype(np.intc)
        self.last_cells = np.r_[intervals.upper[single] - 1, 0].astype(np.intc)
        self.widest = widths.max()
        self.counts = np.ones(self.n_batches, np.intp)
        self.shares, self.work = np.zeros((2, self.n_batches + MOST_DRAWN_ONE_BY_ONE))
        self.changes = np.zeros((n_cells + 1, 2))

    def cells_at(self, quantiles, loadings, cumulative):
        """For weights of one: each event's cell, were it at that quantile of its interval. The .pxd has the shapes."""
        self.shares, self.loadings, self.cumulative = [
            np.array(each, float, order="C") for each in (quantiles, loadings, cumulative)
        ]
        self.invert()
        return np.array(self.cells, np.intp)

    cdef void set_increments(self, Py_ssize_t term, const double* increments) noexcept nogil:
        cdef Py_ssize_t cell, stride = self.n_terms
        cdef double* cumulative = &self.cumulative[1, term]
        cdef double total = 0
        for cell in range(self.n_cells):
            total += increments[cell]
            cumulative[cell * stride] = total

    cdef void draw(self, bitgen_t* rng) noexcept nogil:
        cdef Py_ssize_t batch
        for batch in range(self.n_single):
            self.shares[batch] = uniform(rng)
        self.invert()
        self.deal(rng)

    cdef void invert(self) noexcept nogil:
        """The hazard that a subject lives through after L is Exp(1), cut off at that of its whole interval."""
        cdef Py_ssize_t batch, owner
        cdef double* lived = &self.work[0]
        cdef double* shares = &self.shares[0]
        cdef double chance, share
        for batch in range(self.n_single):
            owner = self.owners[batch]
            lived[batch] = -self.hazard_between(owner, self.lower[owner], self.upper[owner])
        vector.expm1(lived, lived, self.n_single)
        for batch in range(self.n_single):
            chance = -shares[batch] * lived[batch]
            lived[batch] = chance / (1 - chance)
        vector.log1p(lived, 1, lived, self.n_single)
        if not self.one_cell_each and self.n_terms == 1:
            self.find_cells_of_one_term(lived)
        elif not self.one_cell_each:
            self.find_cells(lived)
        for batch in range(self.n_single):
            share = lived[batch] / self.hazard_between(self.owners[batch], self.cells[batch], self.cells[batch] + 1)
            shares[batch] = min(share, 1) if share > 0 else 0  # also if a chain starts without hazard here

    cdef void find_cells(self, double* lived) noexcept nogil:
        """Subjects take each step of a bisection together, so that none waits for its own last one."""
        cdef Py_ssize_t batch, owner, cell, n = self.widest
        for batch in range(self.n_single):
            self.cells[batch] = self.lower[self.owners[batch]]
        while n > 1:
            for batch in range(self.n_single):
                owner, cell = self.owners[batch], min(self.cells[batch] + n // 2, self.last_cells[batch])
                if self.hazard_between(owner, self.lower[owner], cell) <= lived[batch]:
                    self.cells[batch] = cell
            n -= n // 2
        for batch in range(self.n_single):
            lived[batch] -= self.hazard_between(self.owners[batch], self.lower[self.owners[batch]], self.cells[batch])

    cdef void find_cells_of_one_term(self, double* lived) noexcept nogil:
        """Each searches as many cells as the widest interval has, which hold its own and end within the grid."""
        cdef Py_ssize_t lane, batch, owner, cell, n, half, first = 0
        cdef const double* cumulative = &self.cumulative[0, 0]
        cdef Py_ssize_t[N_LANES] cells
        cdef double[N_LANES] targets
        while first < self.n_single:
            for lane in range(N_LANES):
                batch = min(first + lane, self.n_single - 1)
                owner = self.owners[batch]
                cells[lane] = min(self.lower[owner], self.n_cells - self.widest)
                targets[lane] = cumulative[self.lower[owner]] + lived[batch] / self.loadings[owner, 0]
            n = self.widest
            while n > 1:
                half = n >> 1
                for lane in range(N_LANES):
                    cells[lane] += half * (cumulative[cells[lane] + half] <= targets[lane])
                n -= half
            for batch in range(first, min(first + N_LANES, self.n_single)):
                owner = self.owners[batch]
                self.cells[batch] = cell = min(max(cells[batch - first], self.lower[owner]), self.last_cells[batch])
                lived[batch] -= self.loadings[owner, 0] * (cumulative[cell] - cumulative[self.lower[owner]])
            first += N_LANES

    cdef void deal(self, bitgen_t* rng) noexcept nogil:
        cdef Py_ssize_t batch, owner, cell, count, left = 0
        cdef double hazard
        for batch in range(self.n_single, self.n_batches):
            owner, cell = self.owners[batch], self.cells[batch]
            if cell == self.lower[owner]:
                left = <Py_ssize_t>self.weights[owner]
            count, hazard = left, self.hazard_between(owner, cell, cell + 1)
            if left and cell + 1 < self.upper[owner]:
                count = binomial(
                    rng, left, expm1(-hazard) / expm1(-self.hazard_between(owner, cell, self.upper[owner]))
                )
            self.counts[batch], self.shares[batch] = count, sum_of_shares(rng, count, hazard, &self.work[0])
            left -= count

    cdef void at_risk(self, Py_ssize_t term, const double* observed, double* total) noexcept nogil:
        cdef Py_ssize_t batch, owner, cell
        cdef double loading, errors = 0
        cdef double[2] running = [0, 0]
        cdef double* changes = &self.changes[0, 0]
        memcpy(total, observed, self.n_cells * sizeof(double))
        for batch in range(self.n_batches):
            owner, cell = self.owners[batch], self.cells[batch]
            loading = self.loadings[owner, term]
            total[cell] += self.shares[batch] * loading
            if cell > self.lower[owner]:
                loading *= self.counts[batch]
                add_compensated(changes + 2 * self.lower[owner], loading)
                add_compensated(changes + 2 * cell, -loading)
        for cell in range(0 if self.one_cell_each else self.n_cells):
            running[1] = changes[2 * cell + 1]  # so that the sum of the errors waits for one addition only
            add_compensated(running, changes[2 * cell])
            errors += running[1]
            changes[2 * cell] = changes[2 * cell + 1] = 0
            loading = running[0] + errors
            total[cell] += (loading + fabs(loading)) / 2  # its positive part, without a branch

    cdef bint reaches_longer_intervals(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        return False

    cdef double slope_along(self, Py_ssize_t index, Py_ssize_t term, const double* change) noexcept nogil:
        return self.loadings[index, term] * (change[self.upper[index]] - change[self.lower[index]])

    cdef void apply(
        self, Py_ssize_t term, const double* change, double step, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil:
        cdef Py_ssize_t edge
        for edge in range(first + 1, stop):
            self.cumulative[edge, term] += step * change[edge]
