"""The size of a generalised gamma process's jump at an event time: exact draws, and the normalising integral.

The process is the baseline cumulative hazard, and has the precision c and the index sigma, which is zero for the
ordinary gamma process. At the event time, some rows with relative risks g and whole weights w fail, and rows of total
risk R' survive. That is called a tie here, even if only one subject fails. With rate = c + R', the log of the jump s
has the concave log density

    -sigma log s - rate s + the sum of w log(1 - exp(-g s)),

up to a constant. A row's weight is its number of subjects, and G stands for the sum of w g over the rows that fail.
`laplace_exponent(x, sigma)` is ((1 + x)^sigma - 1) / sigma, or log(1 + x) if sigma is zero.
"""


cdef struct Tie:
    # The n rows that fail at one time, with all else on which the density of the jump depends.
    const double* risk
    const double* weights
    Py_ssize_t n
    double rate, sigma
    double* work  # work space for n numbers, which `draw_jump` does not need for a single event
    double n_events  # the sum of the weights
    double total_risk  # G


cdef inline Tie make_tie(
    const double* risk, const double* weights, Py_ssize_t n, double rate, double sigma, double* work
) noexcept nogil:
    """Return the `Tie` of n >= 1 rows, with its totals filled in. The risks and the rate must be positive."""
    cdef Py_ssize_t row
    cdef Tie tie = Tie(risk, weights, n, rate, sigma, work, 0, 0)
    for row in range(n):
        tie.n_events += weights[row]
        tie.total_risk += weights[row] * risk[row]
    return tie


cdef inline double tie_log_density(const Tie* tie, double log_jump) noexcept nogil:
    """Return the unnormalised log density of log s, exactly as the top of this file writes it.

    `tie.work` receives the derivative in log s of each row's term w log(1 - exp(-g s)).
    """
    cdef double jump = exp(log_jump)
    return vector.sum_log_failure(tie.risk, tie.weights, jump, tie.work, tie.n) - tie.rate * jump - tie.sigma * log_jump


cdef inline double approximate_mode(const Tie* tie) noexcept nogil:
    """Return the mode that log s would have with equal risks and sigma zero, with a rough allowance for sigma."""
    cdef double jump = (tie.n_events - max(tie.sigma, 0)) * log1p(tie.total_risk / tie.rate) / tie.total_risk
    return log(jump - min(tie.sigma, 0) / tie.rate)


cdef double draw_jump(bitgen_t* rng, Tie tie) noexcept nogil:
    """Return an exact draw of s, by the method that suits the tie."""
    if tie.n_events == 1:
        return draw_lone_jump(rng, &tie)
    # `draw_small_jump` proposes s from a gamma distribution. It accepts often enough if G times that distribution's
    # mean is below 3.
    if (tie.n_events - tie.sigma) * tie.total_risk < 3 * tie.rate:
        return draw_small_jump(rng, &tie)
    return exp(draw_log_jump_under_envelope(rng, &tie))


cdef inline double draw_lone_jump(bitgen_t* rng, const Tie* tie) noexcept nogil:
    """Draw s for a single event from Ga(1 - sigma, x), where the rate parameter x is itself random.

    x^sigma is uniform between its values at x = rate and at x = rate + g. If sigma is zero, log x is uniform instead.
    """
    cdef double position, jump
    if tie.sigma == 0:
        jump = exponential(rng) / tie.rate
        return jump * exp(-uniform(rng) * log1p(tie.total_risk / tie.rate))
    position = uniform(rng) * laplace_exponent(tie.total_risk / tie.rate, tie.sigma)
    return gamma(rng, 1 - tie.sigma) / tie.rate * exp(-log1p(tie.sigma * position) / tie.sigma)


cdef double chance_to_keep(const Tie* tie, double jump) noexcept nogil:
    """Return the chance with which rejection sampling accepts a proposal s ~ Ga(n_events - sigma, rate).

    The chance is the product of (1 - exp(-g s)) / (g s) over the events, which is at least exp(-G s / 2).
    """
    cdef Py_ssize_t row
    cdef double hazard, chance = 1
    for row in range(tie.n):
        hazard = tie.risk[row] * jump
        if hazard > 0:
            chance *= (-expm1(-hazard) / hazard) ** tie.weights[row]
    return chance


cdef double draw_small_jump(bitgen_t* rng, const Tie* tie) noexcept nogil:
    """Draw s by rejection from Ga(n_events - sigma, rate), which is efficient if G s is usually small."""
    cdef double jump, threshold
    while True:
        jump = gamma(rng, tie.n_events - tie.sigma) / tie.rate
        threshold = exponential(rng)
        # The lower bound exp(-G s / 2) often accepts the proposal, and spares computing the chance itself.
        if threshold > tie.total_risk * jump / 2 or chance_to_keep(tie, jump) > exp(-threshold):
            return jump


cdef double draw_log_jump_under_envelope(bitgen_t* rng, const Tie* tie) noexcept nogil:
    """Draw log s by rejection, from an envelope with a flat top about the mode and two exponential tails.

    The envelope lies above the density because the log density is concave.
    """
    cdef Py_ssize_t row, side
    cdef double mode = approximate_mode(tie), peak, slope, curvature, jump, largest_step = 1, last_slope = 0
    # Newton's method finds the mode to about 0.02 standard deviations. `largest_step` is halved after a step that
    # overshoots the mode, and grows otherwise.
    for attempt in range(60):
        peak, jump = tie_log_density(tie, mode), exp(mode)
        curvature = -tie.rate * jump
        slope = curvature - tie.sigma
        for row in range(tie.n):
            slope += tie.work[row]
            curvature += tie.work[row] * (1 - tie.risk[row] * jump - tie.work[row] / tie.weights[row])
        if fabs(slope) < 0.02 * sqrt(fabs(curvature)) + 1e-4 or attempt == 59:
            break
        largest_step *= 0.5 if slope * last_slope < 0 else 1.3
        mode += min(max(-slope / curvature, -largest_step), largest_step)
        last_slope = slope
    if not isfinite(peak + slope):
        return mode
    # Side 0 is left of the mode, and side 1 is right of it. The flat top reaches `width` from the mode. The width
    # starts at 1.3 standard deviations, or at one unit of log s if that is less. It grows until the log density at that
    # distance is at least 0.5 below `peak`. Farther out, the log envelope follows the straight line from the mode
    # through that point of the log density. Heights and masses are relative to `peak`.
    cdef double[2] width, drop, tail_mass
    for side in range(2):
        width[side] = min(1.3 / sqrt(fabs(curvature)), 1)
        drop[side] = peak - tie_log_density(tie, mode + (2 * side - 1) * width[side])
        while drop[side] < 0.5:
            width[side] *= 1.5
            drop[side] = peak - tie_log_density(tie, mode + (2 * side - 1) * width[side])
        tail_mass[side] = exp(-drop[side]) * width[side] / drop[side]
    # The mode is approximate, so the top is raised by as much as the tangent there can rise over the flat part.
    cdef double top = fabs(slope) * max(width[0], width[1])
    cdef double flat_mass = exp(top) * (width[0] + width[1])
    cdef double position, log_jump, log_envelope, tail_distance
    # Most tries succeed. The limit on their number only guards against risks that overflowed.
    for _ in range(100_000):
        position = uniform(rng) * (flat_mass + tail_mass[0] + tail_mass[1])
        if position < flat_mass:
            log_jump = mode - width[0] + position / flat_mass * (width[0] + width[1])
            log_envelope = top
        else:
            side = position > flat_mass + tail_mass[0]
            tail_distance = exponential(rng)
            log_jump = mode + (2 * side - 1) * width[side] * (1 + tail_distance / drop[side])
            log_envelope = -drop[side] - tail_distance
        if tie_log_density(tie, log_jump) - peak - log_envelope > -exponential(rng):
            return log_jump
    return mode


cdef double log_integral(Tie tie) noexcept nogil:
    """Return the log of the integral of exp(`tie_log_density`) over log s, times rate^-sigma / Gamma(1 - sigma).

    The likelihood needs this integral when the jump is integrated out. A single event has a closed form. Otherwise the
    trapezoid rule in log s gives about ten digits, since for so smooth a function its error falls exponentially as the
    step shrinks.
    """
    if tie.n_events == 1:
        return log(laplace_exponent(tie.total_risk / tie.rate, tie.sigma))
    cdef double start = approximate_mode(&tie), step = 0.42 / sqrt(tie.n_events - min(tie.sigma, 0))
    cdef double top = tie_log_density(&tie, start), total = 1, value
    cdef Py_ssize_t side, node
    if not isfinite(top):
        return top
    # Add nodes on each side until the log density is 28 below `top`, the highest value so far. `total` is the sum of
    # the densities divided by exp(top).
    for side in range(-1, 2, 2):
        node, value = 0, top
        while value > top - 28:
            node += side
            value = tie_log_density(&tie, start + node * step)
            if value > top:
                total, top = total * exp(top - value), value
            total += exp(value - top)
    return top + log(total * step) - tie.sigma * log(tie.rate) - log_gamma_function(1 - tie.sigma)
