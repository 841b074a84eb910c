"""Binning rows, and adding up stored trees for them. `ForestTerm`, in term.py, describes how the trees are stored."""

cdef enum:
    # This many rows are sent down all the trees together, which keeps them in the processor's fastest cache.
    ROWS_AT_ONCE = 512


def bin_indices(const double[:, :] values, const double[:, ::1] thresholds):
    """Return how many of its column's ascending `thresholds` are at most each value, as an array (columns, rows).

    `values` is an array (rows, columns). A column with fewer thresholds than the others is filled up with infinity.
    """
    cdef Py_ssize_t row, column
    out = np.empty((values.shape[1], values.shape[0]), np.uint8)
    cdef uint8_t[:, ::1] bins = out
    for column in range(values.shape[1]):
        for row in range(values.shape[0]):
            bins[column, row] = count_up_to(&thresholds[column, 0], thresholds.shape[1], values[row, column])
    return out


def sum_trees(
    const uint8_t[:, ::1] bins, const uint8_t[::1] places, const int[::1] columns, const uint8_t[::1] cut_points,
    const double[::1] values, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] stops,
):
    """Return the sum of each draw's trees, as an array (rows, draws). `bins` is an array (columns, rows).

    The next four arrays have an entry for each node. Draw d has the nodes from starts[d] up to stops[d].
    """
    cdef Py_ssize_t first, n, row, draw, node
    cdef uint8_t[ROWS_AT_ONCE] reached
    cdef double[ROWS_AT_ONCE] total
    cdef double[N_PLACES] value_at
    out = np.empty((bins.shape[1], len(starts)))
    cdef double[:, ::1] sums = out
    for first in range(0, bins.shape[1], ROWS_AT_ONCE):
        PyErr_CheckSignals()
        with nogil:
            n = min(ROWS_AT_ONCE, bins.shape[1] - first)
            for draw in range(starts.shape[0]):
                memset(total, 0, n * sizeof(double))
                for node in range(starts[draw], stops[draw]):
                    if places[node] == 0:
                        memset(reached, 0, n)
                    if columns[node] != LEAF:
                        send_down(reached, places[node], &bins[columns[node], first], cut_points[node], n)
                        continue
                    value_at[places[node]] = values[node]
                    # A tree is complete when the next node is a root, or belongs to another draw.
                    if node + 1 == stops[draw] or places[node + 1] == 0:
                        for row in range(n):
                            total[row] += value_at[reached[row]]
                for row in range(n):
                    sums[first + row, draw] = total[row]
    return out
