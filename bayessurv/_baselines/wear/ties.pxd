# The jump s of the process at a time when n rows, with risks g and whole weights w, fail, and rows of total risk R' do
# not. With rate = c + R', its log has the concave log-density  -sigma log s - rate s + sum of w log(1 - exp(-g s)).

from numpy.random cimport bitgen_t


cdef struct Tie:
    const double* risk
    const double* weights
    Py_ssize_t n
    double rate, sigma
    double* work  # room for n numbers
    double n_events, total_risk


cdef inline Tie make_tie(
    const double* risk, const double* weights, Py_ssize_t n, double rate, double sigma, double* work
) noexcept nogil:
    """For n >= 1 positive risks and a positive rate."""
    cdef Py_ssize_t row
    cdef Tie tie = Tie(risk, weights, n, rate, sigma, work, 0, 0)
    for row in range(n):
        tie.n_events += weights[row]
        tie.total_risk += weights[row] * risk[row]
    return tie


# An exact draw of s
cdef double draw_jump(bitgen_t* rng, Tie tie) noexcept nogil

# The log of that density's integral times rate^-sigma / Gamma(1 - sigma), to about ten digits
cdef double log_integral(Tie tie) noexcept nogil

# For rejection sampling of a proposal s ~ Ga(events - sigma, rate): the events' product of (1 - exp(-g s)) / (g s).
# That is at least exp(-G s / 2).
cdef double chance_to_keep(const Tie* tie, double jump) noexcept nogil
