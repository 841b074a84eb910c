"""One study under a new wear process, exactly: from each failure to the next, as rows enter, leave and change risk."""


cdef class RiskTree:
    """The risks of the rows at risk, under a binary tree of their sums. No sum is ever subtracted from."""

    cdef double[::1] sums  # node k has the children 2k and 2k + 1, and the rows are the last nodes
    cdef Py_ssize_t n_rows

    def __init__(self, Py_ssize_t n_rows):
        self.sums, self.n_rows = np.zeros(2 * n_rows), n_rows

    cdef inline double total(self) noexcept nogil:
        return self.sums[1]

    cdef void set_risk(self, Py_ssize_t row, double risk) noexcept nogil:
        cdef Py_ssize_t node = self.n_rows + row
        self.sums[node] = risk
        while node > 1:
            node //= 2
            self.sums[node] = self.sums[2 * node] + self.sums[2 * node + 1]

    cdef Py_ssize_t remove_one(self, bitgen_t* rng) noexcept nogil:
        """Picked in proportion to its risk. The total must be positive."""
        cdef Py_ssize_t node = 1
        cdef double place = uniform(rng) * self.total()
        while node < self.n_rows:
            node *= 2
            if place >= self.sums[node] and self.sums[node + 1] > 0:
                place -= self.sums[node]
                node += 1
        self.set_risk(node - self.n_rows, 0)
        return node - self.n_rows


def count_tied_events(
    const double[:, :] risk,
    const Py_ssize_t[::1] step_cells,
    const Py_ssize_t[::1] step_rows,
    const Py_ssize_t[::1] step_pieces,
    const Py_ssize_t[::1] last_cell,
    const double[::1] shapes,
    double c,
    double sigma,
    uint64_t seed,
):
    """The events that share their time with another. `shapes` is c dF by cell, and `risk` is (rows, pieces of time).

    At each step, in order of their cells, a row takes on its risk in a piece. It is censored after its `last_cell`.
    """
    cdef Py_ssize_t cell, row, step = 0, n_rows = last_cell.shape[0], n_failing, n_tied = 0
    cdef Py_ssize_t[::1] first_leaving = np.full(shapes.shape[0], -1, np.intp), next_leaving = np.empty(n_rows, np.intp)
    cdef unsigned char[::1] gone = np.zeros(n_rows, np.uint8)
    cdef RiskTree at_risk = RiskTree(n_rows)
    cdef double left, beyond, total, one = 1
    cdef Stream stream
    cdef bitgen_t* rng = open_stream(&stream, seed)
    with nogil:
        for row in range(n_rows):
            next_leaving[row], first_leaving[last_cell[row]] = first_leaving[last_cell[row]], row
        for cell in range(shapes.shape[0]):
            while step < step_cells.shape[0] and step_cells[step] == cell:
                if not gone[step_rows[step]]:
                    at_risk.set_risk(step_rows[step], risk[step_rows[step], step_pieces[step]])
                step += 1
            left = shapes[cell]
            while at_risk.total() > 0:
                total = at_risk.total()
                left -= exponential(rng) / laplace_exponent(total / c, sigma)
                if not left > 0:
                    break
                # The jump kills someone, as if all were one row. Their thresholds lie Exp(the risk left) apart.
                beyond = draw_jump(rng, make_tie(&total, &one, 1, c, sigma, NULL))
                beyond += log1p(uniform(rng) * expm1(-total * beyond)) / total
                n_failing = 0
                while n_failing == 0 or (at_risk.total() > 0 and beyond > 0):
                    gone[at_risk.remove_one(rng)] = True
                    n_failing += 1
                    beyond -= exponential(rng) / at_risk.total()
                n_tied += n_failing if n_failing > 1 else 0
            row = first_leaving[cell]
            while row >= 0:
                if not gone[row]:
                    at_risk.set_risk(row, 0)
                gone[row] = True
                row = next_leaving[row]
    return n_tied
