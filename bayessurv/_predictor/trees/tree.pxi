"""One regression tree, and the loop that sends rows down it.

A node is known by its *place*. The root has the place 0, and the children of the node at k have the places 2k + 1 and
2k + 2. A split sends a row to the second child if the row's bin, in the split's column, is above the cut point.
"""

cdef enum:
    # A row passes through at most this many splits, so a tree can hold an interaction of as many columns.
    MOST_DEPTH = 4
    N_PLACES = (2 << MOST_DEPTH) - 1
    # Only the places before this one can have children.
    N_INNER_PLACES = (1 << MOST_DEPTH) - 1
    MOST_BINS = 64
    # These stand in place of a column's index at a leaf, and at a place that the tree does not reach.
    LEAF = -1
    ABSENT = -2

# Python cannot read an enum of C, and gets these copies.
LEAF_COLUMN = LEAF
DEPTH_LIMIT = MOST_DEPTH
BIN_LIMIT = MOST_BINS


cdef struct Tree:
    int column[N_PLACES]
    uint8_t cut_point[N_PLACES]
    # What each leaf adds to the log risk.
    double value[N_PLACES]


cdef inline void send_down(
    uint8_t* places, uint8_t place, const uint8_t* bins, uint8_t cut_point, Py_ssize_t n
) noexcept nogil:
    """Move each of the n rows that is at `place` to one of that node's children. `bins` has the split's column."""
    cdef Py_ssize_t row
    cdef uint8_t to_first_child = place + 1
    # The loop has no branch, so that the compiler can handle many rows in one instruction.
    for row in range(n):
        places[row] += <uint8_t>(places[row] == place) * <uint8_t>(to_first_child + (bins[row] > cut_point))


cdef void find_leaves(const Tree* tree, const uint8_t[:, ::1] bins, uint8_t* places) noexcept nogil:
    """Write the place of the leaf that each row reaches. `bins` is an array (columns, rows)."""
    cdef Py_ssize_t place, n = bins.shape[1]
    memset(places, 0, n)
    for place in range(N_INNER_PLACES):
        if tree.column[place] >= 0:
            send_down(places, place, &bins[tree.column[place], 0], tree.cut_point[place], n)


cdef inline bint has_two_leaves(const Tree* tree, Py_ssize_t place) noexcept nogil:
    """Return whether both children of the node at `place` are leaves."""
    return tree.column[2 * place + 1] == LEAF and tree.column[2 * place + 2] == LEAF
