"""The number of imputed events in each cell, and draws of the number before any time.

A cell is the stretch of time between two consecutive edges, in which the rows at risk do not change. An event in a
censoring interval is imputed only to a cell. Within the cell its time has a density proportional to the hazard, so the
count before a time is binomial.

A segment is the hazard from one of its jumps to the next, which is level * exp(-decay * the time since the jump).
`faded_length(decay, length)` is the integral of exp(-decay t) over (0, length]. imputed_counts.pxd declares the structs
`Jump` and `Segment`, and explains the fields.
"""


cdef ImputedCounts counts_for(object sets, bitgen_t* rng):
    """Return counts of zero on the cells of the `RiskSets`, or None if there are no censoring intervals."""
    if sets.intervals is None:
        return None
    cdef ImputedCounts counts = ImputedCounts()
    counts.rng, counts.edges, counts.n_cells = rng, sets.edges, len(sets.edges) - 1
    counts.before_cell = np.zeros(len(sets.edges), np.intp)
    counts.occupied = np.zeros(len(sets.edges), np.intc)
    return counts


@cython.final
cdef class ImputedCounts:
    """The imputed events of one baseline, counted by cell. Set them with `clear`, `add` and `accumulate`."""

    def __dealloc__(self):
        free(self.segments)

    cdef void clear(self) noexcept nogil:
        """Set every cell's count to zero."""
        cdef Py_ssize_t cell
        cdef Py_ssize_t* before = &self.before_cell[0]
        for cell in range(self.n_cells + 1):
            before[cell] = 0

    cdef void accumulate(self) noexcept nogil:
        """Turn the counts that were added into counts before each cell, and list the cells that have events."""
        cdef Py_ssize_t cell, total = 0, n_occupied = 0
        cdef Py_ssize_t* before = &self.before_cell[0]
        cdef int* occupied = &self.occupied[0]
        for cell in range(self.n_cells):
            # Every cell is written to the list, but stays there only if it has events. That avoids a branch.
            occupied[n_occupied] = cell
            n_occupied += before[cell + 1] > 0
            total += before[cell + 1]
            before[cell + 1] = total
        self.n_occupied = n_occupied

    cdef Py_ssize_t draw_before(self, double time, Py_ssize_t cell, Jump left, Jump right, double decay) noexcept nogil:
        """Draw the number of imputed events before `time`, which lies in `cell`.

        `left` and `right` are the hazard's nearest jumps before and after `time`. Their `imputed_before`, the number of
        imputed events before the jump, must be set.
        """
        # The counts at the cell's edges are known too, so an edge replaces a jump that lies outside the cell.
        if left.cell < cell:
            left = Jump(self.edges[cell], cell, self.before_cell[cell])
        if right.cell > cell:
            right = Jump(self.edges[cell + 1], cell, self.before_cell[cell + 1])
        if right.imputed_before == left.imputed_before:
            return left.imputed_before
        return left.imputed_before + binomial(
            self.rng, right.imputed_before - left.imputed_before,
            faded_length(decay, time - left.time) / faded_length(decay, right.time - left.time),
        )

    cdef int make_room(self, Py_ssize_t n) except -1 nogil:
        """Make room in `segments` for n segments, and for the marker of the end of the follow-up."""
        return reserve(<void**>&self.segments, &self.capacity, n + 1, sizeof(Segment))

    cdef void split_among_segments(self, Py_ssize_t n, double decay) noexcept nogil:
        """Draw the number of imputed events before each of the n `segments`, and store it in `start.imputed_before`.

        Within a cell, each segment takes a binomial share of the events that the earlier segments left.
        """
        cdef Py_ssize_t index, cell
        cdef Segment* segment
        cdef Jump left
        cdef double level, area
        # Going backward, find the hazard's integral from each jump to the end of its cell.
        for index in range(n - 1, 0, -1):
            segment = self.segments + index
            cell = segment.start.cell
            if segment[1].start.cell == cell:
                area = segment.level * faded_length(decay, segment[1].start.time - segment.start.time)
                segment.rest_of_cell = area + segment[1].rest_of_cell
            else:
                segment.rest_of_cell = segment.level * faded_length(decay, self.edges[cell + 1] - segment.start.time)
        self.segments[0].start.imputed_before, self.segments[n].start.imputed_before = 0, self.total()
        # Going forward, draw the events between each jump and the previous jump, or the cell's left edge if later.
        for index in range(1, n):
            segment = self.segments + index
            cell = segment.start.cell
            left, level = (segment - 1).start, (segment - 1).level
            if left.cell < cell:
                level *= exp(-decay * (self.edges[cell] - left.time)) if decay else 1
                left = Jump(self.edges[cell], cell, self.before_cell[cell])
            area = level * faded_length(decay, segment.start.time - left.time)
            segment.start.imputed_before = left.imputed_before + binomial(
                self.rng, self.before_cell[cell + 1] - left.imputed_before, area / (area + segment.rest_of_cell)
            )

    cdef double log_likelihood(self, double* increments) noexcept nogil:
        """Return the imputed events' term of the log-likelihood, with their times integrated out.

        `increments` has the hazard's integral over each cell, and is overwritten. The term is the sum over the cells of
        count * log(increment).
        """
        cdef Py_ssize_t index, cell
        cdef double total = 0
        # The increments of the cells with events move to the front, where one vector loop takes the log of each. That
        # counts one event in each cell, so the rest of a cell's events are added here.
        for index in range(self.n_occupied):
            cell = self.occupied[index]
            increments[index] = increments[cell]
            if self.in_cell(cell) > 1:
                total += (self.in_cell(cell) - 1) * log(increments[index])
        return total + vector.sum_log(increments, self.n_occupied)
