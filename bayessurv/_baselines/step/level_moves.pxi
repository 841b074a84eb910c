"""Moves of the levels of one step-shaped hazard, the path, given its jump times.

A piece is the time between two jumps, and its level is the hazard's value there. Its exposure is its time at risk,
summed over the rows with their weights and relative risks. Levels move one at a time, which suits data with many
events, and through the ratios of consecutive levels, which suits data with few.

Without a trend, a jump multiplies the level by Ga(alpha, alpha). Under trend 1 it adds Exp(nu) to the level, and under
trend -1 it subtracts Exp(nu) from the log level. The prior's `concentration` is alpha or nu, whichever applies.
"""

# The slice sampler's first width is about this many standard deviations of the conditional.
cdef double LEVEL_SLICE_WIDTH = 2.5


# A kernel: the unnormalised density exp(power x - rate e^x) of a log level or a log ratio x.
cdef struct GammaKernel:
    double power, rate


cdef double log_gamma_kernel(double x, void* kernel) noexcept nogil:
    """Return the log density at x of the `GammaKernel` that `kernel` points to."""
    return (<GammaKernel*>kernel).power * x - (<GammaKernel*>kernel).rate * exp(x)


cdef inline GammaKernel trend_kernel(StepPath path, Py_ssize_t index) noexcept nogil:
    """Return the factor of the posterior that belongs to the log level of piece `index`, under a trend.

    The posterior of the log levels is the product of these kernels, restricted to levels in the trend's order.
    """
    cdef GammaKernel kernel = GammaKernel(path.events(index), path.exposure(index))
    # The jumps' log priors are proportional to differences of consecutive levels (or log levels), so their sum
    # telescopes. The coefficient that remains is nu for the last piece, -nu for the first, and 0 between.
    cdef double end_term = path.prior.concentration.value * ((index == path.n_pieces - 1) - (index == 0))
    if index == 0:
        kernel.power += path.prior.first_shape
        kernel.rate += path.first_rate
    if path.prior.trend < 0:
        kernel.power += end_term
    else:
        # The prior of a rise is a density of the level, so the density of the log level gains the Jacobian e^x.
        if index > 0:
            kernel.power += 1
        kernel.rate += end_term
    return kernel


cdef void move_levels(StepPath path, Acceptance acceptance) noexcept nogil:
    """Move each level given its neighbours. A path without jumps is left as it is.

    Under a trend these are slice moves. Otherwise they are Metropolis moves, which `acceptance` counts.
    """
    cdef Py_ssize_t index
    if path.n_pieces <= 1:
        return
    for index in range(path.n_pieces):
        if path.prior.trend:
            slice_level(path, index)
        else:
            acceptance.count(try_new_level(path, index))


cdef inline bint try_new_level(StepPath path, Py_ssize_t index) noexcept nogil:
    """Try to replace the log level x of piece `index`, and return whether that was accepted.

    Proposal: x' ~ p, independently of x, where p approximates the full conditional (see level_conditional.pxd).
    Ratio: conditional(x') p(x) / (conditional(x) p(x')).
    """
    cdef Piece* old = path.pieces + index
    cdef Piece new
    cdef Segment segment = make_segment(path, index - 1, index + 1, old, old + 1)
    cdef LevelProposal proposal = proposal_near_conditional(path, &segment)
    # `draw_or_score_level` is -log p up to a constant. Its first call also draws x' into `new`.
    cdef double hastings = (
        draw_or_score_level(path, proposal, &new, True) - draw_or_score_level(path, proposal, old, False)
    )
    if not accept(path.rng, log_conditional(path, &segment, &new) - log_conditional(path, &segment, old) + hastings):
        return False
    old.log_level, old.level = new.log_level, new.level
    return True


cdef inline void slice_level(StepPath path, Py_ssize_t index) noexcept nogil:
    """Move the log level of piece `index` under a trend, by slice sampling between its neighbours' log levels."""
    cdef Piece* piece = path.pieces + index
    cdef GammaKernel kernel = trend_kernel(path, index)
    # A first level below e^-500 would overflow the ratios of a rising path, so that is the lower bound. Under a falling
    # trend the first level is at most e^500.
    cdef double before = (piece - 1).log_level if index else -500.0 * path.prior.trend
    cdef double after = piece[1].log_level if index < path.n_pieces - 1 else path.prior.trend * INFINITY
    # The standard deviation is about 1 / sqrt(power). The 0.1 keeps the width finite when the power is zero.
    piece.log_level = slice_move(
        path.rng, log_gamma_kernel, &kernel, piece.log_level, LEVEL_SLICE_WIDTH / sqrt(0.1 + fabs(kernel.power)),
        min(before, after), max(before, after),
    )
    piece.level = exp(piece.log_level)


cdef void move_ratios(StepPath path) noexcept nogil:
    """Move the ratio of the levels at each jump, from the last jump to the first. All later levels scale with it.

    Without a trend, the ratio is drawn from its full conditional Ga(alpha + N, alpha + E). N is the number of events
    after the jump, and E is the number that would be expected there if the ratio were one.

    Under a trend, the log ratio makes a slice move on the side of zero that the trend allows. Its conditional density
    is the product of the kernels (`trend_kernel`) of all pieces after the jump.
    """
    cdef Py_ssize_t index
    cdef Piece* piece
    cdef GammaKernel piece_kernel, tail
    cdef int trend = path.prior.trend
    cdef double alpha = path.prior.concentration.value
    # The sums of the kernels' powers and rates, from piece `index` on. In the sum, each piece's rate is multiplied by
    # the ratio of its level to the level of piece `index`.
    cdef double tail_power = 0, tail_rate = 0
    cdef Factor ratio
    for index in range(path.n_pieces - 1, 0, -1):
        piece = path.pieces + index
        piece_kernel = trend_kernel(path, index) if trend else GammaKernel(path.events(index), path.exposure(index))
        tail_power += piece_kernel.power
        tail_rate += piece_kernel.rate
        tail = GammaKernel(tail_power, tail_rate * (piece - 1).level)
        if trend:
            ratio = factor_from_log(slice_move(
                path.rng, log_gamma_kernel, &tail, piece.log_level - (piece - 1).log_level,
                LEVEL_SLICE_WIDTH / sqrt(tail_power), 0 if trend > 0 else -INFINITY, INFINITY if trend > 0 else 0,
            ))
        else:
            ratio = gamma_factor(path.rng, alpha + tail.power, alpha + tail.rate)
        # The piece holds its ratio in place of its level, until the loop below turns the ratios back into levels.
        piece.log_level, piece.level = ratio.log_value, ratio.value
        tail_rate *= piece.level
    for index in range(1, path.n_pieces):
        piece = path.pieces + index
        set_level(piece, piece - 1, Factor(piece.level, piece.log_level))
