# Inline functions that search a sorted C array, add one array to another, and enlarge an array.

from libc.stdlib cimport realloc


cdef inline Py_ssize_t count_up_to(const double* ordered, Py_ssize_t n, double value) noexcept nogil:
    """Return how many of the n ascending numbers in `ordered` are at most `value`. No branch depends on the data."""
    cdef Py_ssize_t base = 0, quarter, index, count = 0
    # The answer lies from base to base + n. Each pass compares three numbers, and keeps about a quarter of that range.
    # Searching by quarters is quicker than bisection, because the processor can load the three numbers at once.
    while n > 4:
        quarter = n >> 2
        count = (ordered[base + quarter] <= value) + (ordered[base + 2 * quarter] <= value)
        base += quarter * (count + (ordered[base + 3 * quarter] <= value))
        n -= 3 * quarter
    count = base
    for index in range(n):
        count += ordered[base + index] <= value
    return count


cdef inline void add_multiple(double factor, const double* x, double* out, Py_ssize_t n) noexcept nogil:
    """Add factor * x[i] to out[i], for each i below n."""
    cdef Py_ssize_t index
    for index in range(n):
        out[index] += factor * x[index]


cdef inline int reserve(void** data, Py_ssize_t* capacity, Py_ssize_t needed, size_t size) except -1 nogil:
    """Enlarge the array data[0], if necessary, to hold `needed` items of `size` bytes.

    capacity[0] is the number of items that the array can hold, and is updated. If memory runs out, raise MemoryError
    and leave the old array valid.
    """
    if needed <= capacity[0]:
        return 0
    # The spare room saves an array that grows item by item from being copied each time.
    cdef Py_ssize_t larger = needed + needed // 2 + 8
    cdef void* grown = realloc(data[0], larger * size)
    if grown == NULL:
        with gil:
            raise MemoryError(f"No memory for {needed} jumps. Use fewer draws, or a prior with fewer jumps.")
    data[0] = grown
    capacity[0] = larger
    return 0
