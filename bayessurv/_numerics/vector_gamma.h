/* The loops of vector.pxd that draw random numbers: exponentials, uniforms, gamma variates and gamma bridges.
 *
 * Each element has a separate random stream, whose state is a SplitMix64 counter as in the `Stream` of random.pxd.
 * vector_loops.h includes this file once for each instruction set. The macros LOOP, NAME, SIMD and WIDTH come from
 * vector_levels.h. A function named lane_* acts on one number without branching, so that loops over it vectorise.
 * lane_survival(x) is exp(-x), and lane_choose(mask, x, y) is x if the mask is all ones and y if it is zero. to_bits
 * reads a double's bits as an integer, and from_bits does the reverse.
 *
 * A gamma bridge is G(t) / G(1) for t in [0, 1], where G is a gamma process and G(t) has a shape proportional to t. A
 * "part" of the bridge is a subinterval of [0, 1], and the part's shape is that of G's increment over it. */

#ifndef GAMMA_LANES
#define GAMMA_LANES

/* A stream's counter advances by this much for every 64 random bits. */
#define COUNTER_STEP 0x9E3779B97F4A7C15ULL
/* When a part of a bridge is halved, the halves' seeds differ by this much, so that their streams do not overlap. */
#define OTHER_HALF 0xD1B54A32D192ED03ULL
/* A part of a bridge is halved until its shape is at most this. It is then called a leaf. */
#define LEAF_SHAPE 0.5
/* G rises by infinitely many jumps within a leaf, of which this many are drawn. The rest of the leaf's increment is
 * spread evenly over the leaf, which loses less than 3e-6 of the bridge's variance there. */
#define N_STICKS 8
/* The loops work on this many elements at a time, in scratch arrays on the stack. */
#define BATCH 128

/* Turn a counter into 64 random bits, by the output function of SplitMix64. */
INLINE uint64_t lane_scramble(uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL;
    return bits ^ (bits >> 31);
}

/* Return a uniform number strictly between 0 and 1, from the upper 32 bits, the lower 32 bits, or the upper 52 bits.
 * The bits become the fraction of a double in [1, 2), from which slightly less than 1 is subtracted. */
INLINE double upper_uniform(uint64_t bits) { return from_bits(bits >> 32 << 20 | to_bits(1)) - (1 - 0x1p-33); }
INLINE double lower_uniform(uint64_t bits) { return upper_uniform(bits << 32); }
INLINE double whole_uniform(uint64_t bits) { return from_bits(bits >> 12 | to_bits(1)) - (1 - 0x1p-53); }

/* Return sin(pi (u - 1/2)) by its Taylor series. For a uniform u, that is the sine of a uniform angle. */
INLINE double lane_sine(double u) {
    double x = M_PI * (u - 0.5), z = x * x, z2 = z * z;
    double low = (1 - z * (1. / 6)) + z2 * (1. / 120 - z * (1. / 5040));
    double middle = (1. / 362880 - z * (1. / 39916800)) + z2 * (1. / 6227020800 - z * (1. / 1307674368000));
    return x * (low + z2 * z2 * (middle + z2 * z2 * (1. / 355687428096000)));
}

/* Marsaglia and Tsang (2000) draw a gamma variate of shape d + 1/3 by rejection. The proposal is d (1 + y)^3, with y ~
 * N(0, 1 / (9 d)). It is accepted if log u < 3 d (log(1 + y) - y + y^2 / 2 - y^3 / 3), for a uniform u. */

/* Return d for this shape. A shape below one is first raised by one, which gamma_variates corrects at its end. */
INLINE double lane_d(double shape) { return shape + (shape < 1 ? 2. / 3 : -1. / 3); }

/* Return a normal y with the variance 1 / (9 d), by the Box-Muller method. `log_u` is the log of a uniform number, and
 * the upper half of `bits` gives the angle. */
INLINE double lane_y(double log_u, double d, uint64_t bits) {
    return sqrt(log_u / (-4.5 * d)) * lane_sine(upper_uniform(bits));
}

/* Return whether a cheap bound, without logarithms, already shows that the proposal is accepted. It usually does. */
INLINE int lane_surely_accepts(double y, double d, double u) {
    return (1 - u) * (y < 0 ? 1 + y : 1) > 0.75 * d * (y * y) * (y * y);
}

#endif

/* The loops below are cut into short passes over the arrays, since a long chain of dependent steps on one element would
 * leave the processor waiting. */

/* Replace each element of x by its logarithm. */
LOOP(void, logs)(double *x, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) x[i] = lane_log(x[i]);
}

/* Draw one standard exponential and one uniform number from each stream, and advance its counter. */
LOOP(void, exponentials_and_uniforms)(uint64_t *counters, double *exponentials, double *uniforms, ptrdiff_t n) {
    SIMD for (ptrdiff_t i = 0; i < n; i++) {
        exponentials[i] = whole_uniform(lane_scramble(counters[i] + COUNTER_STEP));
        uniforms[i] = whole_uniform(lane_scramble(counters[i] += 2 * COUNTER_STEP));
    }
    SIMD for (ptrdiff_t i = 0; i < n; i++) exponentials[i] = -lane_log(exponentials[i]);
}

/* Draw one gamma variate with rate one from each stream, and advance its counter. */
LOOP(void, gamma_variates)(uint64_t *counters, const double *shapes, double *out, ptrdiff_t n) {
    for (; n > 0; counters += BATCH, shapes += BATCH, out += BATCH, n -= BATCH) {
        ptrdiff_t m = n < BATCH ? n : BATCH, n_small = 0, n_doubtful = 0, doubtful[BATCH];
        uint64_t bits[BATCH];
        double work[BATCH];
        /* Make one proposal for every element, with its y in `work`. Where the cheap bound fails, out is -1. */
        SIMD for (ptrdiff_t i = 0; i < m; i++) {
            work[i] = whole_uniform(lane_scramble(counters[i] + COUNTER_STEP));
            bits[i] = lane_scramble(counters[i] += 2 * COUNTER_STEP);
        }
        NAME(logs)(work, m);
        SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = lane_y(work[i], lane_d(shapes[i]), bits[i]);
        SIMD for (ptrdiff_t i = 0; i < m; i++) {
            double d = lane_d(shapes[i]), y = work[i];
            out[i] = lane_surely_accepts(y, d, lower_uniform(bits[i])) ? d * (1 + y) * (1 + y) * (1 + y) : -1;
        }
        /* List the elements whose out is -1, without a branch. Each then gets the exact test, and new proposals until
         * one is accepted. */
        for (ptrdiff_t i = 0; i < m; i++) doubtful[n_doubtful] = i, n_doubtful += out[i] < 0;
        while (n_doubtful--) {
            for (ptrdiff_t i = doubtful[n_doubtful];;) {
                double d = lane_d(shapes[i]), y = work[i], u = lower_uniform(bits[i]);
                /* The first condition accepts at once if d is huge or NaN. A NaN would otherwise never be accepted. */
                if (!(d < 1e30) || lane_surely_accepts(y, d, u)
                    || (y > -1 && (log(u) < 3 * d * (log1p(y) - y + y * y / 2 - y * y * y / 3)))) {
                    out[i] = d * (1 + y) * (1 + y) * (1 + y);
                    break;
                }
                /* Propose again. Here u is reused for the uniform number from which Box-Muller makes the next y. */
                u = whole_uniform(lane_scramble(counters[i] + COUNTER_STEP));
                work[i] = lane_y(log(u), d, bits[i] = lane_scramble(counters[i] += 2 * COUNTER_STEP));
            }
        }
        /* Count the shapes below one. Every counter advances, to supply the uniform U that such a shape needs. */
        _Pragma("omp simd reduction(+:n_small)") for (ptrdiff_t i = 0; i < m; i++) {
            counters[i] += COUNTER_STEP;
            n_small += shapes[i] < 1 ? 1 : 0;
        }
        /* Where the shape a is below one, the variate just drawn has the shape a + 1. Multiplying by U^(1 / a), for a
         * uniform U, gives it the shape a. */
        if (!n_small) continue;
        SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = whole_uniform(lane_scramble(counters[i]));
        NAME(logs)(work, m);
        SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = shapes[i] < 1 ? -work[i] / shapes[i] : 0;
        SIMD for (ptrdiff_t i = 0; i < m; i++) out[i] *= lane_survival(work[i]);
    }
}

/* Set out[i] to the value at t = places[i] of the gamma bridge that seeds[i] determines, where G(1) has the shape
 * shapes[i].
 *
 * The part of the bridge that holds the place is halved until it is a leaf. If each half has the shape a, the first
 * half's share of the part's increment is Beta(a, a). That share is a function of Student's t with 2 a degrees of
 * freedom, so the polar method of Bailey (1994) gives it without rejection. Within the leaf, the sizes of the jumps
 * come from stick breaking: each jump takes a random share of what the earlier jumps have left of the leaf's increment.
 * Their positions are uniform.
 *
 * For each element, the scratch arrays describe the current part:
 *   seed           its seed
 *   inverse_shape  one over its shape
 *   place          the position wanted, as a fraction of the part. Zero means that nothing remains to be drawn.
 *   low, high      the bridge's values at its two ends
 *   unbroken       the share of a leaf's increment that no jump has taken yet
 *   reached        the share of a leaf's increment taken by those of the drawn jumps that lie at or before the place */
LOOP(void, gamma_bridges)(const uint64_t *seeds, const double *shapes, const double *places, double *out, ptrdiff_t n) {
    for (; n > 0; seeds += BATCH, shapes += BATCH, places += BATCH, out += BATCH, n -= BATCH) {
        /* m is the batch's size, rounded up to whole registers. The extra elements copy the first. */
        ptrdiff_t size = n < BATCH ? n : BATCH, m = (size + WIDTH - 1) / WIDTH * WIDTH;
        uint64_t seed[BATCH], bits[BATCH];
        double inverse_shape[BATCH], place[BATCH], high[BATCH], unbroken[BATCH], reached[BATCH], low[BATCH],
            work[BATCH];
        int64_t n_halving = 0, n_inner = 0;
        for (ptrdiff_t i = 0; i < m; i++) {
            ptrdiff_t k = i < size ? i : 0;
            seed[i] = seeds[k], inverse_shape[i] = 1 / shapes[k], place[i] = places[k];
            low[i] = 0, high[i] = unbroken[i] = 1, reached[i] = 0;
            /* With a huge shape the bridge is a straight line. */
            if (!(shapes[k] < 1e30)) low[i] = place[i], place[i] = 0;
            n_halving += shapes[k] > LEAF_SHAPE && place[i] > 0;
        }
        while (n_halving) {
            /* Draw the first half's share of each part's increment into `work`. */
            SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = upper_uniform(bits[i] = lane_scramble(seed[i]));
            NAME(logs)(work, m);
            SIMD for (ptrdiff_t i = 0; i < m; i++) work[i] = lane_expm1(-2 * inverse_shape[i] * work[i]);
            SIMD for (ptrdiff_t i = 0; i < m; i++) {
                double sine = lane_sine(lower_uniform(bits[i]));
                work[i] = (1 + sine * sqrt(work[i] / (1 + work[i] * sine * sine))) / 2;
            }
            n_halving = 0;
            /* Go on to the half that holds the place. The mask `halved` is set unless the element is finished or at a
             * leaf, and the mask `later` is set if the place is in the second half. */
            _Pragma("omp simd reduction(+:n_halving)") for (ptrdiff_t i = 0; i < m; i++) {
                double halving_place = inverse_shape[i] < 1 / LEAF_SHAPE ? place[i] : 0;
                uint64_t halved = halving_place > 0 ? ~0ULL : 0, later = halving_place >= 0.5 ? ~0ULL : 0;
                double middle = low[i] + (high[i] - low[i]) * (work[i] > 0 ? work[i] : 0);
                middle = middle < high[i] ? middle : high[i];
                low[i] = lane_choose(later, middle, low[i]), high[i] = lane_choose(halved & ~later, middle, high[i]);
                seed[i] += halved & (bits[i] + (later & OTHER_HALF));
                inverse_shape[i] += lane_choose(halved, inverse_shape[i], 0);
                place[i] += halving_place - lane_choose(later, 1, 0);
                n_halving += (inverse_shape[i] < 1 / LEAF_SHAPE ? place[i] : 0) > 0 ? 1 : 0;
            }
        }
        /* Jumps are drawn only if some place lies past the start of its leaf. Each jump takes a Beta(1, a) share of
         * `unbroken`, where a is the leaf's shape. */
        for (ptrdiff_t i = 0; i < m; i++) n_inner += place[i] > 0;
        for (int stick = 0; stick < (n_inner ? N_STICKS : 0); stick++) {
            SIMD for (ptrdiff_t i = 0; i < m; i++)
                work[i] = upper_uniform(bits[i] = lane_scramble(seed[i] += COUNTER_STEP));
            NAME(logs)(work, m);
            SIMD for (ptrdiff_t i = 0; i < m; i++) {
                double kept = unbroken[i] * lane_survival(-work[i] * inverse_shape[i]);
                reached[i] += lane_choose(lower_uniform(bits[i]) <= place[i] ? ~0ULL : 0, unbroken[i] - kept, 0);
                unbroken[i] = kept;
            }
        }
        SIMD for (ptrdiff_t i = 0; i < size; i++) {
            double share = low[i] + (high[i] - low[i]) * (reached[i] + unbroken[i] * place[i]);
            out[i] = share < high[i] ? share : high[i];
        }
    }
}
