# Searching, adding and growing C arrays.

from libc.stdlib cimport realloc


cdef inline Py_ssize_t count_up_to(const double* ordered, Py_ssize_t n, double value) noexcept nogil:
    """How many of the n ordered numbers are at most `value`. No branch depends on the data."""
    cdef Py_ssize_t base = 0, part, count = 0
    while n > 4:  # by quarters, whose three loads need not wait for each other
        part = n >> 2
        count = (ordered[base + part] <= value) + (ordered[base + 2 * part] <= value)
        base += part * (count + (ordered[base + 3 * part] <= value))
        n -= 3 * part
    count = base
    for part in range(n):
        count += ordered[base + part] <= value
    return count


cdef inline void add_multiple(double factor, const double* x, double* out, Py_ssize_t n) noexcept nogil:
    """out += factor x"""
    cdef Py_ssize_t index
    for index in range(n):
        out[index] += factor * x[index]


cdef inline int reserve(void** data, Py_ssize_t* capacity, Py_ssize_t needed, size_t size) except -1 nogil:
    """Make room for `needed` items of `size` bytes. On failure the old array stands."""
    if needed <= capacity[0]:
        return 0
    cdef Py_ssize_t larger = needed + needed // 2 + 8
    cdef void* grown = realloc(data[0], larger * size)
    if grown == NULL:
        with gil:
            raise MemoryError(f"No memory for {needed} jumps. Use fewer draws, or a prior with fewer jumps.")
    data[0] = grown
    capacity[0] = larger
    return 0
