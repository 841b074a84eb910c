"""Imputing events that are known only to lie in a censoring interval (L, U].

A cell is the stretch of time between two consecutive edges, which include all entry times, exit times and bounds. For
each subject, the cell of the event is drawn, with the share u of that cell's cumulative hazard that the subject lived
through. A row's hazard is a sum over terms, each a baseline hazard times a factor for the row, called its loading.
Under proportional hazards the only loading is the relative risk.

A batch is a number of subjects of one row whose events are in one cell, and its owner is the row's interval. A row's
weight is its number of subjects. A row of small weight has a batch for each subject, and such a batch of one is called
single. A row of large weight is called heavy, and has a batch for each cell of its interval. imputation.pxd has the
mathematics, and explains the fields.
"""

# A row is heavy if it has more than this many subjects for each cell of its interval.
cdef Py_ssize_t MOST_SINGLES_A_CELL = 4
# `sum_of_shares` draws up to this many shares u one by one. For more, it draws how many of them have a one in each
# binary digit.
cdef Py_ssize_t MOST_DRAWN_ONE_BY_ONE = 300
# This many binary digits are drawn. The variance that the later digits would add is below rounding.
cdef Py_ssize_t N_DIGITS = 33
# Nobody survives a cumulative hazard above this, up to rounding.
cdef double FATAL_HAZARD = 60

cdef enum:
    # `find_cells_of_one_term` searches for the cells of this many subjects side by side, in the processor's registers.
    N_LANES = 8


cdef double sum_of_shares(bitgen_t* rng, Py_ssize_t n, double hazard, double* work) noexcept nogil:
    """Draw the sum of n independent shares u, each with a density proportional to exp(-u hazard) on (0, 1).

    The binary digits of such a u are independent, so a long sum takes one binomial draw for each digit. `work` needs
    room for `MOST_DRAWN_ONE_BY_ONE` numbers.
    """
    cdef Py_ssize_t subject
    cdef double total = 0, digit_value = 1, chance_in_cell, chance
    # Above `FATAL_HAZARD` the limit u < 1 does not matter, so the shares are exponential and their sum is gamma.
    if n == 0 or hazard > FATAL_HAZARD:
        return gamma(rng, n) / hazard if n else 0
    if n > MOST_DRAWN_ONE_BY_ONE:
        for _ in range(N_DIGITS):
            digit_value /= 2
            total += digit_value * binomial(rng, n, 1 / (1 + exp(digit_value * hazard)))
        # The digits that were not drawn are replaced by their mean.
        return total + n * digit_value / 2
    hazard = hazard if hazard > 1e-100 else 1e-100
    # Invert the distribution function of u. That needs -log(1 - chance), which is log1p(chance / (1 - chance)).
    chance_in_cell = -expm1(-hazard)
    for subject in range(n):
        chance = uniform(rng) * chance_in_cell
        work[subject] = chance / (1 - chance)
    vector.log1p(work, 1, work, n)
    for subject in range(n):
        total += work[subject]
    return total / hazard


cdef class Imputation:
    """The imputed events of one baseline's censoring intervals, which are given as an `Intervals` of at_risk.py."""

    def __init__(self, intervals, Py_ssize_t n_cells, Py_ssize_t n_terms):
        self.n_intervals, self.n_cells, self.n_terms = len(intervals.rows), n_cells, n_terms
        self.n_paths = n_terms
        self.rows, self.lower, self.upper = [indices.astype(np.intc) for indices in intervals[:3]]
        self.weights = intervals.weights.astype(float)
        self.one_cell_each = intervals.one_cell_each
        self.loadings, self.cumulative = np.ones((self.n_intervals, n_terms)), np.zeros((n_cells + 1, n_terms))
        self.most_cells = (intervals.upper - intervals.lower).max()
        self.changes = np.zeros((n_cells + 1, 2))
        # Fractional weights cannot be imputed, so they get no batches.
        self.n_subjects = intervals.weights.astype(np.intp) * (not are_fractional(intervals.weights))
        self.make_room(0)
        self.make_batches()

    def cells_at(self, quantiles, loadings, cumulative):
        """Return the cell of each event, if its time is at the given quantile of its distribution within its interval.

        All weights must be one. `loadings` is (intervals, terms), and `cumulative` has the cumulative baseline hazards
        (edges, terms). Both replace the arrays that this object held.
        """
        self.shares, self.loadings, self.cumulative = [
            np.array(values, float, order="C") for values in (quantiles, loadings, cumulative)
        ]
        self.place_single_subjects()
        return np.array(self.cells[:self.n_batches], np.intp)

    cdef int make_room(self, Py_ssize_t n_batches) except -1:
        """Replace the arrays that have an entry for each batch by new ones, with room for more than `n_batches`."""
        size = n_batches + n_batches // 4 + MOST_DRAWN_ONE_BY_ONE
        self.owners, self.cells, self.last_cells = np.zeros((3, size), np.intc)
        self.counts = np.zeros(size, np.intp)
        self.shares, self.work = np.zeros((2, size))
        return 0

    cdef int make_batches(self) except -1 nogil:
        """Divide each interval's `n_subjects` into batches, with the single batches first."""
        cdef Py_ssize_t interval, cell, single = 0, heavy
        self.n_single = self.n_batches = 0
        for interval in range(self.n_intervals):
            if self.is_heavy(interval):
                self.n_batches += self.upper[interval] - self.lower[interval]
            else:
                self.n_single += self.n_subjects[interval]
        self.n_batches += self.n_single
        if self.n_batches > self.owners.shape[0]:
            with gil:
                self.make_room(self.n_batches)
        heavy = self.n_single
        for interval in range(self.n_intervals):
            if self.is_heavy(interval):
                for cell in range(self.lower[interval], self.upper[interval]):
                    self.owners[heavy], self.cells[heavy], self.counts[heavy] = interval, cell, 1
                    heavy += 1
                continue
            for _ in range(self.n_subjects[interval]):
                self.owners[single], self.cells[single], self.counts[single] = interval, self.lower[interval], 1
                self.last_cells[single] = self.upper[interval] - 1
                single += 1
        return 0

    cdef bint is_heavy(self, Py_ssize_t interval) noexcept nogil:
        return self.n_subjects[interval] > MOST_SINGLES_A_CELL * (self.upper[interval] - self.lower[interval])

    cdef void set_increments(self, Py_ssize_t term, const double* increments) noexcept nogil:
        """Set a term's cumulative hazard, from the integral of its hazard over each cell."""
        cdef Py_ssize_t cell, stride = self.n_terms
        cdef double* cumulative = &self.cumulative[1, term]
        cdef double total = 0
        for cell in range(self.n_cells):
            total += increments[cell]
            cumulative[cell * stride] = total

    cdef void draw(self, bitgen_t* rng) noexcept nogil:
        """Draw the cell and the share u of every event, given the loadings and the hazards. This is a Gibbs step."""
        cdef Py_ssize_t batch
        for batch in range(self.n_single):
            self.shares[batch] = uniform(rng)
        self.place_single_subjects()
        self.deal_heavy_rows(rng)

    cdef void place_single_subjects(self) noexcept nogil:
        """Turn the quantile that `shares` holds for each single batch into the event's cell and its share u.

        A subject's cumulative hazard from L to its event, `hazard_survived`, is Exp(1), truncated at the hazard of the
        whole interval.
        """
        cdef Py_ssize_t batch, owner
        cdef double* hazard_survived = &self.work[0]
        cdef double* shares = &self.shares[0]
        cdef double chance, share
        # Invert the distribution function in place. `hazard_survived` first holds minus the interval's hazard, then
        # minus the chance of failing in the interval, and then the odds of failing before the event's time.
        for batch in range(self.n_single):
            owner = self.owners[batch]
            hazard_survived[batch] = -self.hazard_between(owner, self.lower[owner], self.upper[owner])
        vector.expm1(hazard_survived, hazard_survived, self.n_single)
        for batch in range(self.n_single):
            chance = -shares[batch] * hazard_survived[batch]
            hazard_survived[batch] = chance / (1 - chance)
        vector.log1p(hazard_survived, 1, hazard_survived, self.n_single)
        if not self.one_cell_each and self.n_terms == 1:
            self.find_cells_of_one_term(hazard_survived)
        elif not self.one_cell_each:
            self.find_cells(hazard_survived)
        for batch in range(self.n_single):
            share = hazard_survived[batch] / self.hazard_between(
                self.owners[batch], self.cells[batch], self.cells[batch] + 1
            )
            # The share is also set to zero if it is NaN, as when a chain starts without hazard in this cell.
            shares[batch] = min(share, 1) if share > 0 else 0

    cdef void find_cells(self, double* hazard_survived) noexcept nogil:
        """Set each single batch's cell to that in which the cumulative hazard since L reaches `hazard_survived`.

        On return, `hazard_survived` has only the part that lies in that cell. All subjects take each step of the
        bisection together, so that the processor need not wait for one subject's previous step.
        """
        cdef Py_ssize_t batch, owner, cell, n = self.most_cells
        for batch in range(self.n_single):
            self.cells[batch] = self.lower[self.owners[batch]]
        while n > 1:
            for batch in range(self.n_single):
                owner, cell = self.owners[batch], min(self.cells[batch] + n // 2, self.last_cells[batch])
                if self.hazard_between(owner, self.lower[owner], cell) <= hazard_survived[batch]:
                    self.cells[batch] = cell
            n -= n // 2
        for batch in range(self.n_single):
            hazard_survived[batch] -= self.hazard_between(
                self.owners[batch], self.lower[self.owners[batch]], self.cells[batch]
            )

    cdef void find_cells_of_one_term(self, double* hazard_survived) noexcept nogil:
        """Set the single batches' cells when there is only one term, by bisection in the cumulative baseline hazard.

        The results are those of `find_cells`. Every search covers `most_cells` cells, so that all take equally many
        steps. Those cells include the subject's interval, and end at or before the last edge.
        """
        cdef Py_ssize_t lane, batch, owner, cell, n, half, first = 0
        cdef const double* cumulative = &self.cumulative[0, 0]
        cdef Py_ssize_t[N_LANES] cells
        cdef double[N_LANES] targets
        while first < self.n_single:
            for lane in range(N_LANES):
                batch = min(first + lane, self.n_single - 1)
                owner = self.owners[batch]
                cells[lane] = min(self.lower[owner], self.n_cells - self.most_cells)
                targets[lane] = cumulative[self.lower[owner]] + hazard_survived[batch] / self.loadings[owner, 0]
            n = self.most_cells
            while n > 1:
                half = n >> 1
                for lane in range(N_LANES):
                    cells[lane] += half * (cumulative[cells[lane] + half] <= targets[lane])
                n -= half
            for batch in range(first, min(first + N_LANES, self.n_single)):
                owner = self.owners[batch]
                self.cells[batch] = cell = min(max(cells[batch - first], self.lower[owner]), self.last_cells[batch])
                hazard_survived[batch] -= self.loadings[owner, 0] * (cumulative[cell] - cumulative[self.lower[owner]])
            first += N_LANES

    cdef void deal_heavy_rows(self, bitgen_t* rng) noexcept nogil:
        """Deal each heavy row's subjects to the cells of its interval, and draw each batch's sum of shares.

        Of the subjects that are left, a binomial number fail in each cell, given that all fail by U.
        """
        cdef Py_ssize_t batch, owner, cell, count, n_left = 0
        cdef double hazard
        for batch in range(self.n_single, self.n_batches):
            owner, cell = self.owners[batch], self.cells[batch]
            if cell == self.lower[owner]:
                n_left = self.n_subjects[owner]
            count, hazard = n_left, self.hazard_between(owner, cell, cell + 1)
            if n_left and cell + 1 < self.upper[owner]:
                count = binomial(
                    rng, n_left, expm1(-hazard) / expm1(-self.hazard_between(owner, cell, self.upper[owner]))
                )
            self.counts[batch], self.shares[batch] = count, sum_of_shares(rng, count, hazard, &self.work[0])
            n_left -= count

    cdef void at_risk(self, Py_ssize_t term, const double* observed, double* total) noexcept nogil:
        """Write to `total` each cell's sum of one term's loadings over the subjects at risk.

        `observed` has that sum with each row at risk only up to its lower bound L. This method adds each imputed
        subject in full from L to its event's cell, and with the weight u in that cell.
        """
        cdef Py_ssize_t batch, owner, cell
        cdef double loading, errors = 0
        cdef double[2] running = [0, 0]
        cdef double* changes = &self.changes[0, 0]
        memcpy(total, observed, self.n_cells * sizeof(double))
        for batch in range(self.n_batches):
            owner, cell = self.owners[batch], self.cells[batch]
            loading = self.loadings[owner, term]
            total[cell] += self.shares[batch] * loading
            # The batch is fully at risk from L to its event's cell. `changes` has a sum and its rounding error for each
            # edge, so that removing a huge loading does not wipe out the small ones.
            if cell > self.lower[owner]:
                loading *= self.counts[batch]
                add_compensated(changes + 2 * self.lower[owner], loading)
                add_compensated(changes + 2 * cell, -loading)
        if self.one_cell_each:
            return
        for cell in range(self.n_cells):
            # Sum the `changes`, and clear them for the next call. `running` has the sum so far and this cell's rounding
            # error. For speed, the errors of all cells are summed apart, in `errors`.
            running[1] = changes[2 * cell + 1]
            add_compensated(running, changes[2 * cell])
            errors += running[1]
            changes[2 * cell] = changes[2 * cell + 1] = 0
            loading = running[0] + errors
            # `loading` is now the total of those fully at risk in the cell. This adds max(loading, 0) without a branch.
            total[cell] += (loading + fabs(loading)) / 2

    cdef bint reaches_longer_intervals(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Return whether moving hazard between cells can alter the hazard of an interval that holds all those cells.

        The cells are those between the edges `first` and `stop`. In this class it cannot, because the move leaves the
        cumulative hazard at both edges as it is, and the loadings are constant in time.
        """
        return False

    cdef double slope_along(self, Py_ssize_t index, Py_ssize_t term, const double* change) noexcept nogil:
        """Return what a `change` of a term's cumulative hazard at each edge adds to the hazard of interval `index`."""
        return self.loadings[index, term] * (change[self.upper[index]] - change[self.lower[index]])

    cdef void apply_change(
        self, Py_ssize_t term, const double* change, double step, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil:
        """Add `step` times `change` to a term's cumulative hazard, strictly between the edges `first` and `stop`."""
        cdef Py_ssize_t edge
        for edge in range(first + 1, stop):
            self.cumulative[edge, term] += step * change[edge]
