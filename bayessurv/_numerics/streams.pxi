"""Random numbers that are a fixed function of a seed and an index, in every release of NumPy."""


def child_seeds(const uint64_t[:] seeds, const uint64_t[:] indices):
    """An array (indices, seeds) of independent random bits."""
    cdef Py_ssize_t row, column
    children = np.empty((indices.shape[0], seeds.shape[0]), np.uint64)
    cdef uint64_t[:, ::1] out = children
    for row in range(indices.shape[0]):
        for column in range(seeds.shape[0]):
            out[row, column] = child_seed(seeds[column], indices[row])
    return children
