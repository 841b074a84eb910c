/* The loops of vector.pxd. vector_levels.h includes this file once for each instruction set, with LOOP
 * giving each function that set's name and target. Every element goes through the same arithmetic. */

#define PACK NAME(pack) /* one register of WIDTH numbers, at any address */
typedef double PACK __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
#define COUNTS NAME(counts) /* the same of integers */
typedef uint64_t COUNTS __attribute__((vector_size(8 * WIDTH)));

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

/* The next three name their registers, since compilers keep an array of partial sums in memory. */

LOOP(double, dot)(const double *x, const double *y, ptrdiff_t n) {
    PACK a = {0}, b = {0}, c = {0}, d = {0};
    double total = 0;
    ptrdiff_t i = 0;
    for (; i + 4 * WIDTH <= n; i += 4 * WIDTH) {
        const PACK *p = (const PACK *)(x + i), *q = (const PACK *)(y + i);
        a += p[0] * q[0], b += p[1] * q[1], c += p[2] * q[2], d += p[3] * q[3];
    }
    for (; i + WIDTH <= n; i += WIDTH) a += *(const PACK *)(x + i) * *(const PACK *)(y + i);
    a = (a + b) + (c + d);
    for (; i < n; i++) total += x[i] * y[i];
    for (int k = 0; k < WIDTH; k++) total += a[k];
    return total;
}

LOOP(void, project)(const double *vectors, ptrdiff_t stride, const double *x, ptrdiff_t m, double *out,
                    ptrdiff_t n) {
    ptrdiff_t j = 0;
    for (; j + 4 <= m; j += 4) { /* four vectors at a time share each load of x */
        const double *first = vectors + j * stride;
        PACK a = {0}, b = {0}, c = {0}, d = {0}, e = {0}, f = {0}, g = {0}, h = {0};
        ptrdiff_t i = 0;
        for (; i + 2 * WIDTH <= n; i += 2 * WIDTH) {
#define AT(k) ((const PACK *)(first + k * stride + i))
            const PACK p = *(const PACK *)(x + i), q = *(const PACK *)(x + i + WIDTH);
            a += p * AT(0)[0], b += p * AT(1)[0], c += p * AT(2)[0], d += p * AT(3)[0];
            e += q * AT(0)[1], f += q * AT(1)[1], g += q * AT(2)[1], h += q * AT(3)[1];
#undef AT
        }
        a += e, b += f, c += g, d += h;
        double sum_a = 0, sum_b = 0, sum_c = 0, sum_d = 0;
        for (int k = 0; k < WIDTH; k++) sum_a += a[k], sum_b += b[k], sum_c += c[k], sum_d += d[k];
        for (; i < n; i++) {
            sum_a += x[i] * first[i], sum_b += x[i] * first[stride + i];
            sum_c += x[i] * first[2 * stride + i], sum_d += x[i] * first[3 * stride + i];
        }
        out[j] = sum_a, out[j + 1] = sum_b, out[j + 2] = sum_c, out[j + 3] = sum_d;
    }
    for (; j < m; j++) out[j] = NAME(dot)(vectors + j * stride, x, n);
}

/* For 8 WIDTH numbers. */
TARGET INLINE void NAME(combine_packs)(const double *vectors, ptrdiff_t stride, const double *weights, ptrdiff_t m,
                                       PACK *sums) {
    PACK a = {0}, b = {0}, c = {0}, d = {0}, e = {0}, f = {0}, g = {0}, h = {0};
    for (ptrdiff_t j = 0; j < m; j++) {
        const PACK *p = (const PACK *)(vectors + j * stride);
        const double w = weights[j];
        a += w * p[0], b += w * p[1], c += w * p[2], d += w * p[3];
        e += w * p[4], f += w * p[5], g += w * p[6], h += w * p[7];
    }
    sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d, sums[4] = e, sums[5] = f, sums[6] = g, sums[7] = h;
}

LOOP(void, combine)(const double *vectors, ptrdiff_t stride, const double *weights, ptrdiff_t m, double *out,
                    ptrdiff_t n) {
    ptrdiff_t i = 0;
    for (; i + 8 * WIDTH <= n; i += 8 * WIDTH) NAME(combine_packs)(vectors + i, stride, weights, m, (PACK *)(out + i));
    for (ptrdiff_t k = i; k < n; k++) out[k] = 0;
    for (ptrdiff_t j = 0; j < m && i < n; j++) {
        const double *vector = vectors + j * stride, weight = weights[j];
        SIMD for (ptrdiff_t k = i; k < n; k++) out[k] += weight * vector[k];
    }
}

LOOP(void, exp_combine)(const double *vectors, ptrdiff_t stride, const double *weights, ptrdiff_t m, double *out,
                        ptrdiff_t n) {
    ptrdiff_t i = 0;
    for (; i + 8 * WIDTH <= n; i += 8 * WIDTH) { /* memory delivers later rows while these take their exponentials */
        NAME(combine_packs)(vectors + i, stride, weights, m, (PACK *)(out + i));
        for (ptrdiff_t j = 0; j < (i + 24 * WIDTH <= n ? m : 0); j++) {
            for (int k = 16 * WIDTH; k < 24 * WIDTH; k += 8) __builtin_prefetch(vectors + j * stride + i + k);
        }
        for (int k = 0; k < 8 * WIDTH; k += 8) { /* even past n, for a caller that writes a long array in parts */
            __builtin_prefetch((const void *)((uintptr_t)(out + i + k) + 2048), 1, 2);
        }
        SIMD for (int k = 0; k < 8 * WIDTH; k++) out[i + k] = lane_exp(out[i + k]);
    }
    NAME(combine)(vectors + i, stride, weights, m, out + i, n - i);
    NAME(exp)(out + i, out + i, n - i);
}

LOOP(void, sum_products)(const void *products, ptrdiff_t m, const double *divisors, double *out, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i += 4 * WIDTH) {
        PACK a = {0}, b = {0}, c = {0}, d = {0}, *sums = (PACK *)(out + i);
        for (const Product *own = products; own < (const Product *)products + m; own++) {
            const PACK *p = (const PACK *)(own->x + i), *q = (const PACK *)(own->y + i);
            const double w = own->weight;
            a += w * p[0] * q[0], b += w * p[1] * q[1], c += w * p[2] * q[2], d += w * p[3] * q[3];
        }
        if (divisors) {
            const PACK *p = (const PACK *)(divisors + i);
            a /= p[0], b /= p[1], c /= p[2], d /= p[3];
        }
        sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
    }
}

LOOP(void, count_products)(const void *products, ptrdiff_t m, double *x, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i += 2 * WIDTH) {
        PACK *left = (PACK *)(x + i), a = left[0], b = left[1];
        COUNTS below_a = {0}, below_b = {0}; /* a comparison that holds gives all ones, or -1 */
        for (const Product *own = products; own < (const Product *)products + m; own++) {
            const PACK *p = (const PACK *)(own->x + i), *q = (const PACK *)(own->y + i);
            a -= own->weight * p[0] * q[0], b -= own->weight * p[1] * q[1];
            below_a -= (COUNTS)(a > 0), below_b -= (COUNTS)(b > 0);
        }
        left[0] = (PACK)(below_a | to_bits(0x1p52)) - 0x1p52;
        left[1] = (PACK)(below_b | to_bits(0x1p52)) - 0x1p52;
    }
}

/* The log of the product of all lanes, each of which is times 2^exponent, or else is marked as zero or infinite. */
TARGET INLINE double NAME(log_of_lanes)(PACK product, COUNTS exponents, COUNTS zero, COUNTS infinite) {
    double total = 0, all = 1;
    int64_t exponent = 0;
    for (int k = 0; k < WIDTH; k++) {
        total += (zero[k] ? -INFINITY : 0) + (infinite[k] ? INFINITY : 0);
        all *= product[k], exponent += (int64_t)exponents[k];
    }
    exponent += (int64_t)(to_bits(all) >> 52) - 1023; /* or two large terms would cancel */
    return total + (M_LN2 * exponent + lane_log(from_bits((to_bits(all) & 0xFFFFFFFFFFFFF) | to_bits(1))));
}

LOOP(double, sum_log)(const double *x, ptrdiff_t n) {
    /* One logarithm serves 64 numbers in each lane: their exponents are added, and their significands multiplied. */
    double total = 0;
    ptrdiff_t i = 0;
    while (i + WIDTH <= n) {
        PACK product = 1 + (PACK){0};
        COUNTS exponents = {0}, zero = {0}, infinite = {0};
        for (int k = 0; k < 64 && i + WIDTH <= n; k++, i += WIDTH) {
            const PACK own = *(const PACK *)(x + i);
            zero |= (COUNTS)(own < 0x1p-1022), infinite |= ~(COUNTS)(own < INFINITY);
            exponents += ((COUNTS)own >> 52) - 1023;
            product *= (PACK)(((COUNTS)own & 0xFFFFFFFFFFFFF) | to_bits(1));
        }
        total += NAME(log_of_lanes)(product, exponents, zero, infinite);
    }
    for (; i < n; i++) total += lane_log(x[i]);
    return total;
}

LOOP(double, sum_log_line)(const double *slope, double step, ptrdiff_t n) {
    /* One logarithm serves all: after every eight factors, a product's exponent is moved into a sum. vector.pxd has
     * the range that this allows. */
    PACK product = 1 + (PACK){0};
    COUNTS exponents = {0}, zero = {0}, infinite = {0};
    ptrdiff_t i = 0;
    for (; i + 8 * WIDTH <= n; i += 8 * WIDTH) {
#define FACTOR(k) (1 + step * ((const PACK *)(slope + i))[k])
        product *= FACTOR(0) * FACTOR(1) * (FACTOR(2) * FACTOR(3)) * (FACTOR(4) * FACTOR(5) * (FACTOR(6) * FACTOR(7)));
#undef FACTOR
        zero |= (COUNTS)(product < 0x1p-1022), infinite |= ~(COUNTS)(product < INFINITY);
        exponents += ((COUNTS)product >> 52) - 1023;
        product = (PACK)(((COUNTS)product & 0xFFFFFFFFFFFFF) | to_bits(1));
    }
    double total = NAME(log_of_lanes)(product, exponents, zero, infinite), rest;
    for (; i < n; total += lane_log(rest)) {
        rest = 1;
        for (ptrdiff_t stop = i + 8 < n ? i + 8 : n; i < stop; i++) rest *= 1 + step * slope[i];
    }
    return total;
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

LOOP(void, add_survival)(double weight, const double *risk, const double *cumulative, double *out, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] += weight * lane_survival(risk[i] * cumulative[i]);
}

LOOP(double, area_under_survival)(double risk, const double *baseline, double start, const double *widths,
                                  double *work, ptrdiff_t n) {
    double total = 0, *cumulative = work + n + 1;
    SIMD for (ptrdiff_t i = 0; i <= n; i++) {
        double x = risk * (baseline[i] - start);
        x = x < 1e250 ? x : 1e250;
        cumulative[i] = x > 0 ? x : 0;
    }
    cumulative[0] = 0;
    SIMD for (ptrdiff_t i = 0; i <= n; i++) work[i] = lane_survival(cumulative[i]);
    SIMD_SUM for (ptrdiff_t i = 0; i < n; i++) { /* a small fall loses its digits, and has a series */
        double x = cumulative[i + 1] - cumulative[i];
        double series = 1 - x * (1. / 2 - x * (1. / 6 - x * (1. / 24 - x * (1. / 120))));
        total += widths[i] * lane_choose(x < 5e-3 ? ~0ULL : 0, work[i] * series, (work[i] - work[i + 1]) / x);
    }
    return total;
}

LOOP(void, polynomial)(const double *coefficients, ptrdiff_t m, const double *x, double *out, ptrdiff_t n) {
    ptrdiff_t k = m;
    SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = 0;
    for (; k >= 4; k -= 4) { /* Horner's rule, with four steps for each load */
        double a = coefficients[k - 1], b = coefficients[k - 2], c = coefficients[k - 3], d = coefficients[k - 4];
        SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = (((out[i] * x[i] + a) * x[i] + b) * x[i] + c) * x[i] + d;
    }
    for (; k >= 1; k--) {
        SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = out[i] * x[i] + coefficients[k - 1];
    }
}

#include "vector_gamma.h"

static const Loops NAME(loops) = {
    NAME(exp), NAME(expm1), NAME(log1p), NAME(divide), NAME(add_product), NAME(dot), NAME(project),
    NAME(combine), NAME(sum_log), NAME(sum_log_line), NAME(sum_log_failure), NAME(sum_log_failure_line),
    NAME(sum_survival), NAME(add_survival), NAME(area_under_survival), NAME(polynomial),
    NAME(gamma_variates), NAME(gamma_bridges), NAME(sum_products), NAME(count_products),
    NAME(exp_combine), NAME(exponentials_and_uniforms),
};

#undef NAME
#undef PACK
#undef COUNTS
#undef WIDTH
#undef TARGET
