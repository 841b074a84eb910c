"""Loops that turn posterior draws of a baseline hazard into the rows' hazards, cumulative hazards and survival.

The baseline has one or more functions of time, its *terms*. An argument `values`, `cumulative` or `hazard` holds the
terms' cumulative hazards or hazards, as an array (times, terms, draws). A row's *value* is its cumulative hazard in
the first case, and its hazard in the second. It equals

    risk[row, draw] * (the sum over terms of z[row, term, draw] * values[time, term, draw]),

where `risk` is the relative risk and `z` has the row's weights on the terms. The last axis of z has length one if all
draws share the weights.

A row may be known to have survived to some time, and spent[row, draw] is then the above sum over terms for the
cumulative hazard at that time. To get the cumulative hazard since then, `spent` is subtracted from the sum, with a
floor of zero, before multiplying by the risk. `spent` is None if all rows are followed from time zero. An argument
`weights` is either a `TermWeights`, which is one row's part of z, or an array of the rows' weights in a sum over rows.

Draws lie along the last axis, and `n` is their number. They are summed in a fixed order, so the rounding of a result
does not depend on which other rows or times were asked for. The `vector` functions are described in
_numerics/vector.pxd.
"""

# This stands in for infinity, so that sums stay finite and no product is NaN.
cdef double LARGEST = 1e250
# Rows are handled in groups of this size, called tiles. All rows of a tile use the baseline's values at one time before
# moving to the next time, so that those values stay in the processor's cache.
cdef Py_ssize_t ROWS_PER_TILE = 32


def exponentiate(double[:, ::1] log_risk, double most=700):
    """Exponentiate the log relative risks in place, after capping them at `most` so that the results are finite."""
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


cdef inline const double* spent_of_row(const double[:, ::1] spent, Py_ssize_t row) noexcept nogil:
    """Return a pointer to the row's draws of `spent`, or NULL if `spent` is None."""
    if spent is None:
        return NULL
    return &spent[row, 0]


# One row's weights on the terms. `z` points to an array (terms, draws) if `by_draw`, and otherwise to one weight for
# each term.
cdef struct TermWeights:
    const double* z
    Py_ssize_t n_terms
    bint by_draw


cdef inline TermWeights term_weights_of(const double[:, :, ::1] z, Py_ssize_t row) noexcept nogil:
    """Return the row's weights on the terms, as a view into `z`."""
    return TermWeights(&z[row, 0, 0], z.shape[1], z.shape[2] > 1)


cdef inline void sum_terms(
    TermWeights weights, const double* spent, const double* values, double* out, Py_ssize_t n
) noexcept nogil:
    """Write one row's weighted sum of the terms at one time to out[draw], less `spent` unless that is NULL.

    `values` points to an array (terms, draws). A difference from `spent` has a floor of zero.
    """
    cdef Py_ssize_t draw, term
    cdef double value
    # If the weights differ by draw, this call only sets `out` to zero, and the loop below adds the terms.
    vector.combine(values, n, weights.z, 0 if weights.by_draw else weights.n_terms, out, n)
    if weights.by_draw:
        for term in range(weights.n_terms):
            vector.add_product(1, weights.z + term * n, values + term * n, out, n)
    if spent != NULL:
        for draw in range(n):
            value = out[draw] - spent[draw]
            out[draw] = value if value > 0 else 0


cdef inline void row_values(
    const double* risk, TermWeights weights, const double* spent, const double* values, double* out, Py_ssize_t n
) noexcept nogil:
    """Write one row's cumulative hazard, or hazard, at one time to out[draw], capped at `LARGEST`.

    `values` points to an array (terms, draws). `spent` is NULL if there is nothing to subtract.
    """
    cdef Py_ssize_t draw
    cdef double value, largest = LARGEST
    sum_terms(weights, spent, values, out, n)
    for draw in range(n):
        value = out[draw] * risk[draw]
        out[draw] = value if value < largest else largest


def at_all_times(
    const double[:, ::1] risk, const double[:, :, ::1] z, const double[:, ::1] spent, const double[:, :, ::1] values,
    double[:, :, :] out,
):
    """Write every row's value at every time to out[row, time, draw]. The last axis of `out` must be contiguous."""
    cdef Py_ssize_t row, time, n = risk.shape[1]
    with nogil:
        for time in range(values.shape[0]):
            for row in range(z.shape[0]):
                row_values(
                    &risk[row, 0], term_weights_of(z, row), spent_of_row(spent, row), &values[time, 0, 0],
                    &out[row, time, 0], n,
                )


def at_row_times(
    const double[:, ::1] risk, const double[:, :, ::1] z, const double[:, ::1] spent, const double[:, :, ::1] values,
    const Py_ssize_t[::1] time_index,
):
    """Return each row's value at the time whose index is time_index[row], as an array (rows, draws)."""
    cdef Py_ssize_t row, n = risk.shape[1]
    cdef double[:, ::1] out = np.empty((risk.shape[0], n))
    with nogil:
        for row in range(z.shape[0]):
            row_values(
                &risk[row, 0], term_weights_of(z, row), spent_of_row(spent, row), &values[time_index[row], 0, 0],
                &out[row, 0], n,
            )
    return np.asarray(out)


def add_survival(
    const double[:, ::1] risk, const double[:, :, ::1] z, const double[:, ::1] spent,
    const double[:, :, ::1] cumulative, double[:, :] total,
):
    """Add the sum over draws of each row's survival probability to total[row, time]."""
    cdef Py_ssize_t tile, row, time, n = risk.shape[1], n_terms = z.shape[1]
    cdef double[::1] work = aligned(n)
    cdef const double* summed_terms
    with nogil:
        for tile in range((z.shape[0] + ROWS_PER_TILE - 1) // ROWS_PER_TILE):
            for time in range(cumulative.shape[0]):
                for row in range(tile * ROWS_PER_TILE, min((tile + 1) * ROWS_PER_TILE, z.shape[0])):
                    # With a single term of weight one and no `spent`, the sum over terms is the baseline itself.
                    summed_terms = &cumulative[time, 0, 0]
                    if n_terms > 1 or z.shape[2] > 1 or z[row, 0, 0] != 1 or spent is not None:
                        sum_terms(term_weights_of(z, row), spent_of_row(spent, row), summed_terms, &work[0], n)
                        summed_terms = &work[0]
                    total[row, time] += vector.sum_survival(&risk[row, 0], summed_terms, n)


def add_scaled_survival(
    const double[:, ::1] risk,
    const double[:, :, ::1] z,
    const double[:, ::1] spent,
    const double[:, :, ::1] cumulative,
    const double[:, :, ::1] hazard,
    double[:, :, :] sums,
):
    """Add the sums over draws of the survival and of the density to sums[:, row, time], scaled against underflow.

    sums[0] is the least cumulative hazard among the draws that have been added. sums[1] is their total survival and
    sums[2] their total density, both multiplied by exp(sums[0]). Before the first call, sums[0] must be infinite and
    the other two zero.
    """
    cdef Py_ssize_t row, time, draw, n = risk.shape[1]
    # work[0] holds a row's cumulative hazard and then its scaled survival. work[1] holds its hazard, and work[2] ones.
    cdef double[:, ::1] work = np.ones((3, n))
    cdef double* scaled = &work[0, 0]
    cdef double least, rescaling
    with nogil:
        for time in range(cumulative.shape[0]):
            for row in range(z.shape[0]):
                row_values(
                    &risk[row, 0], term_weights_of(z, row), spent_of_row(spent, row), &cumulative[time, 0, 0],
                    scaled, n,
                )
                row_values(&risk[row, 0], term_weights_of(z, row), NULL, &hazard[time, 0, 0], &work[1, 0], n)
                least = sums[0, row, time]
                for draw in range(n):
                    least = min(least, scaled[draw])
                for draw in range(n):
                    scaled[draw] = least - scaled[draw]
                vector.exp(scaled, scaled, n)
                rescaling = exp(least - sums[0, row, time])
                sums[0, row, time] = least
                sums[1, row, time] = rescaling * sums[1, row, time] + vector.dot(scaled, &work[2, 0], n)
                sums[2, row, time] = rescaling * sums[2, row, time] + vector.dot(scaled, &work[1, 0], n)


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
    """Add the weighted sums over rows of the survival and of the density to sums[:, time, draw].

    sums[1] is the total survival and sums[2] the total density, both multiplied by exp(sums[0]) against underflow.
    sums[0] is lowered whenever a row has a lower cumulative hazard. Before anything has been added, it must be infinite
    and the other two zero. The last axis of `sums` must be contiguous.

    If `hazard` is None, no density is added. Otherwise a row adds to the density from the time index first_time[row]
    onwards, since its hazard counts as zero before the time to which it is known to have survived.
    """
    cdef Py_ssize_t tile, start, stop, row, time, draw, n = risk.shape[1]
    cdef double[:, ::1] survival = aligned(ROWS_PER_TILE, n)
    cdef double[::1] work = aligned(n), ones = np.ones(n)
    cdef double* row_draws
    cdef double* least
    with nogil:
        for tile in range((z.shape[0] + ROWS_PER_TILE - 1) // ROWS_PER_TILE):
            start, stop = tile * ROWS_PER_TILE, min((tile + 1) * ROWS_PER_TILE, z.shape[0])
            for time in range(cumulative.shape[0]):
                # Compute the tile's cumulative hazards, and update their least value. `work` keeps the old least.
                least = &sums[0, time, 0]
                for draw in range(n):
                    work[draw] = least[draw]
                for row in range(start, stop):
                    row_draws = &survival[row - start, 0]
                    row_values(
                        &risk[row, 0], term_weights_of(z, row), spent_of_row(spent, row), &cumulative[time, 0, 0],
                        row_draws, n,
                    )
                    for draw in range(n):
                        least[draw] = row_draws[draw] if row_draws[draw] < least[draw] else least[draw]
                # Rescale what `sums` already holds to the new least value.
                for draw in range(n):
                    work[draw] = least[draw] - work[draw]
                vector.exp(&work[0], &work[0], n)
                for draw in range(n):
                    sums[1, time, draw] *= work[draw]
                    sums[2, time, draw] *= work[draw]
                # Turn each row's cumulative hazard into its scaled survival, and add the row to the sums.
                for row in range(start, stop):
                    row_draws = &survival[row - start, 0]
                    for draw in range(n):
                        row_draws[draw] = least[draw] - row_draws[draw]
                    vector.exp(row_draws, row_draws, n)
                    vector.add_product(weights[row], row_draws, &ones[0], &sums[1, time, 0], n)
                    if hazard is not None and time >= first_time[row]:
                        row_values(&risk[row, 0], term_weights_of(z, row), NULL, &hazard[time, 0, 0], &work[0], n)
                        vector.add_product(weights[row], row_draws, &work[0], &sums[2, time, 0], n)


def sum_over_rows(
    const double[:, ::1] risk, const double[:, :, ::1] z, const double[:, ::1] spent, const double[::1] weights,
    const double[:, :, ::1] cumulative,
):
    """Return the weighted sum of the rows' survival, as an array (times, draws). It is unscaled and may underflow."""
    cdef Py_ssize_t tile, row, time, n = risk.shape[1]
    cdef double[:, ::1] total = aligned(cumulative.shape[0], n)
    cdef double[::1] work = aligned(n)
    with nogil:
        for tile in range((z.shape[0] + ROWS_PER_TILE - 1) // ROWS_PER_TILE):
            for time in range(cumulative.shape[0]):
                for row in range(tile * ROWS_PER_TILE, min((tile + 1) * ROWS_PER_TILE, z.shape[0])):
                    sum_terms(term_weights_of(z, row), spent_of_row(spent, row), &cumulative[time, 0, 0], &work[0], n)
                    vector.add_survival(weights[row], &risk[row, 0], &work[0], &total[time, 0], n)
    return np.asarray(total)
