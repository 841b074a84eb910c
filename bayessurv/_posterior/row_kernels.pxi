"""Loops from a baseline's values to the rows' curves.

A row's value in a draw is risk[row, draw] times the sum over terms of z[row, term, draw] values[time, term, draw].
The last axis of z has length one if all draws share it.
For a cumulative hazard, `spent[row, draw]` is first taken off that sum, down to zero at the least: it is the same sum
at the time that the row is known to have survived. `spent` is None if that time is zero for all rows.
Draws lie along the last axis and are summed in a fixed order, so no value depends on the other rows or times.
"""

cdef double LARGEST = 1e250  # in place of infinity, so that sums stay finite and no product is NaN
cdef Py_ssize_t TILE = 32  # rows that share a time's values while those are in the cache


def exponentiate(double[:, ::1] log_risk, double most=700):
    """Turn log risks into risks, in place, and keep them finite."""
    cdef Py_ssize_t row, draw, n = log_risk.shape[1]
    cdef double* values
    cdef double value
    with nogil:
        for row in range(log_risk.shape[0]):
            values = &log_risk[row, 0]
            for draw in range(n):
                value = values[draw]
                values[draw] = value if value < most else most
            vector.exp(values, values, n)


cdef inline const double* own_row(const double[:, ::1] spent, Py_ssize_t row) noexcept nogil:
    if spent is None:
        return NULL
    return &spent[row, 0]


cdef struct Weights:
    const double* z  # of one row
    Py_ssize_t n_terms
    bint by_draw


cdef inline Weights weights_of(const double[:, :, ::1] z, Py_ssize_t row) noexcept nogil:
    return Weights(&z[row, 0, 0], z.shape[1], z.shape[2] > 1)


cdef inline void combine(
    Weights weights, const double* spent, const double* values, double* out, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t draw, term
    cdef double value
    vector.combine(values, n, weights.z, 0 if weights.by_draw else weights.n_terms, out, n)
    for term in range(weights.n_terms if weights.by_draw else 0):
        vector.add_product(1, weights.z + term * n, values + term * n, out, n)
    for draw in range(n if spent != NULL else 0):
        value = out[draw] - spent[draw]
        out[draw] = value if value > 0 else 0


cdef inline void load(
    const double* risk, Weights weights, const double* spent, const double* values, double* out, Py_ssize_t n
) noexcept nogil:
    cdef Py_ssize_t draw
    cdef double value, largest = LARGEST
    combine(weights, spent, values, out, n)
    for draw in range(n):
        value = out[draw] * risk[draw]
        out[draw] = value if value < largest else largest


def at_all_times(
    const double[:, ::1] risk, const double[:, :, ::1] z, const double[:, ::1] spent, const double[:, :, ::1] values,
    double[:, :, :] out,
):
    """Fill out[row, time, draw], whose last axis must be contiguous."""
    cdef Py_ssize_t row, time, n = risk.shape[1]
    with nogil:
        for time in range(values.shape[0]):
            for row in range(z.shape[0]):
                load(&risk[row, 0], weights_of(z, row), own_row(spent, row), &values[time, 0, 0], &out[row, time, 0], n)


def at_own_times(
    const double[:, ::1] risk, const double[:, :, ::1] z, const double[:, ::1] spent, const double[:, :, ::1] values,
    const Py_ssize_t[::1] own,
):
    """An array (rows, draws), with each row at the time whose index is own[row]."""
    cdef Py_ssize_t row, n = risk.shape[1]
    cdef double[:, ::1] out = np.empty((risk.shape[0], n))
    with nogil:
        for row in range(z.shape[0]):
            load(&risk[row, 0], weights_of(z, row), own_row(spent, row), &values[own[row], 0, 0], &out[row, 0], n)
    return np.asarray(out)


def add_survival(
    const double[:, ::1] risk, const double[:, :, ::1] z, const double[:, ::1] spent,
    const double[:, :, ::1] cumulative, double[:, :] total,
):
    """Add the draws' survival probabilities to total[row, time]."""
    cdef Py_ssize_t tile, row, time, n = risk.shape[1], n_terms = z.shape[1]
    cdef double[::1] work = aligned(n)
    cdef const double* own
    with nogil:
        for tile in range((z.shape[0] + TILE - 1) // TILE):
            for time in range(cumulative.shape[0]):
                for row in range(tile * TILE, min((tile + 1) * TILE, z.shape[0])):
                    own = &cumulative[time, 0, 0]
                    if n_terms > 1 or z.shape[2] > 1 or z[row, 0, 0] != 1 or spent is not None:
                        combine(weights_of(z, row), own_row(spent, row), own, &work[0], n)
                        own = &work[0]
                    total[row, time] += vector.sum_survival(&risk[row, 0], own, n)


def add_scaled_survival(
    const double[:, ::1] risk,
    const double[:, :, ::1] z,
    const double[:, ::1] spent,
    const double[:, :, ::1] cumulative,
    const double[:, :, ::1] hazard,
    double[:, :, :] sums,
):
    """Like `add_survival`, where survival may underflow.

    sums[0] is the least cumulative hazard so far, sums[1] the total survival and sums[2] the total
    density, both times exp(sums[0]).
    """
    cdef Py_ssize_t row, time, draw, n = risk.shape[1]
    cdef double[:, ::1] work = np.ones((3, n))
    cdef double* weight = &work[0, 0]
    cdef double least, kept
    with nogil:
        for time in range(cumulative.shape[0]):
            for row in range(z.shape[0]):
                load(&risk[row, 0], weights_of(z, row), own_row(spent, row), &cumulative[time, 0, 0], weight, n)
                load(&risk[row, 0], weights_of(z, row), NULL, &hazard[time, 0, 0], &work[1, 0], n)
                least = sums[0, row, time]
                for draw in range(n):
                    least = min(least, weight[draw])
                for draw in range(n):
                    weight[draw] = least - weight[draw]
                vector.exp(weight, weight, n)
                kept = exp(least - sums[0, row, time])
                sums[0, row, time] = least
                sums[1, row, time] = kept * sums[1, row, time] + vector.dot(weight, &work[2, 0], n)
                sums[2, row, time] = kept * sums[2, row, time] + vector.dot(weight, &work[1, 0], n)


def add_over_rows(
    const double[:, ::1] risk,
    const double[:, :, ::1] z,
    const double[:, ::1] spent,
    const double[::1] weights,
    const double[:, :, ::1] cumulative,
    const double[:, :, ::1] hazard,
    const Py_ssize_t[::1] first_time,
    double[:, :, :] sums,
):
    """Like `add_scaled_survival`, with weighted sums over the rows: sums[:, time, draw], the last axis contiguous.

    `hazard` may be None. A row has a density only from the time whose index is first_time[row].
    """
    cdef Py_ssize_t tile, start, stop, row, time, draw, n = risk.shape[1]
    cdef double[:, ::1] survival = aligned(TILE, n)
    cdef double[::1] work = aligned(n), ones = np.ones(n)
    cdef double* own
    cdef double* least
    with nogil:
        for tile in range((z.shape[0] + TILE - 1) // TILE):
            start, stop = tile * TILE, min((tile + 1) * TILE, z.shape[0])
            for time in range(cumulative.shape[0]):
                least = &sums[0, time, 0]
                for draw in range(n):
                    work[draw] = least[draw]
                for row in range(start, stop):
                    own = &survival[row - start, 0]
                    load(&risk[row, 0], weights_of(z, row), own_row(spent, row), &cumulative[time, 0, 0], own, n)
                    for draw in range(n):
                        least[draw] = own[draw] if own[draw] < least[draw] else least[draw]
                for draw in range(n):
                    work[draw] = least[draw] - work[draw]
                vector.exp(&work[0], &work[0], n)
                for draw in range(n):
                    sums[1, time, draw] *= work[draw]
                    sums[2, time, draw] *= work[draw]
                for row in range(start, stop):
                    own = &survival[row - start, 0]
                    for draw in range(n):
                        own[draw] = least[draw] - own[draw]
                    vector.exp(own, own, n)
                    vector.add_product(weights[row], own, &ones[0], &sums[1, time, 0], n)
                    if hazard is not None and time >= first_time[row]:
                        load(&risk[row, 0], weights_of(z, row), NULL, &hazard[time, 0, 0], &work[0], n)
                        vector.add_product(weights[row], own, &work[0], &sums[2, time, 0], n)


def sum_over_rows(
    const double[:, ::1] risk, const double[:, :, ::1] z, const double[:, ::1] spent, const double[::1] weights,
    const double[:, :, ::1] cumulative,
):
    """The weighted sum of the rows' survival, which may underflow: an array (times, draws)."""
    cdef Py_ssize_t tile, row, time, n = risk.shape[1]
    cdef double[:, ::1] total = aligned(cumulative.shape[0], n)
    cdef double[::1] work = aligned(n)
    with nogil:
        for tile in range((z.shape[0] + TILE - 1) // TILE):
            for time in range(cumulative.shape[0]):
                for row in range(tile * TILE, min((tile + 1) * TILE, z.shape[0])):
                    combine(weights_of(z, row), own_row(spent, row), &cumulative[time, 0, 0], &work[0], n)
                    vector.add_survival(weights[row], &risk[row, 0], &work[0], &total[time, 0], n)
    return np.asarray(total)
