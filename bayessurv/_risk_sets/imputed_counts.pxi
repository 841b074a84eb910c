"""Imputed events by cell, and their counts before any time. The contract is in the .pxd."""


cdef ImputedCounts counts_for(object sets, bitgen_t* rng):
    if sets.intervals is None:
        return None
    cdef ImputedCounts counts = ImputedCounts()
    counts.rng, counts.edges, counts.n_cells = rng, sets.edges, len(sets.edges) - 1
    counts.before_cell = np.zeros(len(sets.edges), np.intp)
    counts.occupied = np.zeros(len(sets.edges), np.intc)
    return counts


@cython.final
cdef class ImputedCounts:
    def __dealloc__(self):
        free(self.segments)

    cdef void clear(self) noexcept nogil:
        cdef Py_ssize_t cell
        cdef Py_ssize_t* before = &self.before_cell[0]
        for cell in range(self.n_cells + 1):
            before[cell] = 0

    cdef void accumulate(self) noexcept nogil:
        cdef Py_ssize_t cell, total = 0, n_occupied = 0
        cdef Py_ssize_t* before = &self.before_cell[0]
        cdef int* occupied = &self.occupied[0]
        for cell in range(self.n_cells):
            occupied[n_occupied] = cell
            n_occupied += before[cell + 1] > 0
            total += before[cell + 1]
            before[cell + 1] = total
        self.n_occupied = n_occupied

    cdef Py_ssize_t draw_before(self, double time, Py_ssize_t cell, Jump left, Jump right, double decay) noexcept nogil:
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
        return reserve(<void**>&self.segments, &self.capacity, n + 1, sizeof(Segment))

    cdef void split_among_segments(self, Py_ssize_t n, double decay) noexcept nogil:
        """Each segment in a cell takes its share of the events that the earlier ones left."""
        cdef Py_ssize_t index, cell
        cdef Segment* segment
        cdef Jump left
        cdef double level, area
        for index in range(n - 1, 0, -1):
            segment = self.segments + index
            cell = segment.start.cell
            if segment[1].start.cell == cell:
                area = segment.level * faded_length(decay, segment[1].start.time - segment.start.time)
                segment.rest_of_cell = area + segment[1].rest_of_cell
            else:
                segment.rest_of_cell = segment.level * faded_length(decay, self.edges[cell + 1] - segment.start.time)
        self.segments[0].start.imputed_before, self.segments[n].start.imputed_before = 0, self.total()
        for index in range(1, n):
            segment = self.segments + index
            cell, left, level = segment.start.cell, (segment - 1).start, (segment - 1).level
            if left.cell < cell:
                level *= exp(-decay * (self.edges[cell] - left.time)) if decay else 1
                left = Jump(self.edges[cell], cell, self.before_cell[cell])
            area = level * faded_length(decay, segment.start.time - left.time)
            segment.start.imputed_before = left.imputed_before + binomial(
                self.rng, self.before_cell[cell + 1] - left.imputed_before, area / (area + segment.rest_of_cell)
            )

    cdef double log_likelihood(self, double* increments) noexcept nogil:
        cdef Py_ssize_t index, cell
        cdef double total = 0
        for index in range(self.n_occupied):
            cell = self.occupied[index]
            increments[index] = increments[cell]
            if self.in_cell(cell) > 1:
                total += (self.in_cell(cell) - 1) * log(increments[index])
        return total + vector.sum_log(increments, self.n_occupied)
