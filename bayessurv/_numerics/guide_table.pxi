"""Building a guide table, which leads a search of ascending positive numbers straight to a bucket of a few of them.

guide_table.pxd has the fields and the search.
"""

# The buckets are widened until there are at most about this many for each number in the table.
cdef Py_ssize_t MOST_BUCKETS_PER_VALUE = 4


@cython.final
cdef class GuideTable:
    """A table that counts how many of some fixed, ascending, positive numbers are at most a given value.

    The buckets are equally wide in the numbers' bits, read as integers (`bits_of`). That integer grows about as the
    number's logarithm, so even very skewed numbers, such as survival times, are spread over many buckets.
    """

    def __init__(self, values):
        cdef Py_ssize_t index, n = len(values)
        self.values = np.concatenate([values, [np.nan] * FEW_VALUES])
        self.least_bits, self.most_bits = bits_of(self.values[0]), bits_of(self.values[max(n - 1, 0)])
        while (self.most_bits - self.least_bits) >> self.shift > MOST_BUCKETS_PER_VALUE * n:
            self.shift += 1
        # Count the numbers of bucket b in entry b + 1, and then accumulate the counts.
        self.before_bucket = np.zeros(self.bucket_of(np.inf) + 2, np.intc)
        for index in range(n):
            self.before_bucket[self.bucket_of(self.values[index]) + 1] += 1
        for index in range(1, self.before_bucket.shape[0]):
            self.before_bucket[index] += self.before_bucket[index - 1]

    def search(self, const double[::1] values):
        """Return, for each of `values`, how many of the table's numbers are at most that value. Only tests call it."""
        return [self.rank_of(values[index]) for index in range(values.shape[0])]
