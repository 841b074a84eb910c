"""Choosing knots, which are times between which a path of a gamma process is as good as straight.

A path is one draw of the baseline cumulative hazard H, also called the wear. H has the mean F and the precision c, and
c F is its shape function. Restricted mean survival times are computed from straight lines between the knots. A cell is
the stretch of time between two consecutive edges, in which the training rows at risk do not change. Every edge is a
knot, and where the path is steep, a cell is halved again and again into parts. `Bridges` in bridge_kernels.pxi holds
the paths, and `share_of(a, b)` is a / b clipped to [0, 1].

Suppose that H grows by `rise` over a part of length `width` that ends at `time`. For a row of relative risk g,
straight lines through such parts add about

    (g rise)^2 (width / time) / (40 (1 + the part's number of jumps))

to the squared relative error of a restricted mean, for each unit of log time that the parts cover. A row is affected
most if g = 1 / H, since it is then likely to fail near this part. A part is halved until this error is small for all
risks, which keeps the total error near 0.02%. The number of jumps is an effective number: the squared mean of the
part's increment, divided by its variance.

The origin is the earliest entry of the training rows. A row is called ordinary if its restricted mean starts at the
origin, and its risk is no higher than the highest training risk. Knots for ordinary rows need only be accurate for
risks up to twice that highest risk.
"""

# A part is halved if the squared error above, multiplied by 40, exceeds this value.
cdef double TOLERANCE = 3e-6
# The highest training risk is this share of `most_risk`, the highest risk for which a path must be accurate.
cdef double TRAINING_SHARE_OF_MOST_RISK = 0.01
# A row that is known to be alive at the start of a part has a restricted mean that starts there. Its squared error is
# (g rise)^3 / (40 (1 + the part's number of jumps)). Parts are also halved to keep this second error small at the
# highest training risk, but where H is large that would take knots without end. So the second error is ignored in a
# part that is narrower than a least step. The least step is LEAST_STEP * time * sqrt(1 + the number of jumps from time
# zero to the part's end).
cdef double LEAST_STEP = 3e-4
# The least step is at most this share of the time.
cdef double CAP_ON_LEAST_STEP = 0.02
# Coarse knots allow errors and least steps that are this many times as large.
cdef double COARSE = 10
# A part is not halved if the relative difference of `Knot.fraction` at its two ends is below this, which is near
# rounding.
cdef double NARROWEST = 1e-15
# A part is not halved if it ends this soon after the origin, as a share of the length of the origin's cell.
cdef double EARLIEST = 1e-9
# A part is taken as straight if H at its middle misses the straight line by less than this share of the rise. The part
# then holds only the tiny jumps that increments.pxi spreads evenly.
cdef double ON_THE_LINE = 1e-10

cdef enum:
    # This many parts are halved at once, in vector loops.
    BATCH = 128


cdef struct Knot:
    double fraction  # the share of the cell's growth in c F that lies before the knot
    double time
    double wear  # H at the knot


cdef struct CellPart:
    # The part of a cell between two neighbouring knots. The parts of one cell form a linked list.
    Knot left, right
    Py_ssize_t cell
    Py_ssize_t next_part  # the index of the next part in the cell, or zero if there is none


cdef inline bint error_exceeds(
    const CellPart* part, double allowed, double origin_time, double origin_wear
) noexcept nogil:
    """Return whether the part's (g rise)^2 (width / time) is above `allowed` at the worst risk, g = 1 / H.

    Time and H are those at the part's right end, counted from `origin_time` and `origin_wear`.
    """
    cdef double rise = part.right.wear - part.left.wear, wear = part.right.wear - origin_wear
    return rise**2 * (part.right.time - part.left.time) > allowed * (part.right.time - origin_time) * wear**2


@cython.final
cdef class Knots:
    """Finds the knots of each path in a block of draws.

    `grid` has ordered times, called points, between which c F is nearly linear. The knots run through the first
    `n_points` of them. `edge_points` has the index of each edge in the grid. `bridges` must hold all the cells that
    start within those points, from cell zero on.

    `use` is "ordinary" if the knots need only serve ordinary rows, which start at the left edge of `origin_cell`. It is
    "any" for rows with any risk and any start, and "coarse" for the same rows with larger errors.
    """

    cdef Bridges bridges
    cdef const double[::1] grid
    cdef const Py_ssize_t[::1] edge_points
    cdef Py_ssize_t last_point, n_cells, origin_cell
    cdef bint any_start  # whether the knots must serve more than ordinary rows
    cdef double looseness  # COARSE for coarse knots, and otherwise one
    cdef double tolerance, origin_time
    cdef double earliest  # a part that ends at most this long after the origin is not halved

    # The remaining fields describe the draw that is being worked on.
    cdef Py_ssize_t draw
    cdef double origin_wear, most_risk
    cdef const double* shape_function  # c F at each point of the grid
    # Each cell's effective number of jumps, which is set only for the cells that may need halving.
    cdef double[::1] n_jumps
    cdef CellPart* parts  # parts[cell] is the first part of each cell, and all other parts follow
    cdef Py_ssize_t* waiting  # the indices of the parts that are still to be halved
    cdef Py_ssize_t n_parts, n_waiting, capacity, waiting_capacity
    cdef DrawBuffer times, wears  # the output: the knots' times, and H at them

    def __init__(self, Bridges bridges, grid, edge_points, n_points, Py_ssize_t origin_cell, str use):
        self.bridges, self.grid, self.edge_points = bridges, grid, edge_points
        self.last_point = n_points - 1
        self.n_cells = (edge_points < self.last_point).sum()
        self.origin_cell, self.origin_time = origin_cell, grid[edge_points[origin_cell]]
        self.any_start = use != "ordinary"
        self.looseness = COARSE if use == "coarse" else 1
        self.tolerance = TOLERANCE * self.looseness**2
        self.earliest = EARLIEST * (grid[edge_points[min(origin_cell + 1, len(edge_points) - 1)]] - self.origin_time)
        self.n_jumps = np.empty(self.n_cells)
        self.times, self.wears = DrawBuffer(), DrawBuffer()

    def __dealloc__(self):
        free(self.parts)
        free(self.waiting)

    def knots_of_draw(self, Py_ssize_t draw, const double[::1] shape_function):
        """Return the times of one draw's knots, and H at them as an array (1, knots).

        `shape_function` has the draw's c F on the grid. The time of a jump at an edge comes twice, with H before and
        after the jump.
        """
        self.draw, self.shape_function, self.most_risk = draw, &shape_function[0], self.bridges.most_risk[draw]
        self.origin_wear = self.bridges.start[self.origin_cell, draw]
        with nogil:
            self.start_parts()
            while self.n_waiting:
                self.halve_batch()
            self.write_knots()
        return self.times.array(), self.wears.array().reshape(1, -1)

    cdef int start_parts(self) except -1 nogil:
        """Make each cell one part, and queue the steep ones.

        If `last_point` lies inside a cell, that cell's part ends there.
        """
        cdef Py_ssize_t cell, last_cell = self.n_cells - 1, n_doubtful = 0
        cdef double start, sigma = self.bridges.sigma
        cdef double tolerance = self.tolerance, origin_time = self.origin_time, origin_wear = self.origin_wear
        cdef const double* grid = &self.grid[0]
        cdef const Py_ssize_t* edge_points = &self.edge_points[0]
        cdef CellPart* part
        self.n_parts, self.n_waiting = self.n_cells, 0
        self.make_room(0)
        for cell in range(self.n_cells):
            part, start = self.parts + cell, self.bridges.start[cell, self.draw]
            part.left = Knot(0, grid[edge_points[cell]], start)
            part.right = Knot(1, grid[edge_points[cell + 1]], start + self.bridges.increment[cell, self.draw])
            part.cell, part.next_part = cell, 0
        if self.n_cells and self.last_point < self.edge_points[self.n_cells]:
            part = self.parts + last_cell
            part.right.fraction = self.fraction_at(last_cell, self.last_point)
            part.right.time = self.grid[self.last_point]
            self.read_wear(&last_cell, &part.right.fraction, &part.right.wear, 1)
        # For ordinary rows, most cells are flat enough even if they hold a single jump. Only the others, the doubtful
        # cells, need their number of jumps. To avoid a branch, every cell is written to `waiting`, and the next one
        # overwrites it unless it is doubtful.
        for cell in range(self.n_cells):
            self.waiting[n_doubtful] = cell
            n_doubtful += self.any_start | error_exceeds(self.parts + cell, tolerance, origin_time, origin_wear)
        # `queue_if_steep` now reuses the front of `waiting` as the queue, and overwrites only cells already visited.
        for cell in self.waiting[:n_doubtful]:
            self.n_jumps[cell] = self.cell_shape(cell)
            if sigma:
                self.n_jumps[cell] *= (self.bridges.rate[cell, self.draw] / self.bridges.c[self.draw]) ** sigma
                self.n_jumps[cell] /= 1 - sigma
            self.queue_if_steep(cell)
        return 0

    cdef int halve_batch(self) except -1 nogil:
        """Split up to `BATCH` waiting parts at their middle in c F, and queue the halves that are still steep."""
        cdef Py_ssize_t index, n = min(self.n_waiting, BATCH)
        cdef Py_ssize_t[BATCH] chosen, cells
        cdef double[BATCH] fractions, wears
        cdef CellPart* part
        cdef Knot middle
        cdef double rise
        if n < 1:
            return 0
        self.make_room(n)
        self.n_waiting -= n
        for index in range(n):
            chosen[index] = self.waiting[self.n_waiting + index]
            part = self.parts + chosen[index]
            cells[index], fractions[index] = part.cell, (part.left.fraction + part.right.fraction) / 2
        self.read_wear(cells, fractions, wears, n)
        for index in range(n):
            part, middle.fraction = self.parts + chosen[index], fractions[index]
            rise = part.right.wear - part.left.wear
            if fabs(wears[index] - part.left.wear - rise / 2) < ON_THE_LINE * rise:
                continue
            # Rounding must not put the new knot outside the part.
            middle.time = min(max(self.time_at(part.cell, middle.fraction), part.left.time), part.right.time)
            middle.wear = min(max(wears[index], part.left.wear), part.right.wear)
            self.parts[self.n_parts] = part[0]
            self.parts[self.n_parts].left = middle
            part.right, part.next_part = middle, self.n_parts
            self.n_parts += 1
            self.queue_if_steep(chosen[index])
            self.queue_if_steep(part.next_part)
        return 0

    cdef int make_room(self, Py_ssize_t n_more) except -1 nogil:
        """Grow `parts` and `waiting`, so that each has room for `n_more` parts beyond those that exist."""
        reserve(<void**>&self.parts, &self.capacity, self.n_parts + n_more, sizeof(CellPart))
        return reserve(<void**>&self.waiting, &self.waiting_capacity, self.n_parts + n_more, sizeof(Py_ssize_t))

    cdef void read_wear(
        self, const Py_ssize_t* cells, const double* fractions, double* wears, Py_ssize_t n
    ) noexcept nogil:
        """Write H to `wears` at n <= `BATCH` positions, each given as a cell and a fraction of its growth in c F."""
        cdef Py_ssize_t index, cell, draw = self.draw
        cdef double[BATCH] shapes, c, rates, most_risk, increments
        cdef uint64_t[BATCH] counters, seeds
        if n < 1:
            return
        for index in range(n):
            cell = cells[index]
            c[index], most_risk[index] = self.bridges.c[draw], self.most_risk
            shapes[index], rates[index] = self.cell_shape(cell), self.bridges.rate[cell, draw]
            counters[index], increments[index] = self.bridges.counters[cell, draw], self.bridges.increment[cell, draw]
            seeds[index] = child_seed(self.bridges.seeds[draw], cell)
        self.bridges.increments.partial_increments(
            CellDraws(&shapes[0], &c[0], &rates[0], &most_risk[0], n), counters, increments, seeds, fractions, wears
        )
        for index in range(n):
            wears[index] += self.bridges.start[cells[index], draw]

    cdef inline void queue_if_steep(self, Py_ssize_t index) noexcept nogil:
        """Add the part with this index to `waiting` if it needs halving."""
        self.waiting[self.n_waiting] = index
        self.n_waiting += self.is_steep(self.parts + index)

    cdef inline bint is_steep(self, const CellPart* part) noexcept nogil:
        """Return whether a straight line through the part would be too inaccurate, so that it must be halved."""
        cdef double rise = part.right.wear - part.left.wear, width = part.right.time - part.left.time, jumps_so_far
        cdef double share = part.right.fraction - part.left.fraction
        # The cumulative hazard that the part adds to a row with the highest training risk.
        cdef double hazard = rise * self.most_risk * TRAINING_SHARE_OF_MOST_RISK
        cdef double allowed = self.tolerance * (1 + share * self.n_jumps[part.cell])
        cdef double origin_time = self.origin_time, origin_wear = self.origin_wear
        # Time and H are counted from the origin, or from zero in a part that lies before the origin.
        if self.any_start and part.cell < self.origin_cell:
            origin_time = origin_wear = 0
        cdef double time = part.right.time - origin_time
        if not (time > self.earliest and share > NARROWEST * part.right.fraction):
            return False
        # First judge the error of a restricted mean that starts at this part.
        if self.any_start and hazard**3 > allowed:
            jumps_so_far = (
                self.shape_function[self.edge_points[part.cell]] / self.cell_shape(part.cell) + part.right.fraction
            )
            jumps_so_far *= self.n_jumps[part.cell]
            if width > self.looseness * min(LEAST_STEP * sqrt(1 + jumps_so_far), CAP_ON_LEAST_STEP) * time:
                return True
        # Then judge the error of one that starts at the origin. For ordinary rows the part matters only if that error
        # is also too large at twice the highest training risk, whose square gives the factor 4.
        cdef bint matters = self.any_start | (4 * hazard**2 * width > allowed * time)
        return matters & error_exceeds(part, allowed, origin_time, origin_wear)

    cdef int write_knots(self) except -1 nogil:
        """Write all knots to `times` and `wears`, in order of time.

        The knots are the ends of the parts, and the points of the grid that lie inside parts. At such a point, H is
        interpolated between the part's ends, linearly in c F. An edge at which H jumps is written twice.
        """
        cdef Py_ssize_t cell, point = 1, n = 1, most_knots = self.n_parts + self.n_cells + self.grid.shape[0] + 2
        cdef const CellPart* part
        cdef const double* grid = &self.grid[0]
        cdef double share
        reserve(<void**>&self.times.data, &self.times.capacity, most_knots, sizeof(double))
        reserve(<void**>&self.wears.data, &self.wears.capacity, most_knots, sizeof(double))
        cdef double* times = self.times.data
        cdef double* wears = self.wears.data
        cdef double wear = 0
        times[0] = wears[0] = 0
        for cell in range(self.n_cells):
            part = self.parts + cell
            times[n], wears[n] = part.left.time, part.left.wear
            # The left edge repeats the previous knot, so it is kept only if H jumps there.
            n += part.left.wear != wear
            while True:
                while grid[point] < part.right.time:
                    share = share_of(
                        self.fraction_at(cell, point) - part.left.fraction, part.right.fraction - part.left.fraction
                    )
                    times[n], wears[n] = grid[point], part.left.wear + share * (part.right.wear - part.left.wear)
                    n, point = n + 1, point + 1
                times[n] = part.right.time
                wears[n] = wear = part.right.wear
                n += 1
                if not part.next_part:
                    break
                part = self.parts + part.next_part
            point += 1
        # If the last point is an edge, end with H after any jump there.
        if self.n_cells < self.bridges.cells.shape[0]:
            times[n], wears[n] = grid[self.last_point], self.bridges.start[self.n_cells, self.draw]
            n += 1
        self.times.size = self.wears.size = n
        return 0

    cdef inline double cell_shape(self, Py_ssize_t cell) noexcept nogil:
        """Return the growth of c F over the cell."""
        return max(self.shape_function[self.edge_points[cell + 1]] - self.shape_function[self.edge_points[cell]], 0)

    cdef inline double fraction_at(self, Py_ssize_t cell, Py_ssize_t point) noexcept nogil:
        """Return the share of the cell's growth in c F that lies before a point of the grid."""
        return share_of(
            self.shape_function[point] - self.shape_function[self.edge_points[cell]], self.cell_shape(cell)
        )

    cdef inline double time_at(self, Py_ssize_t cell, double fraction) noexcept nogil:
        """Return the time by which c F has made this fraction of its growth in the cell, interpolating on the grid."""
        cdef Py_ssize_t point = self.edge_points[cell], n_inner = self.edge_points[cell + 1] - point - 1
        cdef double target = self.shape_function[point] + fraction * self.cell_shape(cell)
        if n_inner:
            point += count_up_to(self.shape_function + point + 1, n_inner, target)
            fraction = share_of(
                target - self.shape_function[point], self.shape_function[point + 1] - self.shape_function[point]
            )
        return self.grid[point] + fraction * (self.grid[point + 1] - self.grid[point])
