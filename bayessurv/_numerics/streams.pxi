"""Deriving new seeds from a parent seed and an index, by a hash that does not depend on the release of NumPy."""


def child_seeds(const uint64_t[:] seeds, const uint64_t[:] indices):
    """Return independent 64-bit seeds, one for each index and each parent seed, as an array (indices, seeds)."""
    cdef Py_ssize_t row, column
    children = np.empty((indices.shape[0], seeds.shape[0]), np.uint64)
    cdef uint64_t[:, ::1] out = children
    for row in range(indices.shape[0]):
        for column in range(seeds.shape[0]):
            out[row, column] = child_seed(seeds[column], indices[row])
    return children
