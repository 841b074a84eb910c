"""A table that leads a search straight to a few candidates."""

cdef Py_ssize_t MOST_BUCKETS_A_VALUE = 4


@cython.final
cdef class GuideTable:
    """A number's bits, read as an integer, grow about as its logarithm, so even buckets of those suit skewed times."""

    def __init__(self, values):
        cdef Py_ssize_t index, n = len(values)
        self.values = np.concatenate([values, [np.nan] * FEW_VALUES])
        self.least_bits, self.most_bits = bits_of(self.values[0]), bits_of(self.values[max(n - 1, 0)])
        while (self.most_bits - self.least_bits) >> self.shift > MOST_BUCKETS_A_VALUE * n:
            self.shift += 1
        self.before_bucket = np.zeros(self.bucket_of(np.inf) + 2, np.intc)
        for index in range(n):
            self.before_bucket[self.bucket_of(self.values[index]) + 1] += 1
        for index in range(1, self.before_bucket.shape[0]):
            self.before_bucket[index] += self.before_bucket[index - 1]

    def search(self, const double[::1] values):
        """`rank_of` for each, for the tests."""
        return [self.rank_of(values[index]) for index in range(values.shape[0])]
