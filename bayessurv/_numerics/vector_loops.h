/* The loops of vector.pxd. vector_levels.h includes this file once for each instruction set, with LOOP
 * giving each function that set's name and target. Every element goes through the same arithmetic. */

LOOP(void, exp)(const double *x, double *out, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = lane_exp(x[i]);
}

LOOP(void, expm1)(const double *x, double *out, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = lane_expm1(x[i]);
}

LOOP(void, log1p)(const double *x, double scale, double *out, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = lane_log1p(scale * x[i]);
}

LOOP(void, divide)(const double *x, const double *y, double *out, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = x[i] / y[i];
}

LOOP(void, add_product)(double weight, const double *x, const double *y, double *out, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] += weight * x[i] * y[i];
}

LOOP(double, dot)(const double *x, const double *y, ptrdiff_t n) {
    double part[LANES] = {0}, total = 0;
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        SIMD for (int k = 0; k < LANES; k++) part[k] += x[i + k] * y[i + k];
    }
    SIMD_SUM for (int k = 0; k < LANES; k++) total += part[k];
    SIMD_SUM for (ptrdiff_t k = i; k < n; k++) total += x[k] * y[k];
    return total;
}

LOOP(void, project)(const double *vectors, ptrdiff_t stride, const double *x, ptrdiff_t m, double *out,
                    ptrdiff_t n) {
    ptrdiff_t j = 0;
    for (; j + 4 <= m; j += 4) { /* four vectors at a time share each load of x */
        const double *a = vectors + j * stride, *b = a + stride, *c = b + stride, *d = c + stride;
        double sum_a = 0, sum_b = 0, sum_c = 0, sum_d = 0;
        _Pragma("omp simd reduction(+:sum_a,sum_b,sum_c,sum_d)") for (ptrdiff_t i = 0; i < n; i++) {
            sum_a += a[i] * x[i], sum_b += b[i] * x[i], sum_c += c[i] * x[i], sum_d += d[i] * x[i];
        }
        out[j] = sum_a, out[j + 1] = sum_b, out[j + 2] = sum_c, out[j + 3] = sum_d;
    }
    for (; j < m; j++) out[j] = NAME(dot)(vectors + j * stride, x, n);
}

LOOP(void, combine)(const double *vectors, ptrdiff_t stride, const double *weights, ptrdiff_t m, double *out,
                    ptrdiff_t n) {
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        double part[LANES] = {0};
        for (ptrdiff_t j = 0; j < m; j++) {
            const double *vector = vectors + j * stride + i, weight = weights[j];
            SIMD for (int k = 0; k < LANES; k++) part[k] += weight * vector[k];
        }
        SIMD for (int k = 0; k < LANES; k++) out[i + k] = part[k];
    }
    for (ptrdiff_t k = i; k < n; k++) out[k] = 0;
    for (ptrdiff_t j = 0; j < m && i < n; j++) {
        const double *vector = vectors + j * stride, weight = weights[j];
        SIMD for (ptrdiff_t k = i; k < n; k++) out[k] += weight * vector[k];
    }
}

LOOP(double, sum_log)(const double *x, ptrdiff_t n) {
    double total = 0;
    SIMD_SUM for (ptrdiff_t i = 0; i < n; i++) total += lane_log(x[i]);
    return total;
}

LOOP(double, sum_log_line)(const double *slope, double step, ptrdiff_t n) {
    /* One logarithm serves eight factors. vector.pxd has the range that this allows. */
    double total = 0;
    ptrdiff_t m = n / 8;
    SIMD_SUM for (ptrdiff_t i = 0; i < m; i++) {
#define FACTOR(k) (1 + step * slope[i + k * m])
        total += lane_log(FACTOR(0) * FACTOR(1) * FACTOR(2) * FACTOR(3)
                          * (FACTOR(4) * FACTOR(5) * FACTOR(6) * FACTOR(7)));
#undef FACTOR
    }
    double rest = 1;
    for (ptrdiff_t i = 8 * m; i < n; i++) rest *= 1 + step * slope[i];
    return rest == 1 ? total : total + lane_log(rest);
}

LOOP(double, sum_log_failure)(const double *x, const double *weights, double scale, double *slope, ptrdiff_t n) {
    double total = 0;
    SIMD_SUM for (ptrdiff_t i = 0; i < n; i++) {
        double wear = scale * x[i], failure = -lane_expm1(-wear);
        slope[i] = weights[i] * wear * (1 - failure) / failure;
        total += weights[i] * lane_log(failure);
    }
    return total;
}

LOOP(double, sum_log_failure_line)(const double *x, const double *slope, double step, double *work, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) {
        double hazard = x[i] + step * slope[i];
        work[i] = -lane_expm1(hazard > 0 ? -hazard : 0);
    }
    ptrdiff_t m = n / 4; /* one logarithm serves four factors */
    SIMD for (ptrdiff_t i = 0; i < m; i++) work[i + 3 * m] *= work[i] * work[i + m] * work[i + 2 * m];
    return NAME(sum_log)(work + 3 * m, n - 3 * m);
}

LOOP(double, sum_survival)(const double *risk, const double *cumulative, ptrdiff_t n) {
    double total = 0;
    SIMD_SUM for (ptrdiff_t i = 0; i < n; i++) total += lane_survival(risk[i] * cumulative[i]);
    return total;
}

static const Loops NAME(loops) = {
    NAME(exp), NAME(expm1), NAME(log1p), NAME(divide), NAME(add_product), NAME(dot), NAME(project),
    NAME(combine), NAME(sum_log), NAME(sum_log_line), NAME(sum_log_failure), NAME(sum_log_failure_line),
    NAME(sum_survival),
};

#undef NAME
#undef TARGET
