"""Loops that compute a quantile of the survival time, or a restricted mean, for each row and posterior draw.

The baseline hazard has one or more functions of time, its *terms*. `interpolants` yields a pair for each draw: times
called *knots*, and the terms' cumulative hazards at the knots, cumulative[term, knot], which are linear in between.

The arguments `risk`, `z` and `spent` are the rows' *loading*. A row's cumulative hazard at a knot is

    risk[row, draw] * ((the sum over terms of z[row, term, draw] * cumulative[term, knot]) - spent[row, draw]).

Here `risk` is the relative risk, and `z` has the row's weights on the terms, with a last axis of length one if all
draws share them. Row i is known to be alive at the time given[i], and `spent` is the sum over terms at that time, or
None if all those times are zero. So a row's cumulative hazard is zero at given[i], and is linear from there to the next
knot.

`LARGEST`, from row_kernels.pxi, stands in for infinity. `count_up_to(x, n, value)` returns how many of the n sorted
numbers x are at most `value`. The `vector` functions are described in _numerics/vector.pxd.
"""


cdef class LoadingReader:
    """A reader of the loading, for one row and one draw at a time.

    The fields `all_risk`, `all_z` and `all_spent` hold the whole loading. The fields `risk`, `z` and `spent` hold the
    values of the current row in the current draw.
    """

    cdef const double[:, ::1] all_risk, all_spent
    cdef const double[:, :, ::1] all_z
    cdef double[::1] z
    cdef double risk, spent

    def __init__(self, risk, z, spent):
        self.all_risk, self.all_z, self.all_spent = risk, z, spent
        self.z = np.empty(z.shape[1])

    cdef inline void read(self, Py_ssize_t row, Py_ssize_t draw) noexcept nogil:
        """Make this row and draw the current ones, by copying their values into `risk`, `z` and `spent`."""
        cdef Py_ssize_t term
        self.risk = self.all_risk[row, draw]
        self.spent = 0 if self.all_spent is None else self.all_spent[row, draw]
        for term in range(self.z.shape[0]):
            self.z[term] = self.all_z[row, term, draw if self.all_z.shape[2] > 1 else 0]

    cdef inline double cumulative_at_knot(self, const double[:, ::1] cumulative, Py_ssize_t knot) noexcept nogil:
        """Return the current row's cumulative hazard at a knot. It may be negative before the row's time in `given`."""
        cdef Py_ssize_t term
        cdef double total = 0
        for term in range(self.z.shape[0]):
            total += self.z[term] * cumulative[term, knot]
        return min(self.risk * (total - self.spent), LARGEST)


def first_passages(risk, z, spent, const double[::1] given, interpolants, const double[:, :] thresholds):
    """Return the time at which each row's cumulative hazard reaches its threshold, as an array (rows, draws).

    `thresholds` is an array (rows, draws) too. The time is infinite where the last knot comes first.
    """
    cdef Py_ssize_t draw, row, low, high, middle
    cdef const double[::1] knots
    cdef const double[:, ::1] cumulative
    cdef double[:, ::1] out = np.full(risk.shape, INFINITY)
    cdef double time, before, after, value, threshold
    cdef LoadingReader reader = LoadingReader(risk, z, spent)
    for draw, (knots, cumulative) in enumerate(interpolants):
        for row in range(given.shape[0]):
            reader.read(row, draw)
            threshold = thresholds[row, draw]
            # Bisect between the knots `low` and `high`. The cumulative hazard is `after` at the knot `high`, and
            # `before` at `time`, which is the later of given[row] and the knot `low`.
            low, high = count_up_to(&knots[1], knots.shape[0] - 1, given[row]), knots.shape[0] - 1
            time, before, after = given[row], 0, reader.cumulative_at_knot(cumulative, high)
            if low == high or not after >= threshold:
                continue
            while high - low > 1:
                middle = (low + high) // 2
                value = reader.cumulative_at_knot(cumulative, middle)
                if value >= threshold:
                    high, after = middle, value
                else:
                    low, time, before = middle, knots[middle], max(value, 0)
            out[row, draw] = time + (knots[high] - time) * ((threshold - before) / (after - before))
    return np.asarray(out)


def areas_under_survival(risk, z, spent, const double[::1] given, interpolants, double discount):
    """Return the area under each row's survival curve from `given` to the last knot, as an array (rows, draws).

    The curve is first multiplied by exp(-discount * (time - given)).
    """
    cdef Py_ssize_t draw, row, knot, first, n, n_knots
    cdef const double[::1] knots
    cdef const double[:, ::1] cumulative
    cdef double[:, ::1] out = np.zeros(risk.shape), work = np.empty((4, 1))
    cdef double row_risk, row_spent
    cdef double* widths
    cdef const double* summed
    cdef LoadingReader reader = LoadingReader(risk, z, spent)
    for draw, (knots, cumulative) in enumerate(interpolants):
        n_knots = knots.shape[0]
        # work[0] holds the widths between knots, work[1] a row's sum over terms, and the rest is scratch space.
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
                reader.read(row, draw)
                summed = &cumulative[0, first]
                if reader.z.shape[0] > 1 or reader.z[0] != 1:
                    vector.combine(summed, n_knots, &reader.z[0], reader.z.shape[0], &work[1, 0], n)
                    summed = &work[1, 0]
                row_risk, row_spent = reader.risk, reader.spent
                if discount:
                    # Discounting acts as a constant hazard, so it is added to the row's whole cumulative hazard.
                    for knot in range(n):
                        work[1, knot] = row_risk * max(summed[knot] - row_spent, 0)
                        work[1, knot] += discount * (knots[first + knot] - given[row])
                    summed, row_risk, row_spent = &work[1, 0], 1, 0
                # This row's first step starts at `given`. The full width is restored afterwards for the next row.
                widths[first] = knots[first + 1] - given[row]
                out[row, draw] = vector.area_under_survival(
                    row_risk, summed, row_spent, widths + first, &work[2, 0], n - 1
                )
                widths[first] = knots[first + 1] - knots[first]
    return np.asarray(out)
