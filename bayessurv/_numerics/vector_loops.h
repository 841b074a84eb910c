/* Loops over arrays of n numbers, in SIMD instructions. vector.pxd has the full contract of each. An elementwise loop
 * applies the same arithmetic to every element, wherever it lies in the array.
 *
 * vector_levels.h includes this file once for each instruction set, and defines what it uses. LOOP and NAME give a
 * function that set's name and compiler target. SIMD and SIMD_SUM ask the compiler to vectorise a loop. A register
 * holds WIDTH doubles, each in one "lane", and the functions lane_* are branch-free versions of exp, log and so on.
 * lane_survival(x) is exp(-x).
 *
 * Some loops take a double apart with to_bits. Its exponent is (bits >> 52) - 1023, and its significand, from 1 to 2,
 * is (bits & 0xFFFFFFFFFFFFF) | to_bits(1). */

/* A PACK is one register of WIDTH doubles, and may be read or written at any address. */
#define PACK NAME(pack)
typedef double PACK __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
/* INTEGERS is one register of WIDTH 64-bit integers. */
#define INTEGERS NAME(integers)
typedef uint64_t INTEGERS __attribute__((vector_size(8 * WIDTH)));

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

LOOP(void, mix_cured)(const void *mixture, ptrdiff_t n) {
    const Mixture m = *(const Mixture *)mixture;
    SIMD for (ptrdiff_t i = 0; i < n; i++) {
        const double odds = m.odds[i] * m.entry_factor[i], failing = m.survival[i] * m.failure[i];
        const double uncured = m.survival[i] * m.background[i] + failing, total = odds * m.background[i] + uncured;
        const double over_total = 1 / total, uncured_at_entry = 1 / (1 + odds), weight = m.weights[i];
        m.likelihood[i] = total * uncured_at_entry;
        m.uncured[i] = uncured * over_total;
        m.attributed[i] = failing * over_total;
        m.by_before[i] = weight * (uncured_at_entry - uncured * over_total);
        m.by_survived[i] = -weight * uncured * over_total;
        m.by_event[i] = weight * m.survival[i] * m.failure_slope[i] * over_total;
    }
}

/* In dot, project and combine_packs the partial sums are separate variables a, b, c and so on. Compilers would keep an
 * array of partial sums in memory, and not in registers. */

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

/* Set out[j] to the dot product of x with vector j, for m vectors that start `stride` apart. */
LOOP(void, project)(const double *vectors, ptrdiff_t stride, const double *x, ptrdiff_t m, double *out,
                    ptrdiff_t n) {
    ptrdiff_t j = 0;
    /* Four vectors at a time share each load of x. */
    for (; j + 4 <= m; j += 4) {
        const double *first = vectors + j * stride;
        PACK a = {0}, b = {0}, c = {0}, d = {0}, e = {0}, f = {0}, g = {0}, h = {0};
        ptrdiff_t i = 0;
        for (; i + 2 * WIDTH <= n; i += 2 * WIDTH) {
#define VECTOR(k) ((const PACK *)(first + k * stride + i))
            const PACK p = *(const PACK *)(x + i), q = *(const PACK *)(x + i + WIDTH);
            a += p * VECTOR(0)[0], b += p * VECTOR(1)[0], c += p * VECTOR(2)[0], d += p * VECTOR(3)[0];
            e += q * VECTOR(0)[1], f += q * VECTOR(1)[1], g += q * VECTOR(2)[1], h += q * VECTOR(3)[1];
#undef VECTOR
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

/* Set `sums` to the first 8 * WIDTH elements of the weighted sum of m vectors that start `stride` apart. */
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

/* Set out to the weighted sum of m vectors that start `stride` apart. */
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

/* Set out to the exponential of the weighted sum of m vectors that start `stride` apart. */
LOOP(void, exp_combine)(const double *vectors, ptrdiff_t stride, const double *weights, ptrdiff_t m, double *out,
                        ptrdiff_t n) {
    ptrdiff_t i = 0;
    for (; i + 8 * WIDTH <= n; i += 8 * WIDTH) {
        NAME(combine_packs)(vectors + i, stride, weights, m, (PACK *)(out + i));
        /* Prefetch the inputs of the pass after next, so that they arrive while the exponentials are computed. A cache
         * line holds 8 doubles. */
        for (ptrdiff_t j = 0; j < (i + 24 * WIDTH <= n ? m : 0); j++) {
            for (int k = 16 * WIDTH; k < 24 * WIDTH; k += 8) __builtin_prefetch(vectors + j * stride + i + k);
        }
        /* Prefetch the output 2048 bytes ahead. Going past n helps a caller that writes a long array in parts. */
        for (int k = 0; k < 8 * WIDTH; k += 8) {
            __builtin_prefetch((const void *)((uintptr_t)(out + i + k) + 2048), 1, 2);
        }
        SIMD for (int k = 0; k < 8 * WIDTH; k++) out[i + k] = lane_exp(out[i + k]);
    }
    NAME(combine)(vectors + i, stride, weights, m, out + i, n - i);
    NAME(exp)(out + i, out + i, n - i);
}

/* A Product is a struct of a number `weight` and two arrays x and y, and stands for the array weight * x[i] * y[i].
 * Set out to the sum of the m Products, divided by `divisors` unless that is NULL. n must be a multiple of 32. */
LOOP(void, sum_products)(const void *products, ptrdiff_t m, const double *divisors, double *out, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i += 4 * WIDTH) {
        PACK a = {0}, b = {0}, c = {0}, d = {0}, *sums = (PACK *)(out + i);
        for (const Product *product = products; product < (const Product *)products + m; product++) {
            const PACK *p = (const PACK *)(product->x + i), *q = (const PACK *)(product->y + i);
            const double w = product->weight;
            a += w * p[0] * q[0], b += w * p[1] * q[1], c += w * p[2] * q[2], d += w * p[3] * q[3];
        }
        if (divisors) {
            const PACK *p = (const PACK *)(divisors + i);
            a /= p[0], b /= p[1], c /= p[2], d /= p[3];
        }
        sums[0] = a, sums[1] = b, sums[2] = c, sums[3] = d;
    }
}

/* For each i, form the m cumulative sums of element i of the Products, and replace x[i] by how many of those sums are
 * below x[i]. n must be a multiple of 32. */
LOOP(void, count_products)(const void *products, ptrdiff_t m, double *x, ptrdiff_t n) {
    for (ptrdiff_t i = 0; i < n; i += 2 * WIDTH) {
        PACK *thresholds = (PACK *)(x + i), a = thresholds[0], b = thresholds[1];
        /* Each Product is subtracted from the thresholds a and b, which stay positive while the cumulative sum is below
         * them. A comparison that holds gives all ones, which is -1, so subtracting the comparisons counts them. */
        INTEGERS below_a = {0}, below_b = {0};
        for (const Product *product = products; product < (const Product *)products + m; product++) {
            const PACK *p = (const PACK *)(product->x + i), *q = (const PACK *)(product->y + i);
            a -= product->weight * p[0] * q[0], b -= product->weight * p[1] * q[1];
            below_a -= (INTEGERS)(a > 0), below_b -= (INTEGERS)(b > 0);
        }
        /* Writing a count into the low bits of 2^52, and subtracting 2^52, converts the count to a double. */
        thresholds[0] = (PACK)(below_a | to_bits(0x1p52)) - 0x1p52;
        thresholds[1] = (PACK)(below_b | to_bits(0x1p52)) - 0x1p52;
    }
}

/* Return the sum over the lanes k of log(product[k] * 2^exponents[k]). A lane that is flagged in `zero` or `infinite`
 * adds minus or plus infinity. */
TARGET INLINE double NAME(log_of_lanes)(PACK product, INTEGERS exponents, INTEGERS zero, INTEGERS infinite) {
    double total = 0, all = 1;
    int64_t exponent = 0;
    for (int k = 0; k < WIDTH; k++) {
        total += (zero[k] ? -INFINITY : 0) + (infinite[k] ? INFINITY : 0);
        all *= product[k], exponent += (int64_t)exponents[k];
    }
    /* The exponent of the overall product joins the integer sum. Otherwise the two logarithms that are added below
     * could be large and nearly cancel, and digits would be lost. */
    exponent += (int64_t)(to_bits(all) >> 52) - 1023;
    return total + (M_LN2 * exponent + lane_log(from_bits((to_bits(all) & 0xFFFFFFFFFFFFF) | to_bits(1))));
}

/* Return the sum of log(x). */
LOOP(double, sum_log)(const double *x, ptrdiff_t n) {
    /* One logarithm serves 64 numbers in each lane: their exponents are added, and their significands multiplied. */
    double total = 0;
    ptrdiff_t i = 0;
    while (i + WIDTH <= n) {
        PACK product = 1 + (PACK){0};
        INTEGERS exponents = {0}, zero = {0}, infinite = {0};
        for (int k = 0; k < 64 && i + WIDTH <= n; k++, i += WIDTH) {
            const PACK factors = *(const PACK *)(x + i);
            zero |= (INTEGERS)(factors < 0x1p-1022), infinite |= ~(INTEGERS)(factors < INFINITY);
            exponents += ((INTEGERS)factors >> 52) - 1023;
            product *= (PACK)(((INTEGERS)factors & 0xFFFFFFFFFFFFF) | to_bits(1));
        }
        total += NAME(log_of_lanes)(product, exponents, zero, infinite);
    }
    for (; i < n; i++) total += lane_log(x[i]);
    return total;
}

/* Return the sum of log(1 + step * slope). */
LOOP(double, sum_log_line)(const double *slope, double step, ptrdiff_t n) {
    /* The first loop multiplies the factors together, so that one logarithm serves them all. To prevent overflow, the
     * exponent of each lane's product is moved into an integer sum after every eight factors. Positive factors up to
     * 1e38 are therefore safe. */
    PACK product = 1 + (PACK){0};
    INTEGERS exponents = {0}, zero = {0}, infinite = {0};
    ptrdiff_t i = 0;
    for (; i + 8 * WIDTH <= n; i += 8 * WIDTH) {
#define FACTOR(k) (1 + step * ((const PACK *)(slope + i))[k])
        product *= FACTOR(0) * FACTOR(1) * (FACTOR(2) * FACTOR(3)) * (FACTOR(4) * FACTOR(5) * (FACTOR(6) * FACTOR(7)));
#undef FACTOR
        zero |= (INTEGERS)(product < 0x1p-1022), infinite |= ~(INTEGERS)(product < INFINITY);
        exponents += ((INTEGERS)product >> 52) - 1023;
        product = (PACK)(((INTEGERS)product & 0xFFFFFFFFFFFFF) | to_bits(1));
    }
    double total = NAME(log_of_lanes)(product, exponents, zero, infinite), rest;
    /* The remaining factors take one logarithm for every eight. */
    for (; i < n; total += lane_log(rest)) {
        rest = 1;
        for (ptrdiff_t stop = i + 8 < n ? i + 8 : n; i < stop; i++) rest *= 1 + step * slope[i];
    }
    return total;
}

/* Return the sum of weights * log(1 - exp(-scale * x)), and set `slope` to each term's derivative in log x. */
LOOP(double, sum_log_failure)(const double *x, const double *weights, double scale, double *slope, ptrdiff_t n) {
    double total = 0;
    SIMD_SUM for (ptrdiff_t i = 0; i < n; i++) {
        double cumulative = scale * x[i], failure = -lane_expm1(-cumulative);
        slope[i] = weights[i] * cumulative * (1 - failure) / failure;
        total += weights[i] * lane_log(failure);
    }
    return total;
}

/* Return the sum of log(1 - exp(-h)), where h = max(x + step * slope, 0). `work` is scratch space. */
LOOP(double, sum_log_failure_line)(const double *x, const double *slope, double step, double *work, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) {
        double h = x[i] + step * slope[i];
        work[i] = -lane_expm1(h > 0 ? -h : 0);
    }
    /* The first three quarters of `work` are multiplied elementwise into the fourth, so that one logarithm serves four
     * factors. */
    ptrdiff_t m = n / 4;
    SIMD for (ptrdiff_t i = 0; i < m; i++) work[i + 3 * m] *= work[i] * work[i + m] * work[i + 2 * m];
    return NAME(sum_log)(work + 3 * m, n - 3 * m);
}

/* Return the sum of the survival probabilities exp(-risk * cumulative). */
LOOP(double, sum_survival)(const double *risk, const double *cumulative, ptrdiff_t n) {
    double total = 0;
    SIMD_SUM for (ptrdiff_t i = 0; i < n; i++) total += lane_survival(risk[i] * cumulative[i]);
    return total;
}

/* Add weight * exp(-risk * cumulative) to out. */
LOOP(void, add_survival)(double weight, const double *risk, const double *cumulative, double *out, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] += weight * lane_survival(risk[i] * cumulative[i]);
}

/* Return the integral of exp(-H) over n steps of these widths. The array `baseline` has the cumulative baseline hazard
 * at the n + 1 ends of the steps. The cumulative hazard H is zero at the first end, and is risk * (baseline[i] - start)
 * at each later end i. H is linear within each step. `work` is scratch space. */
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
    /* If H rises by x in a step, the mean survival in that step is the fall in survival divided by x. For a small x the
     * fall loses its digits, so the Taylor series of (1 - exp(-x)) / x is used. */
    SIMD_SUM for (ptrdiff_t i = 0; i < n; i++) {
        double x = cumulative[i + 1] - cumulative[i];
        double series = 1 - x * (1. / 2 - x * (1. / 6 - x * (1. / 24 - x * (1. / 120))));
        total += widths[i] * lane_choose(x < 5e-3 ? ~0ULL : 0, work[i] * series, (work[i] - work[i + 1]) / x);
    }
    return total;
}

/* Set out to the sum of coefficients[k] * x^k over k below m. */
LOOP(void, polynomial)(const double *coefficients, ptrdiff_t m, const double *x, double *out, ptrdiff_t n) {
    ptrdiff_t k = m;
    SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = 0;
    /* This is Horner's rule, with four steps for each pass over the arrays. */
    for (; k >= 4; k -= 4) {
        double a = coefficients[k - 1], b = coefficients[k - 2], c = coefficients[k - 3], d = coefficients[k - 4];
        SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = (((out[i] * x[i] + a) * x[i] + b) * x[i] + c) * x[i] + d;
    }
    for (; k >= 1; k--) {
        SIMD for (ptrdiff_t i = 0; i < n; i++) out[i] = out[i] * x[i] + coefficients[k - 1];
    }
}

#include "vector_gamma.h"

/* The order is that of the fields of Loops in vector_levels.h. */
static const Loops NAME(loops) = {
    NAME(exp), NAME(expm1), NAME(log1p), NAME(divide), NAME(add_product), NAME(dot), NAME(project),
    NAME(combine), NAME(sum_log), NAME(sum_log_line), NAME(sum_log_failure), NAME(sum_log_failure_line),
    NAME(sum_survival), NAME(add_survival), NAME(area_under_survival), NAME(polynomial),
    NAME(gamma_variates), NAME(gamma_bridges), NAME(sum_products), NAME(count_products),
    NAME(exp_combine), NAME(exponentials_and_uniforms), NAME(mix_cured),
};

#undef NAME
#undef PACK
#undef INTEGERS
#undef WIDTH
#undef TARGET
