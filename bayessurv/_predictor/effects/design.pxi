"""The linear map from the axes of an `EffectsBlock` to the rows' log risks, and its transpose.

The first axes are constant over time, and each has a value for every subject. Each later run of n_pieces - 1 axes
belongs to one column, and each of them has a path over the pieces of time, by which it multiplies that column. A row
is one subject in one piece. Methods take the axes from `first` up to `stop`, which must not cut such a run.

It has work space, so each thread needs one of its own.
"""


@cython.final
cdef class EffectsDesign:
    """Its Python methods serve the pilot run."""

    cdef Py_ssize_t n_constant, n_pieces, n_rows, stride
    cdef const double[:, ::1] constant, varying  # (axes or columns, subjects and padding)
    cdef const double[:, ::1] paths  # (the later axes, pieces)
    # Rows come in runs of consecutive subjects in one piece. Each has its first row, and that row's subject and index
    # in `by_piece`.
    cdef const int[::1] first_row, subjects, places
    cdef double[:, ::1] by_piece  # (pieces and one more for what they share, subjects and padding)
    cdef double[::1] coef, ones

    def __init__(self, constant, varying, paths, subjects, pieces):
        self.constant, self.varying, self.paths = constant, varying, paths
        self.n_constant, self.stride = constant.shape
        self.n_pieces, self.n_rows = paths.shape[1], len(subjects)
        firsts = np.flatnonzero(np.r_[True, (np.diff(subjects) != 1) | (np.diff(pieces) != 0)])
        self.first_row = np.r_[firsts, self.n_rows].astype(np.intc)
        self.subjects, self.places = np.array([subjects, pieces * self.stride + subjects], np.intc)[:, firsts].copy()
        self.by_piece, self.coef = aligned(self.n_pieces + 1, self.stride), np.zeros(len(varying) + 1)
        self.ones = np.ones(self.n_pieces)

    def term(self, const double[::1] position, Py_ssize_t first, Py_ssize_t stop):
        cdef double[::1] log_risk = np.zeros(self.n_rows)
        self.add_term(&position[0], first, stop, &log_risk[0])
        return np.asarray(log_risk)

    def transpose(self, const double[::1] rows, Py_ssize_t first, Py_ssize_t stop):
        cdef double[::1] axes = np.zeros(stop + 1)
        self.by_piece[:] = 0
        self.spread(&rows[0], &self.by_piece[0, 0])
        self.project(&self.by_piece[0, 0], first, stop, &axes[0])
        return np.asarray(axes)[first:stop]

    # Add these axes' part of the term at `position`, which has all axes, to `log_risk`.
    cdef void add_term(
        self, const double* position, Py_ssize_t first, Py_ssize_t stop, double* log_risk
    ) noexcept nogil:
        cdef Py_ssize_t piece, column, axis, n = self.stride, size = self.n_pieces - 1
        cdef double* values = &self.by_piece[0, 0]
        if first < min(stop, self.n_constant):
            vector.combine(&self.constant[first, 0], n, position + first, min(stop, self.n_constant) - first, values, n)
            self.add_runs(values, &self.subjects[0], log_risk)
        position += self.n_constant
        first, stop = max(first - self.n_constant, 0), stop - self.n_constant
        if first >= stop:
            return
        first, stop = first // size, stop // size
        for piece in range(self.n_pieces):
            for column in range(first, stop):
                self.coef[column] = 0
                for axis in range(column * size, (column + 1) * size):
                    self.coef[column] += position[axis] * self.paths[axis, piece]
            vector.combine(&self.varying[first, 0], n, &self.coef[first], stop - first, values + piece * n, n)
        self.add_runs(values, &self.places[0], log_risk)

    cdef void add_runs(self, const double* values, const int* places, double* rows) noexcept nogil:
        cdef Py_ssize_t run
        cdef const int* first = &self.first_row[0]
        for run in range(self.first_row.shape[0] - 1):
            if first[run + 1] == first[run] + 1:
                rows[first[run]] += values[places[run]]
            else:
                add_multiple(1, values + places[run], rows + first[run], first[run + 1] - first[run])

    # Lay out a value of each row for `project`, in an array of the shape of `by_piece` that started as zeros.
    cdef void spread(self, const double* rows, double* by_piece) noexcept nogil:
        cdef Py_ssize_t run, n = self.stride
        cdef const int* first = &self.first_row[0]
        for run in range(self.first_row.shape[0] - 1):
            if first[run + 1] == first[run] + 1:
                by_piece[self.places[run]] = rows[first[run]]
            else:
                memcpy(by_piece + self.places[run], rows + first[run], (first[run + 1] - first[run]) * sizeof(double))
        vector.combine(by_piece, n, &self.ones[0], self.n_pieces, by_piece + self.n_pieces * n, n)

    # Write these axes' entries of the transposed map, applied to `by_piece`, to `axes`.
    cdef void project(self, const double* by_piece, Py_ssize_t first, Py_ssize_t stop, double* axes) noexcept nogil:
        cdef Py_ssize_t piece, column, axis, n = self.stride, size = self.n_pieces - 1
        cdef const double* total = by_piece + self.n_pieces * n
        if first < min(stop, self.n_constant):
            vector.project(&self.constant[first, 0], n, total, min(stop, self.n_constant) - first, axes + first, n)
        axes, first, stop = axes + self.n_constant, max(first - self.n_constant, 0), stop - self.n_constant
        if first >= stop:
            return
        for axis in range(first, stop):
            axes[axis] = 0
        first, stop = first // size, stop // size
        for piece in range(self.n_pieces):
            vector.project(&self.varying[first, 0], n, by_piece + piece * n, stop - first, &self.coef[first], n)
            for column in range(first, stop):
                for axis in range(column * size, (column + 1) * size):
                    axes[axis] += self.coef[column] * self.paths[axis, piece]
