"""A power series for the weighted sum of many rows' survival under proportional hazards.

The sum is that of w exp(-g H) over the rows, where w is a row's weight, g its relative risk, and H the baseline
cumulative hazard at some time. The series' cost grows with the number of rows plus the number of times, where a direct
sum's grows with their product.

Rows are grouped by the *octave* of their risk, which is the range from one power of two to the next. Write
g = m (1 + u), where m is the middle of the octave, so that |u| <= 1 / 3. The octave's kth *moment* M_k is the sum of
w u^k over its rows, and those rows add

    exp(-m H) * (the sum over k of M_k (-m H)^k / k!).

Once multiplied by exp(-m H), the kth term of the series is smaller in size than W 3^-k / sqrt(2 pi k), where W is the
total weight. So the truncated series errs by less than 1e-12 W. The `vector` functions are described in
_numerics/vector.pxd.
"""


cdef enum:
    # The series is truncated after this many terms. The loop over the moments needs a multiple of four.
    SERIES_LENGTH = 24
    # There is one octave for each value of a double's 11 exponent bits.
    N_OCTAVES = 2048

# Beyond this value of m H, `vector.exp` gives zero for exp(-m H). So m H is capped here, and its powers stay finite.
cdef double CUMULATIVE_HAZARD_CAP = 720


cdef inline Py_ssize_t octave_of(double risk, double* u) noexcept nogil:
    """Return the index of the octave of a relative risk g, and set u[0] to g / m - 1, for the octave's middle m.

    The index is the double's biased exponent, and the double's significand equals 1.5 (1 + u).
    """
    cdef uint64_t bits, significand
    memcpy(&bits, &risk, 8)
    # Keep the 52 bits of the fraction, and give them the exponent of 1.0, which makes a number in [1, 2).
    significand = bits & 0xFFFFFFFFFFFFFULL | 0x3FF0000000000000ULL
    memcpy(u, &significand, 8)
    u[0] = u[0] * (2.0 / 3) - 1
    return (bits >> 52) % N_OCTAVES


def sum_survival(const double[:, ::1] risk, const double[:, :] weights, const double[:, ::1] cumulative):
    """Return the weighted sum of the rows' survival in each posterior draw, as an array (draws, times).

    `risk` and `weights` are arrays (draws, rows), and `cumulative` has H as an array (draws, times).
    """
    cdef Py_ssize_t draw, row, octave, first, last, time, k, lane, n = cumulative.shape[1]
    cdef double[:, ::1] out = np.zeros((risk.shape[0], n)), moments = np.zeros((N_OCTAVES, SERIES_LENGTH))
    cdef double[:, ::1] work = np.zeros((2, n))
    cdef double[SERIES_LENGTH] factorials = np.cumprod(np.r_[1.0, 1:SERIES_LENGTH])
    cdef double[4] powers
    cdef double* octave_moments
    cdef double* x = &work[0, 0]
    cdef double u, middle, lowest = -CUMULATIVE_HAZARD_CAP
    with nogil:
        for draw in range(risk.shape[0]):
            # Add up the moments, and note the first and the last octave that has a row.
            first, last = N_OCTAVES, 0
            for row in range(risk.shape[1]):
                octave = octave_of(risk[draw, row], &u)
                octave_moments = &moments[octave, 0]
                first, last = min(first, octave), max(last, octave)
                # `powers` has w u^k for four consecutive k, and each pass of the loop multiplies all four by u^4.
                powers[0] = weights[draw, row]
                powers[1], powers[2], powers[3] = powers[0] * u, powers[0] * (u * u), powers[0] * u * (u * u)
                for k in range(SERIES_LENGTH // 4):
                    for lane in range(4):
                        octave_moments[4 * k + lane] += powers[lane]
                        powers[lane] *= (u * u) * (u * u)
            for octave in range(first, last + 1):
                octave_moments = &moments[octave, 0]
                if octave_moments[0] == 0:
                    continue
                # The exponent's bias is 1023. Octave zero holds zero and the subnormal risks, which count as zero.
                middle = ldexp(1.5, octave - 1023) if octave else 0
                for k in range(SERIES_LENGTH):
                    octave_moments[k] /= factorials[k]
                for time in range(n):
                    x[time] = -middle * cumulative[draw, time]
                    x[time] = x[time] if x[time] > lowest else lowest
                # With x = -m H, add exp(x) times the series in x to the result.
                vector.polynomial(octave_moments, SERIES_LENGTH, x, &work[1, 0], n)
                vector.exp(x, x, n)
                vector.add_product(1, x, &work[1, 0], &out[draw, 0], n)
                # Clear the moments for the next draw.
                memset(octave_moments, 0, SERIES_LENGTH * sizeof(double))
    return np.asarray(out)
