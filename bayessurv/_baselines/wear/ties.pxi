"""The jump s of the process at a time when n rows, with risks g and whole weights w, fail, and rows of total risk R' do
not. With rate = c + R', its log has the concave log-density  -sigma log s - rate s + sum of w log(1 - exp(-g s)).
"""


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


cdef inline double log_density(const Tie* tie, double log_jump) noexcept nogil:
    cdef double jump = exp(log_jump)
    return vector.sum_log_failure(tie.risk, tie.weights, jump, tie.work, tie.n) - tie.rate * jump - tie.sigma * log_jump


cdef inline double near_mode(const Tie* tie) noexcept nogil:
    """The mode of log s if the risks were equal and sigma zero, with a rough allowance for sigma."""
    cdef double jump = (tie.n_events - max(tie.sigma, 0)) * log1p(tie.total_risk / tie.rate) / tie.total_risk
    return log(jump - min(tie.sigma, 0) / tie.rate)


# An exact draw of s
cdef double draw_jump(bitgen_t* rng, Tie tie) noexcept nogil:
    if tie.n_events == 1:
        return draw_lone_jump(rng, &tie)
    if (tie.n_events - tie.sigma) * tie.total_risk < 3 * tie.rate:
        return draw_small_jump(rng, &tie)
    return exp(draw_under_envelope(rng, &tie))


cdef inline double draw_lone_jump(bitgen_t* rng, const Tie* tie) noexcept nogil:
    """Ga(1 - sigma, x), with x^sigma uniform between its values at rate and at rate + g; or log x, if sigma is zero."""
    cdef double place, jump
    if tie.sigma == 0:
        jump = exponential(rng) / tie.rate
        return jump * exp(-uniform(rng) * log1p(tie.total_risk / tie.rate))
    place = uniform(rng) * laplace_exponent(tie.total_risk / tie.rate, tie.sigma)
    return gamma(rng, 1 - tie.sigma) / tie.rate * exp(-log1p(tie.sigma * place) / tie.sigma)


# For rejection sampling of a proposal s ~ Ga(events - sigma, rate): the events' product of (1 - exp(-g s)) / (g s).
# That is at least exp(-G s / 2).
cdef double chance_to_keep(const Tie* tie, double jump) noexcept nogil:
    cdef Py_ssize_t row
    cdef double wear, chance = 1
    for row in range(tie.n):
        wear = tie.risk[row] * jump
        if wear > 0:
            chance *= (-expm1(-wear) / wear) ** tie.weights[row]
    return chance


cdef double draw_small_jump(bitgen_t* rng, const Tie* tie) noexcept nogil:
    cdef double jump, level
    while True:
        jump = gamma(rng, tie.n_events - tie.sigma) / tie.rate
        level = exponential(rng)
        if level > tie.total_risk * jump / 2 or chance_to_keep(tie, jump) > exp(-level):
            return jump


cdef double draw_under_envelope(bitgen_t* rng, const Tie* tie) noexcept nogil:
    """Rejection from a flat top about the mode and two exponential tails, which concavity puts above."""
    cdef Py_ssize_t row, side
    cdef double mode = near_mode(tie), peak, slope, curvature, jump, most_step = 1, last_slope = 0
    for attempt in range(60):  # Newton's method
        peak, jump = log_density(tie, mode), exp(mode)
        curvature = -tie.rate * jump
        slope = curvature - tie.sigma
        for row in range(tie.n):
            slope += tie.work[row]
            curvature += tie.work[row] * (1 - tie.risk[row] * jump - tie.work[row] / tie.weights[row])
        if fabs(slope) < 0.02 * sqrt(fabs(curvature)) + 1e-4 or attempt == 59:
            break
        most_step *= 0.5 if slope * last_slope < 0 else 1.3
        mode += min(max(-slope / curvature, -most_step), most_step)
        last_slope = slope
    if not isfinite(peak + slope):
        return mode
    cdef double[2] width, drop, mass
    for side in range(2):
        width[side] = min(1.3 / sqrt(fabs(curvature)), 1)
        drop[side] = peak - log_density(tie, mode + (2 * side - 1) * width[side])
        while drop[side] < 0.5:
            width[side] *= 1.5
            drop[side] = peak - log_density(tie, mode + (2 * side - 1) * width[side])
        mass[side] = exp(-drop[side]) * width[side] / drop[side]
    cdef double top = fabs(slope) * max(width[0], width[1]), flat = exp(top) * (width[0] + width[1])
    cdef double place, log_jump, above, beyond
    for _ in range(100_000):  # a bound only against risks that overflowed: most tries succeed
        place = uniform(rng) * (flat + mass[0] + mass[1])
        if place < flat:
            log_jump, above = mode - width[0] + place / flat * (width[0] + width[1]), top
        else:
            side, beyond = place > flat + mass[0], exponential(rng)
            log_jump = mode + (2 * side - 1) * width[side] * (1 + beyond / drop[side])
            above = -drop[side] - beyond
        if log_density(tie, log_jump) - peak - above > -exponential(rng):
            return log_jump
    return mode


# The log of that density's integral times rate^-sigma / Gamma(1 - sigma), to about ten digits
cdef double log_integral(Tie tie) noexcept nogil:
    """By the trapezoid rule in log s, whose error falls exponentially with the step for so smooth a function."""
    if tie.n_events == 1:
        return log(laplace_exponent(tie.total_risk / tie.rate, tie.sigma))
    cdef double start = near_mode(&tie), step = 0.42 / sqrt(tie.n_events - min(tie.sigma, 0))
    cdef double top = log_density(&tie, start), total = 1, value
    cdef Py_ssize_t side, node
    if not isfinite(top):
        return top
    for side in range(-1, 2, 2):
        node, value = 0, top
        while value > top - 28:
            node += side
            value = log_density(&tie, start + node * step)
            if value > top:
                total, top = total * exp(top - value), value
            total += exp(value - top)
    return top + log(total * step) - tie.sigma * log(tie.rate) - log_gamma_function(1 - tie.sigma)
