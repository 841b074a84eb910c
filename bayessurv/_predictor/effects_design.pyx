"""From effects to the rows' log risks. A subject's columns are stored once, however many pieces of time it lives in."""

import numpy as np

from .._numerics.vector import aligned

cimport cython

from .._numerics cimport vector


@cython.final
cdef class EffectsDesign:
    """Its Python methods serve the pilot run."""

    def __init__(self, constant, varying, paths, subjects, pieces):
        self.constant, self.varying, self.paths = constant, varying, paths
        self.n_constant, self.stride = constant.shape
        self.n_pieces, self.n_rows = paths.shape[1], len(subjects)
        self.subjects, self.places = np.array([subjects, pieces * self.stride + subjects], np.intc)
        self.by_piece, self.coef = aligned(self.n_pieces + 1, self.stride), np.zeros(len(varying) + 1)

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

    cdef void add_term(
        self, const double* position, Py_ssize_t first, Py_ssize_t stop, double* log_risk
    ) noexcept nogil:
        cdef Py_ssize_t row, piece, column, axis, n = self.stride, size = self.n_pieces - 1
        cdef double* values = &self.by_piece[0, 0]
        cdef const int* places = &self.subjects[0]
        if first < min(stop, self.n_constant):
            vector.combine(&self.constant[first, 0], n, position + first, min(stop, self.n_constant) - first, values, n)
            for row in range(self.n_rows):
                log_risk[row] += values[places[row]]
        position, places = position + self.n_constant, &self.places[0]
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
        for row in range(self.n_rows):
            log_risk[row] += values[places[row]]

    cdef void spread(self, const double* rows, double* by_piece) noexcept nogil:
        cdef Py_ssize_t row, piece, n = self.stride
        cdef const int* places = &self.places[0]
        cdef double* total = by_piece + self.n_pieces * n
        for row in range(self.n_rows):
            by_piece[places[row]] = rows[row]
        for row in range(n):
            total[row] = by_piece[row]
        for piece in range(1, self.n_pieces):
            for row in range(n):
                total[row] += by_piece[piece * n + row]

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
