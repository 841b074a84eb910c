# Compensated sums, which keep twice the digits of a double. A huge term can then be added and later subtracted without
# erasing the small terms.

cdef inline void add_compensated(double* total, double term) noexcept nogil:
    """Add `term` to the sum total[0] + total[1], where total[1] collects the rounding errors of total[0]."""
    cdef double rounded_sum = total[0] + term
    # `kept` is the part of `term` that survived the rounding. The next line recovers exactly what the rounding took
    # from total[0] and from `term`.
    cdef double kept = rounded_sum - total[0]
    total[1] += (total[0] - (rounded_sum - kept)) + (term - kept)
    total[0] = rounded_sum
