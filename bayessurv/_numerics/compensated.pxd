# Compensated sums, which keep twice the digits of a double. A huge term can then be added and later subtracted without
# erasing the small terms.

cdef inline void add_compensated(double* total, double term) noexcept nogil:
    """Add `term` to the sum total[0] + total[1], where total[1] collects the rounding errors of total[0]."""
    cdef double rounded_sum = total[0] + term
    # This much of the term survived the rounding. What the two operands lost is then recovered exactly.
    cdef double kept = rounded_sum - total[0]
    total[1] += (total[0] - (rounded_sum - kept)) + (term - kept)
    total[0] = rounded_sum
