"""Sums over many rows of weight exp(-g H), at a cost of rows plus times, not rows times times.

Rows are grouped by the octave of their risk: g = m (1 + u), with m the middle of the octave and |u| <= 1 / 3. A group's
sum is exp(-m H) times the series in (-m H)^k / k! of its moments, the sums of weight u^k. The kth term is below
3^-k / sqrt(2 pi k) of the total weight, so the sum is off by less than 1e-12 of that.
"""


cdef enum:
    N_TERMS = 24
    N_OCTAVES = 2048

cdef double VANISHED = 720  # an m H beyond which exp(-m H) is zero


cdef inline Py_ssize_t split(double risk, double* u) noexcept nogil:
    """The octave is the float's exponent, and 1.5 (1 + u) its significand."""
    cdef uint64_t bits, significand
    memcpy(&bits, &risk, 8)
    significand = bits & 0xFFFFFFFFFFFFFULL | 0x3FF0000000000000ULL
    memcpy(u, &significand, 8)
    u[0] = u[0] * (2.0 / 3) - 1
    return (bits >> 52) % N_OCTAVES


def sum_survival(const double[:, ::1] risk, const double[:, :] weights, const double[:, ::1] cumulative):
    """An array (draws, times), from risks and weights (draws, rows) and H (draws, times)."""
    cdef Py_ssize_t draw, row, octave, first, last, time, k, lane, n = cumulative.shape[1]
    cdef double[:, ::1] out = np.zeros((risk.shape[0], n)), moments = np.zeros((N_OCTAVES, N_TERMS))
    cdef double[:, ::1] work = np.zeros((2, n))
    cdef double[N_TERMS] factorials = np.cumprod(np.r_[1.0, 1:N_TERMS])
    cdef double[4] powers
    cdef double* own
    cdef double* x = &work[0, 0]
    cdef double u, middle, lowest = -VANISHED
    with nogil:
        for draw in range(risk.shape[0]):
            first, last = N_OCTAVES, 0
            for row in range(risk.shape[1]):
                octave = split(risk[draw, row], &u)
                own, first, last = &moments[octave, 0], min(first, octave), max(last, octave)
                powers[0] = weights[draw, row]
                powers[1], powers[2], powers[3] = powers[0] * u, powers[0] * (u * u), powers[0] * u * (u * u)
                for k in range(N_TERMS // 4):
                    for lane in range(4):
                        own[4 * k + lane] += powers[lane]
                        powers[lane] *= (u * u) * (u * u)
            for octave in range(first, last + 1):
                own = &moments[octave, 0]
                if own[0] == 0:
                    continue
                middle = ldexp(1.5, octave - 1023) if octave else 0
                for k in range(N_TERMS):
                    own[k] /= factorials[k]
                for time in range(n):
                    x[time] = -middle * cumulative[draw, time]
                    x[time] = x[time] if x[time] > lowest else lowest
                vector.polynomial(own, N_TERMS, x, &work[1, 0], n)
                vector.exp(x, x, n)
                vector.add_product(1, x, &work[1, 0], &out[draw, 0], n)
                memset(own, 0, N_TERMS * sizeof(double))
    return np.asarray(out)
