/* This file compiles the loops of vector_loops.h once for each SIMD instruction set. The set is chosen at run time, so
 * one build runs on any processor.
 *
 * A lane is one number's place in a SIMD register. A function named lane_* acts on one number and has no branches, so
 * the compiler can vectorise a loop that calls it. The C library's exp and log vectorise only under -ffast-math and
 * only with glibc, so they are written anew here, to within a few units in the last place. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
/* SIMD asks the compiler to vectorise the next loop. SIMD_SUM does so for a loop that adds to `total`. */
#define SIMD _Pragma("omp simd")
#define SIMD_SUM _Pragma("omp simd reduction(+:total)")

/* log 2 is LN2_HIGH + LN2_LOW. The first part ends in zero bits, so k * LN2_HIGH is exact for every whole k that can be
 * a double's binary exponent. */
#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
/* Adding ROUNDER to a number rounds it to the nearest integer, and leaves that integer in the low bits of the sum. */
#define ROUNDER 0x1.8p52

/* Read a double's bits as an integer, and the reverse. The low 52 bits are the fraction of the significand, and the
 * next 11 are the exponent plus 1023. */
INLINE uint64_t to_bits(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }
INLINE double from_bits(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }

/* Return x if the mask is all ones, and y if it is zero. Unlike the operator ?:, this cannot be compiled to a masked
 * load or store, which is very slow on some processors. */
INLINE double lane_choose(uint64_t mask, double x, double y) {
    return from_bits((to_bits(x) & mask) | (to_bits(y) & ~mask));
}

/* Write x = k log 2 + r, with a whole k and |r| <= log(2) / 2. Return exp(r) - 1 by its Taylor series, and set *power =
 * 2^k. Clipping x makes that power 0 below about -708.7 and infinite above about 709.4. */
INLINE double reduced_expm1(double x, double *power) {
    x = x < -709 ? -709 : x;
    x = x > 710 ? 710 : x;
    /* The factor is 1 / log 2. The low bits of `shifted` hold k + 1023, which is the exponent field of 2^k. */
    double shifted = x * 0x1.71547652b82fep0 + (ROUNDER + 1023), k = shifted - (ROUNDER + 1023);
    double r = (x - k * LN2_HIGH) - k * LN2_LOW, r2 = r * r, r4 = r2 * r2;
    double low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    double middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    double high = (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600);
    *power = from_bits(to_bits(shifted) << 52);
    return r + r2 * (low + r4 * (middle + r4 * high));
}

INLINE double lane_exp(double x) {
    double power, small = reduced_expm1(x, &power);
    return power * (1 + small);
}

/* Return exp(-x) for x >= 0, in two thirds of the operations of lane_exp. The error is about x units in the last place,
 * which is what the rounding of x itself causes in exp(-x). The result is computed as 2^k 2^r, with a whole k and with
 * r from -1/2 to 1/2. The polynomial p interpolates (2^r - 1) / r at ten Chebyshev points. */
INLINE double lane_survival(double x) {
    x *= -0x1.71547652b82fep0;
    x = x > -1023 ? x : -1023;
    double shifted = x + (ROUNDER + 1023), r = x - (shifted - (ROUNDER + 1023));
    double p = 0x1.e5e9f548e5726p-28;
    p = p * r + 0x1.b6571de2f2351p-24;
    p = p * r + 0x1.62bfe46117445p-20;
    p = p * r + 0x1.ffcb76789860fp-17;
    p = p * r + 0x1.4309130378460p-13;
    p = p * r + 0x1.5d87fe908f88ap-10;
    p = p * r + 0x1.3b2ab6fba385fp-7;
    p = p * r + 0x1.c6b08d7044119p-5;
    p = p * r + 0x1.ebfbdff82c590p-3;
    p = p * r + 0x1.62e42fefa39f7p-1;
    return from_bits(to_bits(shifted) << 52) * (p * r + 1);
}

/* Return exp(x) - 1, for x below 709. */
INLINE double lane_expm1(double x) {
    double power, small = reduced_expm1(x, &power);
    return power * small + (power - 1);
}

/* Return log x. With x = 2^k m and m near 1, log m = 2 artanh(s) for s = (m - 1) / (m + 1), which is summed as a
 * series. A subnormal x counts as 0. */
INLINE double lane_log(double x) {
    /* The constant is sqrt(1/2). The offset rounds the exponent so that m lies between sqrt(1/2) and sqrt(2). */
    uint64_t exponent = (to_bits(x) + (to_bits(1) - to_bits(0x1.6a09e667f3bcdp-1))) >> 52;
    /* Writing an integer into the low bits of 2^52, and subtracting 2^52, converts the integer to a double. */
    double k = from_bits(exponent | to_bits(0x1p52)) - (0x1p52 + 1023);
    double m = from_bits(to_bits(x) - (exponent << 52) + to_bits(1));
    double s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    double low = (2. / 3 + z * (2. / 5)) + z2 * (2. / 7 + z * (2. / 9));
    double high = (2. / 11 + z * (2. / 13)) + z2 * (2. / 15 + z * (2. / 17));
    double value = k * LN2_HIGH + (2 * s + (s * z * (low + z4 * (high + z4 * (2. / 19))) + k * LN2_LOW));
    value = x < 0x1p-1022 ? -INFINITY : value;
    return x < INFINITY ? value : x;
}

/* Return log(1 + x), for x >= 0. The term `lost` corrects for the rounding of 1 + x. */
INLINE double lane_log1p(double x) {
    double sum = 1 + x, lost = (x - (sum - 1)) / sum;
    return lane_log(sum) + (x < 1 ? lost : 0);
}

/* A Product stands for the vector weight * x[i] * y[i]. Its layout must match that of Product in vector.pxd. */
typedef struct {
    double weight;
    const double *x, *y;
} __attribute__((may_alias)) Product;

/* The arrays of mix_cured. The layout must match that of Mixture in vector.pxd. */
typedef struct {
    const double *odds, *entry_factor, *survival, *background, *failure, *failure_slope, *weights;
    double *likelihood, *uncured, *attributed, *by_before, *by_survived, *by_event;
} __attribute__((may_alias)) Mixture;

/* A Loops holds all the loops of one instruction set. vector.pxd says what each computes, and the end of vector_loops.h
 * lists them in this order. */
typedef struct {
    void (*exp)(const double *, double *, ptrdiff_t);
    void (*expm1)(const double *, double *, ptrdiff_t);
    void (*log1p)(const double *, double, double *, ptrdiff_t);
    void (*divide)(const double *, const double *, double *, ptrdiff_t);
    void (*add_product)(double, const double *, const double *, double *, ptrdiff_t);
    double (*dot)(const double *, const double *, ptrdiff_t);
    void (*project)(const double *, ptrdiff_t, const double *, ptrdiff_t, double *, ptrdiff_t);
    void (*combine)(const double *, ptrdiff_t, const double *, ptrdiff_t, double *, ptrdiff_t);
    double (*sum_log)(const double *, ptrdiff_t);
    double (*sum_log_line)(const double *, double, ptrdiff_t);
    double (*sum_log_failure)(const double *, const double *, double, double *, ptrdiff_t);
    double (*sum_log_failure_line)(const double *, const double *, double, double *, ptrdiff_t);
    double (*sum_survival)(const double *, const double *, ptrdiff_t);
    void (*add_survival)(double, const double *, const double *, double *, ptrdiff_t);
    double (*area_under_survival)(double, const double *, double, const double *, double *, ptrdiff_t);
    void (*polynomial)(const double *, ptrdiff_t, const double *, double *, ptrdiff_t);
    void (*gamma_variates)(uint64_t *, const double *, double *, ptrdiff_t);
    void (*gamma_bridges)(const uint64_t *, const double *, const double *, double *, ptrdiff_t);
    void (*sum_products)(const void *, ptrdiff_t, const double *, double *, ptrdiff_t);
    void (*count_products)(const void *, ptrdiff_t, double *, ptrdiff_t);
    void (*exp_combine)(const double *, ptrdiff_t, const double *, ptrdiff_t, double *, ptrdiff_t);
    void (*exponentials_and_uniforms)(uint64_t *, double *, double *, ptrdiff_t);
    void (*mix_cured)(const void *, ptrdiff_t);
} Loops;

/* LOOP starts the definition of a loop. It uses macros that are set before each inclusion of vector_loops.h: NAME
 * prefixes a name with the instruction set, as in avx2_exp, and TARGET lets the compiler use that set. WIDTH is the
 * number of doubles in one of the set's registers. */
#define LOOP(type, name) TARGET static type NAME(name)

#define NAME(name) portable_##name
#define WIDTH 2
#define TARGET
#include "vector_loops.h"

#ifdef __x86_64__
#define NAME(name) avx2_##name
#define WIDTH 4
#define TARGET __attribute__((target("avx2,fma")))
#include "vector_loops.h"

#define NAME(name) avx512_##name
#define WIDTH 8
#ifdef __clang__
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,fma"), min_vector_width(512)))
#else
#define TARGET __attribute__((target("avx512f,avx512dq,avx512vl,fma,prefer-vector-width=512")))
#endif
#include "vector_loops.h"
#endif

/* Return the loops of instruction set 0 (portable), 1 (AVX2) or 2 (AVX-512), or NULL if this processor lacks it. */
static const Loops *loops_of_set(int number) {
#ifdef __x86_64__
    if (number == 1 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return &avx2_loops;
    if (number == 2 && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        return &avx512_loops;
#endif
    return number == 0 ? &portable_loops : NULL;
}
