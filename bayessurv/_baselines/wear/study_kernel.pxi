"""Exact simulation of one study under a new path of a generalised gamma process, to count its tied events.

The process is the baseline cumulative hazard. It has the mean F, the precision c and the index sigma, which is zero for
the ordinary gamma process. One of its jumps can make several subjects fail at once. Each row is one subject. Time is
cut into cells, and only between cells does a row enter, get censored or change its relative risk. Within a cell the
simulation goes from each failure time to the next. `draw_jump` and `make_tie` are in ties.pxi.
"""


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

    cdef Py_ssize_t remove_random_row(self, bitgen_t* rng) noexcept nogil:
        """Pick a row in proportion to its risk, remove it and return its index. The total risk must be positive."""
        cdef Py_ssize_t node = 1
        cdef double position = uniform(rng) * self.total()
        while node < self.n_rows:
            node *= 2
            if position >= self.sums[node] and self.sums[node + 1] > 0:
                position -= self.sums[node]
                node += 1
        self.set_risk(node - self.n_rows, 0)
        return node - self.n_rows


def count_tied_events(
    const double[:, :] risk,
    const Py_ssize_t[::1] change_cells,
    const Py_ssize_t[::1] change_rows,
    const Py_ssize_t[::1] change_pieces,
    const Py_ssize_t[::1] last_cell,
    const double[::1] shapes,
    double c,
    double sigma,
    uint64_t seed,
):
    """Simulate the study, and return the number of events that share their time with another.

    `shapes` has the growth of c F over each cell. `risk` has the relative risks as an array (rows, pieces), where a
    piece is a stretch of time on which the effects are constant. The three `change_` arrays are ordered by cell: at the
    start of `change_cells[k]`, the row `change_rows[k]` gets the risk that it has in the piece `change_pieces[k]`. A
    row enters at its first change, and is censored at the end of its `last_cell`.
    """
    cdef Py_ssize_t cell, row, change = 0, n_rows = last_cell.shape[0], n_failing, n_tied = 0
    # The rows that are censored after each cell form a linked list, which ends with -1.
    cdef Py_ssize_t[::1] first_leaving = np.full(shapes.shape[0], -1, np.intp), next_leaving = np.empty(n_rows, np.intp)
    cdef unsigned char[::1] gone = np.zeros(n_rows, np.uint8)
    cdef RiskTree at_risk = RiskTree(n_rows)
    cdef double shape_left, jump_left, total, unit_weight = 1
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
            shape_left = shapes[cell]
            while at_risk.total() > 0:
                total = at_risk.total()
                # With c F as the time scale, the jumps that make someone fail are a Poisson process. Its rate is the
                # Laplace exponent, which is log(1 + total / c) if sigma is zero. Wait for the next such jump.
                shape_left -= exponential(rng) / laplace_exponent(total / c, sigma)
                if not shape_left > 0:
                    break
                # Draw the jump given that someone fails, as if all at risk were one row with the total risk.
                jump_left = draw_jump(rng, make_tie(&total, &unit_weight, 1, c, sigma, NULL))
                # A row fails when the process passes the row's exponential threshold. Subtract the distance to the
                # first threshold, given that it lies within the jump. The gap to each further threshold is exponential,
                # and its rate is the total risk of the rows that remain.
                jump_left += log1p(uniform(rng) * expm1(-total * jump_left)) / total
                n_failing = 0
                while n_failing == 0 or (at_risk.total() > 0 and jump_left > 0):
                    gone[at_risk.remove_random_row(rng)] = True
                    n_failing += 1
                    jump_left -= exponential(rng) / at_risk.total()
                n_tied += n_failing if n_failing > 1 else 0
            row = first_leaving[cell]
            while row >= 0:
                if not gone[row]:
                    at_risk.set_risk(row, 0)
                gone[row] = True
                row = next_leaving[row]
    return n_tied
