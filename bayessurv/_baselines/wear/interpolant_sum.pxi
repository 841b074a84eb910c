"""Adding two piecewise linear functions that have different knots, which are the times at which their lines meet.

The wear of a coupled stratum is the sum of two parts, and each part has its own knots (knot_kernels.pxi).
"""


cdef inline double value_before_knot(
    const double[::1] knots, const double[::1] values, Py_ssize_t knot, double time
) noexcept nogil:
    """Return a function's value at a time between the knot with the index `knot` and the knot before that one."""
    if knot == knots.shape[0]:
        return values[knot - 1]
    return values[knot - 1] + (values[knot] - values[knot - 1]) * share_of(
        time - knots[knot - 1], knots[knot] - knots[knot - 1]
    )


def add_interpolants(first, second):
    """Return the sum of two functions that start at time zero. Each is a pair of knots and of values (1, knots).

    The time of a jump comes twice among the knots, for the values before and after the jump.
    """
    cdef const double[::1] knots_a = first[0], values_a = first[1][0], knots_b = second[0], values_b = second[1][0]
    cdef Py_ssize_t a = 0, b = 0, n = 0, n_a = knots_a.shape[0], n_b = knots_b.shape[0]
    cdef double[:, ::1] out = np.empty((2, n_a + n_b))
    cdef double time
    cdef bint at_a, at_b
    with nogil:
        while a < n_a or b < n_b:
            # The next knot belongs to one function, or to both.
            at_a = b == n_b or (a < n_a and not knots_b[b] < knots_a[a])
            at_b = a == n_a or (b < n_b and not knots_a[a] < knots_b[b])
            out[0, n] = time = knots_a[a] if at_a else knots_b[b]
            out[1, n] = values_a[a] if at_a else value_before_knot(knots_a, values_a, a, time)
            out[1, n] += values_b[b] if at_b else value_before_knot(knots_b, values_b, b, time)
            a, b, n = a + at_a, b + at_b, n + 1
    return np.asarray(out[0, :n]), np.asarray(out[1, :n])[None]
