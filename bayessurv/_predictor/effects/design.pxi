"""The linear map from the parameters of all the effects to the rows' log relative risks, and the map's transpose.

The position is the vector of those parameters, and an axis is one of its entries. Time is cut into pieces, and a row is
one subject in one piece. The first axes are constant over time: each is the coefficient of a column that has a value
for every subject. Each later group of n_pieces - 1 axes belongs to one column with a time-varying coefficient. In each
piece, that coefficient gains each of the group's axes times a fixed factor for that axis and piece.

The methods take the axes from `first` up to `stop`, which must not split one column's group. The padding is zeros after
the last subject or row, which round up the length of an array to a multiple of 32.
"""


@cython.final
cdef class EffectsDesign:
    """The map from a position to the rows' log risks.

    It holds work space, so each thread needs a separate instance. The Python methods `term` and `transpose` serve
    pilot.py, which finds the posterior's centre and curvature before any chain starts.
    """

    # The numbers of constant axes, of pieces, of rows without padding, and of subjects with padding.
    cdef Py_ssize_t n_constant, n_pieces, n_rows, stride
    # What one unit of each constant axis adds to the log risks: an array (constant axes, subjects and padding).
    cdef const double[:, ::1] constant
    # The columns with time-varying coefficients: an array (columns, subjects and padding).
    cdef const double[:, ::1] varying
    # What one unit of each later axis adds to its column's coefficient: an array (later axes, pieces).
    cdef const double[:, ::1] piece_factors
    # The rows come in runs of consecutive subjects in one piece. For each run, `first_row` has the index of its first
    # row, `subjects` has that row's subject, and `places` has that row's flat index in `by_piece`. `first_row` has one
    # more entry at its end, which is the number of rows.
    cdef const int[::1] first_row, subjects, places
    # Work space (pieces + 1, subjects and padding), for a value of each subject in each piece. The extra last line is
    # for each subject's sum over the pieces.
    cdef double[:, ::1] by_piece
    # Work space for one number for each time-varying column.
    cdef double[::1] coef
    # A one for each piece, as the weights of a sum over the pieces.
    cdef double[::1] ones

    def __init__(self, constant, varying, piece_factors, subjects, pieces):
        """Find the runs of rows, given the index of each row's subject and of each row's piece."""
        self.constant, self.varying, self.piece_factors = constant, varying, piece_factors
        self.n_constant, self.stride = constant.shape
        self.n_pieces = piece_factors.shape[1]
        self.n_rows = len(subjects)
        firsts = np.flatnonzero(np.r_[True, (np.diff(subjects) != 1) | (np.diff(pieces) != 0)])
        self.first_row = np.r_[firsts, self.n_rows].astype(np.intc)
        self.subjects, self.places = np.array([subjects, pieces * self.stride + subjects], np.intc)[:, firsts].copy()
        self.by_piece = aligned(self.n_pieces + 1, self.stride)
        self.coef = np.zeros(len(varying) + 1)
        self.ones = np.ones(self.n_pieces)

    def term(self, const double[::1] position, Py_ssize_t first, Py_ssize_t stop):
        """Return what the axes from `first` up to `stop` add to each row's log risk. `position` has all the axes."""
        cdef double[::1] log_risk = np.zeros(self.n_rows)
        self.add_term(&position[0], first, stop, &log_risk[0])
        return np.asarray(log_risk)

    def transpose(self, const double[::1] rows, Py_ssize_t first, Py_ssize_t stop):
        """Return the map's transpose applied to `rows`, which has a value for each row.

        This turns a gradient in the rows' log risks into one in the axes from `first` up to `stop`.
        """
        cdef double[::1] axes = np.zeros(stop + 1)
        self.by_piece[:] = 0
        self.arrange_by_piece(&rows[0], &self.by_piece[0, 0])
        self.project(&self.by_piece[0, 0], first, stop, &axes[0])
        return np.asarray(axes)[first:stop]

    cdef void add_term(
        self, const double* position, Py_ssize_t first, Py_ssize_t stop, double* log_risk
    ) noexcept nogil:
        """Add to `log_risk` what the axes from `first` up to `stop` contribute. `position` has all the axes."""
        cdef Py_ssize_t piece, column, axis, n = self.stride, axes_per_column = self.n_pieces - 1
        cdef double* values = &self.by_piece[0, 0]
        if first < min(stop, self.n_constant):
            vector.combine(&self.constant[first, 0], n, position + first, min(stop, self.n_constant) - first, values, n)
            self.add_runs(values, &self.subjects[0], log_risk)
        # From here on, axes are counted from the first time-varying one.
        position += self.n_constant
        first, stop = max(first - self.n_constant, 0), stop - self.n_constant
        if first >= stop:
            return
        # The range of axes becomes a range of columns.
        first, stop = first // axes_per_column, stop // axes_per_column
        for piece in range(self.n_pieces):
            for column in range(first, stop):
                self.coef[column] = 0
                for axis in range(column * axes_per_column, (column + 1) * axes_per_column):
                    self.coef[column] += position[axis] * self.piece_factors[axis, piece]
            vector.combine(&self.varying[first, 0], n, &self.coef[first], stop - first, values + piece * n, n)
        self.add_runs(values, &self.places[0], log_risk)

    cdef void add_runs(self, const double* values, const int* places, double* rows) noexcept nogil:
        """Add an entry of `values` to each row.

        A run of rows takes consecutive entries, from its index in `places` on.
        """
        cdef Py_ssize_t run
        cdef const int* first = &self.first_row[0]
        for run in range(self.first_row.shape[0] - 1):
            if first[run + 1] == first[run] + 1:
                rows[first[run]] += values[places[run]]
            else:
                add_multiple(1, values + places[run], rows + first[run], first[run + 1] - first[run])

    cdef void arrange_by_piece(self, const double* rows, double* by_piece) noexcept nogil:
        """Arrange a value for each row by piece and subject, followed by each subject's sum over the pieces.

        `by_piece` is then ready for `project`. It must have the shape of `self.by_piece`, and must have started as
        zeros, since nothing is written where a subject has no row.
        """
        cdef Py_ssize_t run, n = self.stride
        cdef const int* first = &self.first_row[0]
        for run in range(self.first_row.shape[0] - 1):
            if first[run + 1] == first[run] + 1:
                by_piece[self.places[run]] = rows[first[run]]
            else:
                memcpy(by_piece + self.places[run], rows + first[run], (first[run + 1] - first[run]) * sizeof(double))
        vector.combine(by_piece, n, &self.ones[0], self.n_pieces, by_piece + self.n_pieces * n, n)

    cdef void project(self, const double* by_piece, Py_ssize_t first, Py_ssize_t stop, double* axes) noexcept nogil:
        """Apply the transposed map to values that `arrange_by_piece` has laid out.

        Only the entries of `axes` from `first` up to `stop` are written.
        """
        cdef Py_ssize_t piece, column, axis, n = self.stride, axes_per_column = self.n_pieces - 1
        cdef const double* total = by_piece + self.n_pieces * n
        if first < min(stop, self.n_constant):
            vector.project(&self.constant[first, 0], n, total, min(stop, self.n_constant) - first, axes + first, n)
        # From here on, axes are counted from the first time-varying one.
        axes = axes + self.n_constant
        first, stop = max(first - self.n_constant, 0), stop - self.n_constant
        if first >= stop:
            return
        for axis in range(first, stop):
            axes[axis] = 0
        # The range of axes becomes a range of columns.
        first, stop = first // axes_per_column, stop // axes_per_column
        for piece in range(self.n_pieces):
            vector.project(&self.varying[first, 0], n, by_piece + piece * n, stop - first, &self.coef[first], n)
            for column in range(first, stop):
                for axis in range(column * axes_per_column, (column + 1) * axes_per_column):
                    axes[axis] += self.coef[column] * self.piece_factors[axis, piece]
