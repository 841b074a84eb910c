/* The loops of vector.pxd that draw random numbers. Each element has a SplitMix64 counter of its own, as a `Stream`
 * of random.pxd has. vector_loops.h includes this file. */

#ifndef GAMMA_LANES
#define GAMMA_LANES

#define STEP 0x9E3779B97F4A7C15ULL
#define OTHER_HALF 0xD1B54A32D192ED03ULL /* between the seeds of two halves, whose streams must not meet */
#define LEAF_SHAPE 0.5 /* a part of a bridge is halved down to this shape, */
#define N_STICKS 8     /* and then lists so many jumps. The rest, with under 3e-6 of its variance, is spread evenly. */
#define BATCH 128

INLINE uint64_t lane_scramble(uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL;
    return bits ^ (bits >> 31);
}

/* Strictly between 0 and 1: from the upper half of the bits, from the lower half, and from nearly all. */
INLINE double upper_uniform(uint64_t bits) { return from_bits(bits >> 32 << 20 | to_bits(1)) - (1 - 0x1p-33); }
INLINE double lower_uniform(uint64_t bits) { return upper_uniform(bits << 32); }
INLINE double whole_uniform(uint64_t bits) { return from_bits(bits >> 12 | to_bits(1)) - (1 - 0x1p-53); }

/* The sine of a uniform angle: sin(pi (u - 1/2)), by its series. */
INLINE double lane_sine(double u) {
    double x = M_PI * (u - 0.5), z = x * x, z2 = z * z;
    double low = (1 - z * (1. / 6)) + z2 * (1. / 120 - z * (1. / 5040));
    double middle = (1. / 362880 - z * (1. / 39916800)) + z2 * (1. / 6227020800 - z * (1. / 1307674368000));
    return x * (low + z2 * z2 * (middle + z2 * z2 * (1. / 355687428096000)));
}

/* A try of Marsaglia and Tsang's (2000) for Ga(d + 1/3) is d (1 + y)^3, with y ~ N(0, 1 / (9 d)), by Box-Muller.
 * It stands if log u < 3 d (log(1 + y) - y + y^2 / 2 - y^3 / 3). Most often a bound on that already says so. */
INLINE double lane_d(double shape) { return shape + (shape < 1 ? 2. / 3 : -1. / 3); }
INLINE double lane_y(double log_u, double d, uint64_t bits) {
    return sqrt(log_u / (-4.5 * d)) * lane_sine(upper_uniform(bits));
}
INLINE int lane_stands(double y, double d, double u) {
    return (1 - u) * (y < 0 ? 1 + y : 1) > 0.75 * d * (y * y) * (y * y);
}

#endif

/* These are cut into short passes, since a long chain of steps on one element would leave the processor waiting. */

LOOP(void, logs)(double *x, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) x[i] = lane_log(x[i]);
}

LOOP(void, exponentials_and_uniforms)(uint64_t *counters, double *exponentials, double *uniforms, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) {
        exponentials[i] = whole_uniform(lane_scramble(counters[i] + STEP));
        uniforms[i] = whole_uniform(lane_scramble(counters[i] += 2 * STEP));
    }
    SIMD for (ptrdiff_t i = 0; i < n; i++) exponentials[i] = -lane_log(exponentials[i]);
}

LOOP(void, gamma_variates)(uint64_t *counters, const double *shapes, double *out, ptrdiff_t n) {
    for (; n > 0; counters += BATCH, shapes += BATCH, out += BATCH, n -= BATCH) {
        ptrdiff_t m = n < BATCH ? n : BATCH, n_small = 0, n_doubtful = 0, doubtful[BATCH];
        uint64_t bits[BATCH];
        double work[BATCH];
        SIMD for (ptrdiff_t i = 0; i < m; i++) {
            work[i] = whole_uniform(lane_scramble(counters[i] + STEP));
            bits[i] = lane_scramble(counters[i] += 2 * STEP);
        }
        NAME(logs)(work, m);
        SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = lane_y(work[i], lane_d(shapes[i]), bits[i]);
        SIMD for (ptrdiff_t i = 0; i < m; i++) {
            double d = lane_d(shapes[i]), y = work[i];
            out[i] = lane_stands(y, d, lower_uniform(bits[i])) ? d * (1 + y) * (1 + y) * (1 + y) : -1;
        }
        for (ptrdiff_t i = 0; i < m; i++) doubtful[n_doubtful] = i, n_doubtful += out[i] < 0; /* without a branch */
        while (n_doubtful--) {
            for (ptrdiff_t i = doubtful[n_doubtful];;) {
                double d = lane_d(shapes[i]), y = work[i], u = lower_uniform(bits[i]);
                if (!(d < 1e30) || lane_stands(y, d, u) /* the first also ends the tries of a NaN */
                    || (y > -1 && (log(u) < 3 * d * (log1p(y) - y + y * y / 2 - y * y * y / 3)))) {
                    out[i] = d * (1 + y) * (1 + y) * (1 + y);
                    break;
                }
                u = whole_uniform(lane_scramble(counters[i] + STEP));
                work[i] = lane_y(log(u), d, bits[i] = lane_scramble(counters[i] += 2 * STEP));
            }
        }
        _Pragma("omp simd reduction(+:n_small)") for (ptrdiff_t i = 0; i < m; i++) {
            counters[i] += STEP;
            n_small += shapes[i] < 1 ? 1 : 0;
        }
        if (!n_small) continue;
        SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = whole_uniform(lane_scramble(counters[i]));
        NAME(logs)(work, m); /* Ga(a) = Ga(a + 1) U^(1 / a) */
        SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = shapes[i] < 1 ? -work[i] / shapes[i] : 0;
        SIMD for (ptrdiff_t i = 0; i < m; i++) out[i] *= lane_survival(work[i]);
    }
}

/* Halves get Beta(a, a) shares, which are a function of Student's t with 2 a degrees of freedom, and so come from
 * Bailey's (1994) polar form of it without rejection. A leaf's jumps come by stick breaking. */
LOOP(void, gamma_bridges)(const uint64_t *seeds, const double *shapes, const double *places, double *out, ptrdiff_t n) {
    for (; n > 0; seeds += BATCH, shapes += BATCH, places += BATCH, out += BATCH, n -= BATCH) {
        ptrdiff_t size = n < BATCH ? n : BATCH, m = (size + WIDTH - 1) / WIDTH * WIDTH; /* whole registers */
        uint64_t seed[BATCH], bits[BATCH];
        double inverse[BATCH], place[BATCH], high[BATCH], left[BATCH], reached[BATCH], low[BATCH], work[BATCH];
        int64_t n_halving = 0, n_inner = 0;
        for (ptrdiff_t i = 0; i < m; i++) {
            ptrdiff_t k = i < size ? i : 0;
            seed[i] = seeds[k], inverse[i] = 1 / shapes[k], place[i] = places[k]; /* one over the part's shape */
            low[i] = 0, high[i] = left[i] = 1, reached[i] = 0;
            if (!(shapes[k] < 1e30)) low[i] = place[i], place[i] = 0; /* it is a straight line */
            n_halving += shapes[k] > LEAF_SHAPE && place[i] > 0;
        }
        while (n_halving) {
            SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = upper_uniform(bits[i] = lane_scramble(seed[i]));
            NAME(logs)(work, m);
            SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = lane_expm1(-2 * inverse[i] * work[i]);
            SIMD for (ptrdiff_t i = 0; i < m; i++) {
                double sine = lane_sine(lower_uniform(bits[i]));
                work[i] = (1 + sine * sqrt(work[i] / (1 + work[i] * sine * sine))) / 2;
            }
            n_halving = 0;
            _Pragma("omp simd reduction(+:n_halving)") for (ptrdiff_t i = 0; i < m; i++) {
                double at = inverse[i] < 1 / LEAF_SHAPE ? place[i] : 0;
                uint64_t halved = at > 0 ? ~0ULL : 0, later = at >= 0.5 ? ~0ULL : 0;
                double middle = low[i] + (high[i] - low[i]) * (work[i] > 0 ? work[i] : 0);
                middle = middle < high[i] ? middle : high[i];
                low[i] = lane_choose(later, middle, low[i]), high[i] = lane_choose(halved & ~later, middle, high[i]);
                seed[i] += halved & (bits[i] + (later & OTHER_HALF));
                inverse[i] += lane_choose(halved, inverse[i], 0);
                place[i] += at - lane_choose(later, 1, 0);
                n_halving += (inverse[i] < 1 / LEAF_SHAPE ? place[i] : 0) > 0 ? 1 : 0;
            }
        }
        for (ptrdiff_t i = 0; i < m; i++) n_inner += place[i] > 0;
        for (int stick = 0; stick < (n_inner ? N_STICKS : 0); stick++) {
            SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = upper_uniform(bits[i] = lane_scramble(seed[i] += STEP));
            NAME(logs)(work, m);
            SIMD for (ptrdiff_t i = 0; i < m; i++) {
                double kept = left[i] * lane_survival(-work[i] * inverse[i]);
                reached[i] += lane_choose(lower_uniform(bits[i]) <= place[i] ? ~0ULL : 0, left[i] - kept, 0);
                left[i] = kept;
            }
        }
        SIMD for (ptrdiff_t i = 0; i < size; i++) {
            double share = low[i] + (high[i] - low[i]) * (reached[i] + left[i] * place[i]);
            out[i] = share < high[i] ? share : high[i];
        }
    }
}
