# A guide table (Chen and Asau 1974) searches a fixed list of ascending positive numbers in about constant time. It
# divides the numbers into buckets, computes the bucket of the value sought, and compares only within that bucket.
# guide_table.pxi builds the table. `bits_of`, from special.pxd, reads a double's bits as an integer, which for positive
# numbers preserves their order.


cdef enum:
    # A bucket with at most this many numbers is searched with exactly this many comparisons.
    FEW_VALUES = 4


@cython.final
cdef class GuideTable:
    # The ascending numbers, followed by FEW_VALUES NaNs, which a search may read but never counts.
    cdef double[::1] values
    # Entry b is the count of the numbers in all buckets before bucket b.
    cdef int[::1] before_bucket
    # The bits of the smallest and of the largest number.
    cdef int64_t least_bits, most_bits
    # Each bucket spans 2^shift consecutive bit patterns.
    cdef int shift

    cdef inline Py_ssize_t bucket_of(self, double value) noexcept nogil:
        """Return the index of the value's bucket. A value outside the table gets the first or the last bucket."""
        return (min(max(bits_of(value), self.least_bits), self.most_bits) - self.least_bits) >> self.shift

    cdef inline Py_ssize_t rank_of(self, double value) noexcept nogil:
        """Return how many of the table's numbers are at most `value`."""
        cdef Py_ssize_t bucket = self.bucket_of(value)
        cdef Py_ssize_t first = self.before_bucket[bucket], n = self.before_bucket[bucket + 1] - first
        # A fixed number of comparisons needs no branch. They may run on into later buckets, but the numbers there
        # exceed `value`, and so are not counted.
        if n <= FEW_VALUES:
            return first + count_up_to(&self.values[first], FEW_VALUES, value)
        return first + count_up_to(&self.values[first], n, value)
