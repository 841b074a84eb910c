"""Exact simulation of one study under a new path of a generalised gamma process.

The process is the baseline cumulative hazard. It has the mean F, the precision c and the index sigma, which is zero for
the ordinary gamma process. One of its jumps can make several subjects fail at once. The share `coupling` of the jumps
is common to all strata, and each stratum has local jumps for the rest.

Each row is one subject. Time is cut into cells, and only between cells does a row enter, get censored or change its
relative risk. Within a cell the simulation goes from each failure time to the next. `draw_jump` and `make_tie` are in
ties.pxi.
"""

cdef enum:
    # This stands in for the index of a stratum when a jump is common.
    ALL_STRATA = -1


cdef class RiskTree:
    """The relative risks of the rows at risk, as the leaves of a binary tree whose nodes hold their children's sum.

    A sum is always recomputed and never subtracted from, so a huge risk leaves no rounding error behind.
    """

    # Node 1 is the root, node k has the children 2k and 2k + 1, and the rows are the last `n_rows` nodes.
    cdef double[::1] sums
    cdef Py_ssize_t n_rows

    def __init__(self, Py_ssize_t n_rows):
        self.sums, self.n_rows = np.zeros(2 * n_rows), n_rows

    cdef inline double total(self) noexcept nogil:
        return self.sums[1]

    cdef void set_risk(self, Py_ssize_t row, double risk) noexcept nogil:
        """Set a row's risk, and update the sums above it. A risk of zero means that the row is not at risk."""
        cdef Py_ssize_t node = self.n_rows + row
        self.sums[node] = risk
        while node > 1:
            node //= 2
            self.sums[node] = self.sums[2 * node] + self.sums[2 * node + 1]

    cdef Py_ssize_t random_row(self, bitgen_t* rng) noexcept nogil:
        """Return the index of a row, picked in proportion to its risk. The total risk must be positive."""
        cdef Py_ssize_t node = 1
        # With only one row to pick, as with only one stratum, no random number is spent.
        cdef double position = uniform(rng) * self.total() if self.n_rows > 1 else 0
        while node < self.n_rows:
            node *= 2
            if position >= self.sums[node] and self.sums[node + 1] > 0:
                position -= self.sums[node]
                node += 1
        return node - self.n_rows


cdef class RowsAtRisk:
    """The relative risks of the rows at risk in a simulated study, and the jumps that make those rows fail.

    `strata` has the index of each row's stratum. The indices must be sorted, and must not skip a number.
    """

    cdef const Py_ssize_t[::1] strata
    cdef const Py_ssize_t[::1] first_row  # the first row of each stratum
    cdef ObjectList trees  # a `RiskTree` for the rows of each stratum
    # In these trees a "row" is a stratum. Its "risk" is the stratum's total risk, or the Laplace exponent of that.
    cdef RiskTree totals, exponents
    cdef double c, sigma, coupling

    def __init__(self, strata, double c, double sigma, double coupling):
        sizes = np.bincount(strata)
        self.strata, self.first_row = strata, sizes.cumsum() - sizes
        self.trees = ObjectList([RiskTree(size) for size in sizes], RiskTree)
        self.totals, self.exponents = RiskTree(len(sizes)), RiskTree(len(sizes))
        self.c, self.sigma, self.coupling = c, sigma, coupling

    cdef double total(self, Py_ssize_t stratum) noexcept nogil:
        """Return the total risk of a stratum, or of ALL_STRATA."""
        return self.totals.total() if stratum == ALL_STRATA else (<RiskTree>self.trees.items[stratum]).total()

    cdef void set_risk(self, Py_ssize_t row, double risk) noexcept nogil:
        """Set a row's risk. A risk of zero means that the row is not at risk."""
        cdef Py_ssize_t stratum = self.strata[row]
        (<RiskTree>self.trees.items[stratum]).set_risk(row - self.first_row[stratum], risk)
        self.totals.set_risk(stratum, self.total(stratum))
        if self.coupling < 1:
            self.exponents.set_risk(stratum, laplace_exponent(self.total(stratum) / self.c, self.sigma))

    cdef Py_ssize_t remove_random_row(self, bitgen_t* rng, Py_ssize_t stratum) noexcept nogil:
        """Pick a row of a stratum, or of ALL_STRATA, in proportion to its risk. Remove it, and return its index."""
        if stratum == ALL_STRATA:
            stratum = self.totals.random_row(rng)
        cdef Py_ssize_t row = self.first_row[stratum] + (<RiskTree>self.trees.items[stratum]).random_row(rng)
        self.set_risk(row, 0)
        return row

    cdef double draw_wait(self, bitgen_t* rng, Py_ssize_t* struck) noexcept nogil:
        """Return the growth of c F until the next jump that makes someone fail, and set `struck` to its stratum.

        With c F as the time scale, such jumps are a Poisson process. Without strata its rate is the Laplace exponent,
        which is log(1 + total risk / c) if sigma is zero.
        """
        cdef double common = self.coupling * laplace_exponent(self.totals.total() / self.c, self.sigma)
        cdef double local = (1 - self.coupling) * self.exponents.total()
        struck[0] = ALL_STRATA
        if local > 0 and uniform(rng) * (common + local) > common:
            struck[0] = self.exponents.random_row(rng)
        return exponential(rng) / (common + local)


def simulate_study(
    const double[:, :] risk,
    const Py_ssize_t[::1] change_cells,
    const Py_ssize_t[::1] change_rows,
    const Py_ssize_t[::1] change_pieces,
    const Py_ssize_t[::1] last_cell,
    const double[::1] shapes,
    strata,
    double c,
    double sigma,
    double coupling,
    uint64_t seed,
):
    """Simulate the study. Return the number of events that share their time with another, and c F at each row's event.

    The second result is infinite for a censored row.

    `shapes` has the growth of c F over each cell. `risk` has the relative risks as an array (rows, pieces), where a
    piece is a stretch of time on which the effects are constant. The three `change_` arrays are ordered by cell: at the
    start of `change_cells[k]`, the row `change_rows[k]` gets the risk that it has in the piece `change_pieces[k]`. A
    row enters at its first change, and is censored at the end of its `last_cell`. `strata` is as in `RowsAtRisk`.
    """
    cdef Py_ssize_t cell, row, struck, change = 0, n_rows = last_cell.shape[0], n_failing, n_tied = 0
    # The rows that are censored after each cell form a linked list, which ends with -1.
    cdef Py_ssize_t[::1] first_leaving = np.full(shapes.shape[0], -1, np.intp), next_leaving = np.empty(n_rows, np.intp)
    cdef unsigned char[::1] gone = np.zeros(n_rows, np.uint8)
    cdef double[::1] shape_at_event = np.full(n_rows, np.inf)
    cdef RowsAtRisk at_risk = RowsAtRisk(strata, c, sigma, coupling)
    cdef double shape_before_cell = 0, shape_in_cell, jump_left, total, unit_weight = 1
    cdef Stream stream
    cdef bitgen_t* rng = open_stream(&stream, seed)
    with nogil:
        for row in range(n_rows):
            next_leaving[row], first_leaving[last_cell[row]] = first_leaving[last_cell[row]], row
        for cell in range(shapes.shape[0]):
            while change < change_cells.shape[0] and change_cells[change] == cell:
                if not gone[change_rows[change]]:
                    at_risk.set_risk(change_rows[change], risk[change_rows[change], change_pieces[change]])
                change += 1
            shape_in_cell = 0
            while at_risk.total(ALL_STRATA) > 0:
                shape_in_cell += at_risk.draw_wait(rng, &struck)
                if not shape_in_cell < shapes[cell]:
                    break
                # Draw the jump given that someone fails, as if all whom it strikes were one row with their total risk.
                total = at_risk.total(struck)
                jump_left = draw_jump(rng, make_tie(&total, &unit_weight, 1, c, sigma, NULL))
                # A row fails when the process passes the row's exponential threshold. Subtract the distance to the
                # first threshold, given that it lies within the jump. The gap to each further threshold is exponential,
                # and its rate is the total risk of the rows that remain.
                jump_left += log1p(uniform(rng) * expm1(-total * jump_left)) / total
                n_failing = 0
                while n_failing == 0 or (at_risk.total(struck) > 0 and jump_left > 0):
                    row = at_risk.remove_random_row(rng, struck)
                    gone[row], shape_at_event[row] = True, shape_before_cell + shape_in_cell
                    n_failing += 1
                    jump_left -= exponential(rng) / at_risk.total(struck)
                n_tied += n_failing if n_failing > 1 else 0
            shape_before_cell += shapes[cell]
            row = first_leaving[cell]
            while row >= 0:
                if not gone[row]:
                    at_risk.set_risk(row, 0)
                gone[row] = True
                row = next_leaving[row]
    return n_tied, np.asarray(shape_at_event)
