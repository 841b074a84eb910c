# The linear map from the axes of an `EffectsBlock` to the rows' log risks, and its transpose.
#
# The first axes are constant over time, and each has a value for every subject. Each later run of n_pieces - 1 axes
# belongs to one column, and each of them has a path over the pieces of time, by which it multiplies that column. A row
# is one subject in one piece. Methods take the axes from `first` up to `stop`, which must not cut such a run.
#
# It has work space, so each thread needs one of its own.

cimport cython


@cython.final
cdef class EffectsDesign:
    cdef Py_ssize_t n_constant, n_pieces, n_rows, stride
    cdef const double[:, ::1] constant, varying  # (axes or columns, subjects and padding)
    cdef const double[:, ::1] paths  # (the later axes, pieces)
    # Rows come in runs of consecutive subjects in one piece. Each has its first row, and that row's subject and index
    # in `by_piece`.
    cdef const int[::1] first_row, subjects, places
    cdef double[:, ::1] by_piece  # (pieces and one more for what they share, subjects and padding)
    cdef double[::1] coef, ones

    # Add their term at `position`, which has all axes, to `log_risk`.
    cdef void add_term(
        self, const double* position, Py_ssize_t first, Py_ssize_t stop, double* log_risk
    ) noexcept nogil

    cdef void add_runs(self, const double* values, const int* places, double* rows) noexcept nogil

    # Lay out a value of each row for `project`, in an array of the shape of `by_piece` that started as zeros.
    cdef void spread(self, const double* rows, double* by_piece) noexcept nogil

    # Write those entries of `axes`.
    cdef void project(self, const double* by_piece, Py_ssize_t first, Py_ssize_t stop, double* axes) noexcept nogil
