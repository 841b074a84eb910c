# Sums that keep twice the digits, so that a huge term can leave without taking the rest along.

cdef inline void add_compensated(double* total, double term) noexcept nogil:
    """The sum is total[0] + total[1]."""
    cdef double added = total[0] + term, kept = added - total[0]
    total[1] += (total[0] - (added - kept)) + (term - kept)
    total[0] = added
