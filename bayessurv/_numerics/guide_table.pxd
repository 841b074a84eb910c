# Searching fixed, ordered, positive numbers in constant time (Chen and Asau 1974).


cdef enum:
    FEW_VALUES = 4


@cython.final
cdef class GuideTable:
    cdef double[::1] values  # and FEW_VALUES NaNs, which no search counts
    cdef int[::1] before_bucket
    cdef int64_t least_bits, most_bits
    cdef int shift

    cdef inline Py_ssize_t bucket_of(self, double value) noexcept nogil:
        return (min(max(bits_of(value), self.least_bits), self.most_bits) - self.least_bits) >> self.shift

    cdef inline Py_ssize_t rank_of(self, double value) noexcept nogil:
        """How many of the numbers are at most this one."""
        cdef Py_ssize_t bucket = self.bucket_of(value)
        cdef Py_ssize_t first = self.before_bucket[bucket], n = self.before_bucket[bucket + 1] - first
        if n <= FEW_VALUES:  # a fixed number of comparisons needs no branch
            return first + count_up_to(&self.values[first], FEW_VALUES, value)
        return first + count_up_to(&self.values[first], n, value)
