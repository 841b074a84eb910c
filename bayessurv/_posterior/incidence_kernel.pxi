"""Sharing the fall of the survival between the causes."""


def share_failures(
    const double[:, ::1] cumulative, const Py_ssize_t[::1] first_term, const double[:, ::1] z, const double[:, :] risk,
    const double[:, :] spent, const double[:, :] total, const Py_ssize_t[:, :] last_knot, double[:, :, :] out,
):
    """For one draw, fill out[row, cause, time] with the cumulative incidences.

    Cause k has the terms from first_term[k] up to first_term[k + 1]. A row's cumulative hazard H_k at a knot is
    risk[row, k] times what the sum over those of z[row, term] cumulative[term, knot] exceeds spent[row, k] by. Between
    two knots it takes the share dH_k / dH of the failures, which holds for constant hazards and at a jump alike.

    A time is placed among the knots up to last_knot[row, time] by its exact H, total[row, time], which must not fall
    along a row. So the incidences sum to 1 - exp(-total), however far apart the knots are.
    """
    cdef Py_ssize_t row, cause, knot, time, n, n_causes = risk.shape[1], stride = cumulative.shape[1]
    cdef double[:, ::1] own = np.empty((n_causes, stride)), work = np.empty((2, stride))
    cdef double[::1] so_far = np.empty(n_causes)
    cdef double* minus_total = &work[0, 0]
    cdef double* survival = &work[1, 0]
    cdef double* values
    cdef double value, factor, start, fall
    with nogil:
        for row in range(z.shape[0]):
            n = last_knot[row, total.shape[1] - 1] + 1
            for knot in range(n):
                minus_total[knot] = 0
            for cause in range(n_causes):
                values, factor, start, so_far[cause] = &own[cause, 0], risk[row, cause], spent[row, cause], 0
                vector.combine(
                    &cumulative[first_term[cause], 0], stride, &z[row, first_term[cause]],
                    first_term[cause + 1] - first_term[cause], values, n,
                )
                for knot in range(n):
                    values[knot] = min(factor * max(values[knot] - start, 0), LARGEST)
                    minus_total[knot] -= values[knot]
            vector.exp(minus_total, survival, n)
            knot = 0
            for time in range(total.shape[1]):
                while knot + 1 < last_knot[row, time] and -minus_total[knot + 1] <= total[row, time]:
                    value = minus_total[knot] - minus_total[knot + 1]
                    fall = max(survival[knot] - survival[knot + 1], 0)
                    for cause in range(n_causes if value > 0 else 0):
                        so_far[cause] += fall * (max(own[cause, knot + 1] - own[cause, knot], 0) / value)
                    knot += 1
                value = minus_total[knot] - minus_total[knot + 1]
                fall = max(survival[knot] - max(exp(-total[row, time]), survival[knot + 1]), 0)
                for cause in range(n_causes):
                    factor = max(own[cause, knot + 1] - own[cause, knot], 0) / value if value > 0 else 0
                    out[row, cause, time] = min(so_far[cause] + fall * factor, 1)
