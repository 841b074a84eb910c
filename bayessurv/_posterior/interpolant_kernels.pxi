"""Loops from a baseline's `interpolants` to a number for each row and draw. A `Loading` comes first, as in row_kernels.

A draw's cumulative[term, knot] is linear between its knots. Row i is alive at given[i], which takes the place of the
last knot at or before it.
"""


cdef class LoadingReader:
    """Reads one row's loading in one draw."""

    cdef const double[:, ::1] risks, spents
    cdef const double[:, :, ::1] all_z
    cdef double[::1] z
    cdef double risk, spent

    def __init__(self, risk, z, spent):
        self.risks, self.all_z, self.spents, self.z = risk, z, spent, np.empty(z.shape[1])

    cdef inline void read(self, Py_ssize_t row, Py_ssize_t draw) noexcept nogil:
        cdef Py_ssize_t term
        self.risk, self.spent = self.risks[row, draw], 0 if self.spents is None else self.spents[row, draw]
        for term in range(self.z.shape[0]):
            self.z[term] = self.all_z[row, term, draw if self.all_z.shape[2] > 1 else 0]

    cdef inline double at_knot(self, const double[:, ::1] cumulative, Py_ssize_t knot) noexcept nogil:
        cdef Py_ssize_t term
        cdef double total = 0
        for term in range(self.z.shape[0]):
            total += self.z[term] * cumulative[term, knot]
        return min(self.risk * (total - self.spent), LARGEST)


def first_passages(risk, z, spent, const double[::1] given, interpolants, double threshold):
    """When each row's cumulative hazard reaches the threshold, or else infinity."""
    cdef Py_ssize_t draw, row, low, high, middle
    cdef const double[::1] knots
    cdef const double[:, ::1] cumulative
    cdef double[:, ::1] out = np.full(risk.shape, INFINITY)
    cdef double time, before, after, value
    cdef LoadingReader rows = LoadingReader(risk, z, spent)
    for draw, (knots, cumulative) in enumerate(interpolants):
        for row in range(given.shape[0]):
            rows.read(row, draw)
            low, high = count_up_to(&knots[1], knots.shape[0] - 1, given[row]), knots.shape[0] - 1
            time, before, after = given[row], 0, rows.at_knot(cumulative, high)
            if low == high or not after >= threshold:
                continue
            while high - low > 1:
                middle = (low + high) // 2
                value = rows.at_knot(cumulative, middle)
                if value >= threshold:
                    high, after = middle, value
                else:
                    low, time, before = middle, knots[middle], max(value, 0)
            out[row, draw] = time + (knots[high] - time) * ((threshold - before) / (after - before))
    return np.asarray(out)


def areas_under_survival(risk, z, spent, const double[::1] given, interpolants):
    """Each row's integral of survival up to the last knot."""
    cdef Py_ssize_t draw, row, knot, first, n, n_knots
    cdef const double[::1] knots
    cdef const double[:, ::1] cumulative
    cdef double[:, ::1] out = np.zeros(risk.shape), work = np.empty((4, 1))
    cdef double* widths
    cdef const double* summed
    cdef LoadingReader rows = LoadingReader(risk, z, spent)
    for draw, (knots, cumulative) in enumerate(interpolants):
        n_knots = knots.shape[0]
        if n_knots > work.shape[1]:
            work = np.empty((4, 2 * n_knots))
        widths = &work[0, 0]
        with nogil:
            for knot in range(n_knots - 1):
                widths[knot] = knots[knot + 1] - knots[knot]
            for row in range(given.shape[0]):
                first = count_up_to(&knots[1], n_knots - 1, given[row])
                n = n_knots - first
                if n < 2:
                    continue
                rows.read(row, draw)
                summed = &cumulative[0, first]
                if rows.z.shape[0] > 1 or rows.z[0] != 1:
                    vector.combine(summed, n_knots, &rows.z[0], rows.z.shape[0], &work[1, 0], n)
                    summed = &work[1, 0]
                widths[first] = knots[first + 1] - given[row]
                out[row, draw] = vector.area_under_survival(
                    rows.risk, summed, rows.spent, widths + first, &work[2, 0], n - 1
                )
                widths[first] = knots[first + 1] - knots[first]
    return np.asarray(out)
