"""The loop that computes cumulative incidences under competing risks, by dividing the fall in survival between causes.

Each cause's baseline hazard has one or more functions of time, its *terms*. The terms' cumulative hazards are tabulated
at times called *knots*, and are taken as linear in between. `LARGEST`, from row_kernels.pxi, stands in for infinity.
The `vector` functions are described in _numerics/vector.pxd.
"""


def share_failures(
    const double[:, ::1] cumulative, const Py_ssize_t[::1] first_term, const double[:, ::1] z, const double[:, :] risk,
    const double[:, :] spent, const double[:, :] total, const Py_ssize_t[:, :] last_knot, double[:, :, :] out,
):
    """Write the cumulative incidences in one posterior draw to out[row, cause, time].

    Cause k has the terms from first_term[k] up to, but not including, first_term[k + 1]. With B the sum over those
    terms of z[row, term] * cumulative[term, knot], a row's cumulative hazard of cause k at a knot is

        H_k = risk[row, k] * max(B - spent[row, k], 0).

    Here `risk` is the relative risk, `z` has the row's weights on the terms, and `spent` is B at the time at which the
    row is known to be alive. Let H be the sum of the H_k. Between two knots, cause k takes the share dH_k / dH of the
    failures, which is right both for constant hazards and at a jump.

    The times at which incidences are wanted are given through H: total[row, time] is the row's exact H at each such
    time, and must not decrease from one time to the next. The loop adds up failures until the tabulated H reaches that
    value, using no knot after the index last_knot[row, time]. So the causes' incidences sum to 1 - exp(-total), however
    far apart the knots are.
    """
    cdef Py_ssize_t row, cause, knot, time, n, n_causes = risk.shape[1], stride = cumulative.shape[1]
    cdef double[:, ::1] by_cause = np.empty((n_causes, stride)), work = np.empty((2, stride))
    cdef double[::1] incidence = np.empty(n_causes)
    cdef double* minus_total = &work[0, 0]
    cdef double* survival = &work[1, 0]
    cdef double* values
    cdef double rise, factor, start, fall
    with nogil:
        for row in range(z.shape[0]):
            # Tabulate H_k in `by_cause`, -H in `minus_total`, and the survival, at the n knots that this row needs.
            n = last_knot[row, total.shape[1] - 1] + 1
            for knot in range(n):
                minus_total[knot] = 0
            for cause in range(n_causes):
                values = &by_cause[cause, 0]
                factor, start = risk[row, cause], spent[row, cause]
                incidence[cause] = 0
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
                # Add the failures between each pair of knots that lies wholly before this time.
                while knot + 1 < last_knot[row, time] and -minus_total[knot + 1] <= total[row, time]:
                    rise = minus_total[knot] - minus_total[knot + 1]
                    fall = max(survival[knot] - survival[knot + 1], 0)
                    if rise > 0:
                        for cause in range(n_causes):
                            incidence[cause] += fall * (
                                max(by_cause[cause, knot + 1] - by_cause[cause, knot], 0) / rise
                            )
                    knot += 1
                # The failures between `knot` and this time go into the output only. The running total `incidence` gets
                # them later, with the rest of the step to the next knot. Here `factor` is a cause's share dH_k / dH.
                rise = minus_total[knot] - minus_total[knot + 1]
                fall = max(survival[knot] - max(exp(-total[row, time]), survival[knot + 1]), 0)
                for cause in range(n_causes):
                    factor = max(by_cause[cause, knot + 1] - by_cause[cause, knot], 0) / rise if rise > 0 else 0
                    out[row, cause, time] = min(incidence[cause] + fall * factor, 1)
