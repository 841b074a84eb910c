"""Loops over arrays of numbers in SIMD instructions, compiled for several instruction sets.

At import this module chooses the widest set that the processor has, or the set that the environment variable
BAYESSURV_SIMD names. Each cdef function calls that set's C loop of the same name, and vector.pxd says what it computes.
"""

import math
import os

import numpy as np


cdef extern from "vector_levels.h" nogil:
    # A Loops holds pointers to all the loops of one instruction set.
    ctypedef struct Loops:
        void (*exp)(const double*, double*, ptrdiff_t) noexcept nogil
        void (*expm1)(const double*, double*, ptrdiff_t) noexcept nogil
        void (*log1p)(const double*, double, double*, ptrdiff_t) noexcept nogil
        void (*divide)(const double*, const double*, double*, ptrdiff_t) noexcept nogil
        void (*add_product)(double, const double*, const double*, double*, ptrdiff_t) noexcept nogil
        double (*dot)(const double*, const double*, ptrdiff_t) noexcept nogil
        void (*project)(const double*, ptrdiff_t, const double*, ptrdiff_t, double*, ptrdiff_t) noexcept nogil
        void (*combine)(const double*, ptrdiff_t, const double*, ptrdiff_t, double*, ptrdiff_t) noexcept nogil
        double (*sum_log)(const double*, ptrdiff_t) noexcept nogil
        double (*sum_log_line)(const double*, double, ptrdiff_t) noexcept nogil
        double (*sum_log_failure)(const double*, const double*, double, double*, ptrdiff_t) noexcept nogil
        double (*sum_log_failure_line)(const double*, const double*, double, double*, ptrdiff_t) noexcept nogil
        double (*sum_survival)(const double*, const double*, ptrdiff_t) noexcept nogil
        void (*add_survival)(double, const double*, const double*, double*, ptrdiff_t) noexcept nogil
        double (*area_under_survival)(double, const double*, double, const double*, double*, ptrdiff_t) noexcept nogil
        void (*polynomial)(const double*, ptrdiff_t, const double*, double*, ptrdiff_t) noexcept nogil
        void (*exponentials_and_uniforms)(uint64_t*, double*, double*, ptrdiff_t) noexcept nogil
        void (*gamma_variates)(uint64_t*, const double*, double*, ptrdiff_t) noexcept nogil
        void (*gamma_bridges)(const uint64_t*, const double*, const double*, double*, ptrdiff_t) noexcept nogil
        void (*sum_products)(const void*, ptrdiff_t, const double*, double*, ptrdiff_t) noexcept nogil
        void (*count_products)(const void*, ptrdiff_t, double*, ptrdiff_t) noexcept nogil
        void (*exp_combine)(const double*, ptrdiff_t, const double*, ptrdiff_t, double*, ptrdiff_t) noexcept nogil
        void (*mix_cured)(const void*, ptrdiff_t) noexcept nogil

    # Return the loops of _INSTRUCTION_SETS[number], or NULL if this processor lacks that set.
    const Loops* loops_of_set(int number)


_INSTRUCTION_SETS = ("portable", "avx2", "avx512")
# The instruction sets that this processor can run, from the narrowest to the widest.
AVAILABLE = tuple([name for number, name in enumerate(_INSTRUCTION_SETS) if loops_of_set(number) != NULL])
IN_USE = os.environ.get("BAYESSURV_SIMD") or AVAILABLE[len(AVAILABLE) - 1]
if IN_USE not in AVAILABLE:
    raise ValueError(f"BAYESSURV_SIMD is {IN_USE!r}. On this processor, unset it or use one of {AVAILABLE}.")

cdef const Loops* loops = loops_of_set(_INSTRUCTION_SETS.index(IN_USE))


cdef void exp(const double* x, double* out, Py_ssize_t n) noexcept nogil:
    loops.exp(x, out, n)


cdef void expm1(const double* x, double* out, Py_ssize_t n) noexcept nogil:
    loops.expm1(x, out, n)


cdef void log1p(const double* x, double scale, double* out, Py_ssize_t n) noexcept nogil:
    loops.log1p(x, scale, out, n)


cdef void divide(const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil:
    loops.divide(x, y, out, n)


cdef void mix_cured(const Mixture* mixture, Py_ssize_t n) noexcept nogil:
    loops.mix_cured(mixture, n)


cdef void add_product(double weight, const double* x, const double* y, double* out, Py_ssize_t n) noexcept nogil:
    loops.add_product(weight, x, y, out, n)


cdef double dot(const double* x, const double* y, Py_ssize_t n) noexcept nogil:
    return loops.dot(x, y, n)


cdef void project(
    const double* vectors, Py_ssize_t stride, const double* x, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil:
    loops.project(vectors, stride, x, m, out, n)


cdef void combine(
    const double* vectors, Py_ssize_t stride, const double* weights, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil:
    loops.combine(vectors, stride, weights, m, out, n)


cdef void exp_combine(
    const double* vectors, Py_ssize_t stride, const double* weights, Py_ssize_t m, double* out, Py_ssize_t n
) noexcept nogil:
    loops.exp_combine(vectors, stride, weights, m, out, n)


cdef double sum_log(const double* x, Py_ssize_t n) noexcept nogil:
    return loops.sum_log(x, n)


cdef double sum_log_line(const double* slope, double step, Py_ssize_t n) noexcept nogil:
    return loops.sum_log_line(slope, step, n)


cdef double sum_log_failure(
    const double* x, const double* weights, double scale, double* slope, Py_ssize_t n
) noexcept nogil:
    return loops.sum_log_failure(x, weights, scale, slope, n)


cdef double sum_log_failure_line(
    const double* x, const double* slope, double step, double* work, Py_ssize_t n
) noexcept nogil:
    return loops.sum_log_failure_line(x, slope, step, work, n)


cdef double sum_survival(const double* risk, const double* cumulative, Py_ssize_t n) noexcept nogil:
    return loops.sum_survival(risk, cumulative, n)


cdef void add_survival(
    double weight, const double* risk, const double* cumulative, double* out, Py_ssize_t n
) noexcept nogil:
    loops.add_survival(weight, risk, cumulative, out, n)


cdef double area_under_survival(
    double risk, const double* baseline, double start, const double* widths, double* work, Py_ssize_t n
) noexcept nogil:
    return loops.area_under_survival(risk, baseline, start, widths, work, n)


cdef void polynomial(
    const double* coefficients, Py_ssize_t m, const double* x, double* out, Py_ssize_t n
) noexcept nogil:
    loops.polynomial(coefficients, m, x, out, n)


cdef void exponentials_and_uniforms(
    uint64_t* counters, double* exponentials, double* uniforms, Py_ssize_t n
) noexcept nogil:
    loops.exponentials_and_uniforms(counters, exponentials, uniforms, n)


cdef void gamma_variates(uint64_t* counters, const double* shapes, double* out, Py_ssize_t n) noexcept nogil:
    loops.gamma_variates(counters, shapes, out, n)


cdef void gamma_bridges(
    const uint64_t* seeds, const double* shapes, const double* places, double* out, Py_ssize_t n
) noexcept nogil:
    loops.gamma_bridges(seeds, shapes, places, out, n)


cdef void sum_products(
    const Product* products, Py_ssize_t m, const double* divisors, double* out, Py_ssize_t n
) noexcept nogil:
    loops.sum_products(products, m, divisors, out, n)


cdef void count_products(const Product* products, Py_ssize_t m, double* x, Py_ssize_t n) noexcept nogil:
    loops.count_products(products, m, x, n)


def aligned(*shape):
    """Return an array of zeros that starts on a 64-byte cache line, so that no vector load straddles two lines."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    # `skip` counts the 8-byte numbers that lie before the first address that is a multiple of 64.
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip:skip + size].reshape(shape)


def padded(values):
    """Return an `aligned` copy of a 2-D array, with zeros appended to each row up to a multiple of 32 numbers.

    `sum_products` and `count_products` need that length, because they work on up to 32 numbers at a time.
    """
    out = aligned(values.shape[0], (values.shape[1] + 31) // 32 * 32)
    out[:, :values.shape[1]] = values
    return out


def matrix_product(const double[:, ::1] left, const double[:, ::1] right):
    """Return left @ right. Unlike with BLAS, the rounding in a row does not depend on the other rows of `left`."""
    cdef Py_ssize_t row, n = right.shape[1]
    if left.shape[1] == 0 or n == 0:
        return np.zeros((left.shape[0], n))
    cdef double[:, ::1] out = np.empty((left.shape[0], n))
    with nogil:
        for row in range(left.shape[0]):
            loops.combine(&right[0, 0], n, &left[row, 0], left.shape[1], &out[row, 0], n)
    return np.asarray(out)


def evaluate_all(instruction_set, const double[::1] x):
    """Run the loops of the named instruction set on x, and return the results by name, for tests against NumPy.

    The other arguments of each loop are arbitrary, and tests/_numerics/test_vector.py repeats them. `multiply_all` runs
    `sum_products` and `count_products`, and `draw_all` runs the loops that draw random numbers.
    """
    cdef const Loops* chosen = loops_of_set(_INSTRUCTION_SETS.index(instruction_set))
    cdef Py_ssize_t n = x.shape[0]
    cdef double[:, ::1] out = np.ones((10, n))
    chosen.exp(&x[0], &out[0, 0], n)
    chosen.expm1(&x[0], &out[1, 0], n)
    chosen.log1p(&x[0], 1, &out[2, 0], n)
    cdef double[2] weights = [2, -3]
    chosen.combine(&out[0, 0], n, weights, 2, &out[3, 0], n)
    cdef double[::1] projections = np.zeros(5), work = np.zeros(2 * n)
    failure = chosen.sum_log_failure(&x[0], &out[2, 0], 2, &out[4, 0], n)
    chosen.divide(&x[0], &out[0, 0], &out[5, 0], n)
    chosen.add_product(3, &x[0], &out[0, 0], &out[6, 0], n)
    chosen.project(&out[0, 0], n, &x[0], 5, &projections[0], n)
    chosen.add_survival(3, &x[0], &x[0], &out[7, 0], n)
    cdef double[::1] coefficients = np.arange(1.0, 7), rising = np.sort(x)
    chosen.polynomial(&coefficients[0], 6, &x[0], &out[8, 0], n)
    chosen.exp_combine(&x[0], 0, weights, 2, &out[9, 0], n)
    names = "exp expm1 log1p combine failure_slope divide add_product add_survival polynomial exp_combine".split()
    return {
        "area_under_survival": chosen.area_under_survival(2, &rising[0], rising[0], &x[0], &work[0], n - 1),
        "project": np.asarray(projections),
        "dot": chosen.dot(&x[0], &out[0, 0], n),
        "sum_log": chosen.sum_log(&x[0], n),
        "sum_log_line": chosen.sum_log_line(&x[0], 0.5, n),
        "sum_log_failure": failure,
        "sum_log_failure_line": chosen.sum_log_failure_line(&x[0], &x[0], 1, &work[0], n),
        "sum_survival": chosen.sum_survival(&x[0], &x[0], n),
    } | dict(zip(names, np.asarray(out)))


def multiply_all(instruction_set, const double[:, ::1] x):
    """Return the results of `sum_products` and `count_products` in the named instruction set, for the tests.

    x has four `padded` rows, from which the elementwise products 2 x[0] x[1] and 3 x[1] x[2] are formed. Row 0 of the
    result is their sum divided by x[3]. Row 1 counts how many of their two cumulative sums are below x[3].
    """
    cdef const Loops* chosen = loops_of_set(_INSTRUCTION_SETS.index(instruction_set))
    cdef Product[2] products = [Product(2, &x[0, 0], &x[1, 0]), Product(3, &x[1, 0], &x[2, 0])]
    cdef double[:, ::1] out = np.tile(x[3], (2, 1))
    chosen.sum_products(products, 2, &x[3, 0], &out[0, 0], x.shape[1])
    chosen.count_products(products, 2, &out[1, 0], x.shape[1])
    return np.asarray(out)


def draw_all(instruction_set, const uint64_t[::1] seeds, const double[::1] shapes, const double[::1] places):
    """Run the random loops of the named instruction set, for the tests of their distributions.

    Return an array (4, seeds), whose rows are gamma variates, gamma bridges, exponentials and uniforms.
    """
    cdef const Loops* chosen = loops_of_set(_INSTRUCTION_SETS.index(instruction_set))
    cdef uint64_t[::1] counters = seeds.copy()
    cdef double[:, ::1] out = np.empty((4, seeds.shape[0]))
    chosen.gamma_variates(&counters[0], &shapes[0], &out[0, 0], seeds.shape[0])
    chosen.gamma_bridges(&seeds[0], &shapes[0], &places[0], &out[1, 0], seeds.shape[0])
    chosen.exponentials_and_uniforms(&counters[0], &out[2, 0], &out[3, 0], seeds.shape[0])
    return np.asarray(out)
