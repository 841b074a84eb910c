"""Knots between which a path of a gamma process is as good as straight: the edges, and more where it is steep.

A line through a part of a cell adds about (g rise)^2 (width / time) / (40 (1 + its jumps)) to the squared relative
error of a restricted mean, for each unit of log time. That is largest at the risk g = 1 / H. A part is halved until it
is small for all risks, or up to twice the training risks for ordinary rows, which keeps the error near 0.02%.
"""

cdef double TOLERANCE = 3e-6  # of that product, without the 40
# An area that starts at the part itself has the squared error (g rise)^3 / (40 (1 + its jumps)). That is bounded for
# the training risks, which reach this share of `most_risk`. But where H is large it would take knots without end, so
# a part may always be a least step wide: this share of the time, times the root of the jumps so far.
cdef double TRAINING_RISK = 0.01, LEAST_STEP = 3e-4, MOST_LEAST_STEP = 0.02
cdef double COARSE = 10  # on the errors and the steps
cdef double NARROWEST = 1e-15  # of a part, as a share of its end's place
cdef double EARLIEST = 1e-9  # of the times that matter, as a share of the first cell
cdef double ON_THE_LINE = 1e-10  # of its rise: a part whose middle is so close has no listed jump, and is straight

cdef enum:
    BATCH = 128  # parts that are halved at once, in vector loops


cdef struct Knot:
    double place, time, wear  # the first is the share of the cell's shape


cdef struct Stretch:
    Knot left, right
    Py_ssize_t column
    Py_ssize_t later  # the part that follows it in its cell, or else zero


cdef inline bint exceeds(const Stretch* part, double slack, double origin_time, double origin_wear) noexcept nogil:
    """Is (g rise)^2 (width / time) above the slack at g = 1 / H, counting from this origin?"""
    cdef double rise = part.right.wear - part.left.wear, wear = part.right.wear - origin_wear
    return rise**2 * (part.right.time - part.left.time) > slack * (part.right.time - origin_time) * wear**2


@cython.final
cdef class Knots:
    """Through the first `n_points` of a grid, on which the measure is nearly linear and which holds the edges at the
    places `at_edges`. The paths' columns must be all the cells that start within those points.

    Ordinary rows start at the left edge of the cell `origin`, and have training risks.
    """

    cdef Bridges paths
    cdef const double[::1] grid
    cdef const Py_ssize_t[::1] at_edges
    cdef Py_ssize_t last, n_cells, origin, draw
    cdef bint any_start
    cdef double looseness, tolerance, origin_time, origin_wear, most_risk, earliest
    cdef const double* measure
    cdef double[::1] n_jumps  # of each cell: its increment's squared mean over its variance
    cdef Stretch* parts  # the first are those that begin each cell
    cdef Py_ssize_t* waiting  # those that are to be halved
    cdef Py_ssize_t n_parts, n_waiting, capacity, waiting_capacity
    cdef DrawBuffer times, wears

    def __init__(self, Bridges paths, grid, at_edges, n_points, Py_ssize_t origin, str use):
        self.paths, self.grid, self.at_edges, self.last = paths, grid, at_edges, n_points - 1
        self.n_cells, self.origin, self.origin_time = (at_edges < self.last).sum(), origin, grid[at_edges[origin]]
        self.any_start, self.looseness = use != "ordinary", COARSE if use == "coarse" else 1
        self.tolerance = TOLERANCE * self.looseness**2
        self.earliest = EARLIEST * (grid[at_edges[min(origin + 1, len(at_edges) - 1)]] - self.origin_time)
        self.n_jumps, self.times, self.wears = np.empty(self.n_cells), DrawBuffer(), DrawBuffer()

    def __dealloc__(self):
        free(self.parts)
        free(self.waiting)

    def of_draw(self, Py_ssize_t draw, const double[::1] measure):
        """Its knots, and H at them (1, knots), given its measure on the grid."""
        self.draw, self.measure, self.most_risk = draw, &measure[0], self.paths.most_risk[draw]
        self.origin_wear = self.paths.start[self.origin, draw]
        with nogil:
            self.begin()
            while self.n_waiting:
                self.halve()
            self.write()
        return self.times.array(), self.wears.array().reshape(1, -1)

    cdef int begin(self) except -1 nogil:
        """With one part a cell. The last may end early."""
        cdef Py_ssize_t column, last = self.n_cells - 1, n_doubtful = 0
        cdef double start, sigma = self.paths.sigma
        cdef double tolerance = self.tolerance, origin_time = self.origin_time, origin_wear = self.origin_wear
        cdef const double* grid = &self.grid[0]
        cdef const Py_ssize_t* at_edges = &self.at_edges[0]
        cdef Stretch* part
        self.n_parts, self.n_waiting = self.n_cells, 0
        self.make_room(0)
        for column in range(self.n_cells):
            part, start = self.parts + column, self.paths.start[column, self.draw]
            part.left = Knot(0, grid[at_edges[column]], start)
            part.right = Knot(1, grid[at_edges[column + 1]], start + self.paths.increment[column, self.draw])
            part.column, part.later = column, 0
        if self.n_cells and self.last < self.at_edges[self.n_cells]:
            part = self.parts + last
            part.right.place, part.right.time = self.place_of(last, self.last), self.grid[self.last]
            self.read(&last, &part.right.place, &part.right.wear, 1)
        for column in range(self.n_cells):  # most are flat enough for ordinary rows even with a single jump
            self.waiting[n_doubtful] = column
            n_doubtful += self.any_start | exceeds(self.parts + column, tolerance, origin_time, origin_wear)
        for column in self.waiting[:n_doubtful]:
            self.n_jumps[column] = self.shape(column)
            if sigma:
                self.n_jumps[column] *= (self.paths.rate[column, self.draw] / self.paths.c[self.draw]) ** sigma
                self.n_jumps[column] /= 1 - sigma
            self.check(column)
        return 0

    cdef int halve(self) except -1 nogil:
        cdef Py_ssize_t index, n = min(self.n_waiting, BATCH)
        cdef Py_ssize_t[BATCH] chosen, columns
        cdef double[BATCH] places, wears
        cdef Stretch* part
        cdef Knot middle
        cdef double rise
        if n < 1:
            return 0
        self.make_room(n)
        self.n_waiting -= n
        for index in range(n):
            chosen[index] = self.waiting[self.n_waiting + index]
            part = self.parts + chosen[index]
            columns[index], places[index] = part.column, (part.left.place + part.right.place) / 2
        self.read(columns, places, wears, n)
        for index in range(n):
            part, middle.place = self.parts + chosen[index], places[index]
            rise = part.right.wear - part.left.wear
            if fabs(wears[index] - part.left.wear - rise / 2) < ON_THE_LINE * rise:
                continue
            middle.time = min(max(self.time_at(part.column, middle.place), part.left.time), part.right.time)
            middle.wear = min(max(wears[index], part.left.wear), part.right.wear)
            self.parts[self.n_parts] = part[0]
            self.parts[self.n_parts].left = middle
            part.right, part.later = middle, self.n_parts
            self.n_parts += 1
            self.check(chosen[index])
            self.check(part.later)
        return 0

    cdef int make_room(self, Py_ssize_t n_more) except -1 nogil:
        reserve(<void**>&self.parts, &self.capacity, self.n_parts + n_more, sizeof(Stretch))
        return reserve(<void**>&self.waiting, &self.waiting_capacity, self.n_parts + n_more, sizeof(Py_ssize_t))

    cdef void read(self, const Py_ssize_t* columns, const double* places, double* wears, Py_ssize_t n) noexcept nogil:
        """H at up to a batch of places."""
        cdef Py_ssize_t index, column, draw = self.draw
        cdef double[BATCH] shapes, c, rates, most_risk, increments
        cdef uint64_t[BATCH] counters, seeds
        if n < 1:
            return
        for index in range(n):
            column, c[index], most_risk[index] = columns[index], self.paths.c[draw], self.most_risk
            shapes[index], rates[index] = self.shape(column), self.paths.rate[column, draw]
            counters[index], increments[index] = self.paths.counters[column, draw], self.paths.increment[column, draw]
            seeds[index] = child_seed(self.paths.seeds[draw], column)
        self.paths.increments.reached_across(
            CellDraws(&shapes[0], &c[0], &rates[0], &most_risk[0], n), counters, increments, seeds, places, wears
        )
        for index in range(n):
            wears[index] += self.paths.start[columns[index], draw]

    cdef inline void check(self, Py_ssize_t index) noexcept nogil:
        self.waiting[self.n_waiting] = index
        self.n_waiting += self.is_steep(self.parts + index)

    cdef inline bint is_steep(self, const Stretch* part) noexcept nogil:
        cdef double rise = part.right.wear - part.left.wear, width = part.right.time - part.left.time, so_far
        cdef double share = part.right.place - part.left.place, hazard = rise * self.most_risk * TRAINING_RISK
        cdef double slack = self.tolerance * (1 + share * self.n_jumps[part.column])
        cdef double origin_time = self.origin_time, origin_wear = self.origin_wear
        if self.any_start and part.column < self.origin:
            origin_time = origin_wear = 0
        cdef double time = part.right.time - origin_time
        if not (time > self.earliest and share > NARROWEST * part.right.place):
            return False
        if self.any_start and hazard**3 > slack:
            so_far = self.measure[self.at_edges[part.column]] / self.shape(part.column) + part.right.place
            so_far *= self.n_jumps[part.column]
            if width > self.looseness * min(LEAST_STEP * sqrt(1 + so_far), MOST_LEAST_STEP) * time:
                return True
        cdef bint felt = self.any_start | (4 * hazard**2 * width > slack * time)  # by the rows' highest risk
        return felt & exceeds(part, slack, origin_time, origin_wear)

    cdef int write(self) except -1 nogil:
        """The parts' ends, the jumps at edges, and the grid's other points on the lines between."""
        cdef Py_ssize_t column, point = 1, n = 1, most = self.n_parts + self.n_cells + self.grid.shape[0] + 2
        cdef const Stretch* part
        cdef const double* grid = &self.grid[0]
        cdef double share
        reserve(<void**>&self.times.data, &self.times.capacity, most, sizeof(double))
        reserve(<void**>&self.wears.data, &self.wears.capacity, most, sizeof(double))
        cdef double* times = self.times.data
        cdef double* wears = self.wears.data
        cdef double wear = 0
        times[0] = wears[0] = 0
        for column in range(self.n_cells):
            part = self.parts + column
            times[n], wears[n] = part.left.time, part.left.wear
            n += part.left.wear != wear
            while True:
                while grid[point] < part.right.time:
                    share = share_of(self.place_of(column, point) - part.left.place, part.right.place - part.left.place)
                    times[n], wears[n] = grid[point], part.left.wear + share * (part.right.wear - part.left.wear)
                    n, point = n + 1, point + 1
                times[n] = part.right.time
                wears[n] = wear = part.right.wear
                n += 1
                if not part.later:
                    break
                part = self.parts + part.later
            point += 1
        if self.n_cells < self.paths.cells.shape[0]:  # it ends on an edge
            times[n], wears[n] = grid[self.last], self.paths.start[self.n_cells, self.draw]
            n += 1
        self.times.size = self.wears.size = n
        return 0

    cdef inline double shape(self, Py_ssize_t column) noexcept nogil:
        return max(self.measure[self.at_edges[column + 1]] - self.measure[self.at_edges[column]], 0)

    cdef inline double place_of(self, Py_ssize_t column, Py_ssize_t point) noexcept nogil:
        return share_of(self.measure[point] - self.measure[self.at_edges[column]], self.shape(column))

    cdef inline double time_at(self, Py_ssize_t column, double place) noexcept nogil:
        cdef Py_ssize_t point = self.at_edges[column], n_inner = self.at_edges[column + 1] - point - 1
        cdef double measure = self.measure[point] + place * self.shape(column)
        if n_inner:
            point += count_up_to(self.measure + point + 1, n_inner, measure)
            place = share_of(measure - self.measure[point], self.measure[point + 1] - self.measure[point])
        return self.grid[point] + place * (self.grid[point + 1] - self.grid[point])
