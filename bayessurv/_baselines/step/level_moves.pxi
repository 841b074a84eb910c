"""Moves of the levels of one step-shaped hazard, given its jump times, events and exposure.

They go one at a time, which suits strong data, and through the jumps' ratios, which suits weak data.
"""

cdef double LEVEL_SLICE_WIDTH = 2.5  # in standard deviations


cdef struct GammaKernel:
    double power, rate


cdef double log_gamma_kernel(double x, void* kernel) noexcept nogil:
    return (<GammaKernel*>kernel).power * x - (<GammaKernel*>kernel).rate * exp(x)


cdef inline GammaKernel trend_kernel(StepPath path, Py_ssize_t index) noexcept nogil:
    """With a trend, the log levels are independent with these kernels, but for their order."""
    cdef GammaKernel kernel = GammaKernel(path.events(index), path.exposure(index))
    cdef double ends = path.prior.concentration.value * ((index == path.n_pieces - 1) - (index == 0))
    if index == 0:
        kernel.power += path.prior.first_shape
        kernel.rate += path.first_rate
    if path.prior.trend < 0:
        kernel.power += ends
    else:
        kernel.power += index > 0
        kernel.rate += ends
    return kernel


# Update each level given its neighbours. Only a path without a trend makes proposals, which are counted.
cdef void move_levels(StepPath path, Acceptance acceptance) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(path.n_pieces if path.n_pieces > 1 else 0):
        if path.prior.trend:
            slice_level(path, index)
        else:
            acceptance.count(try_new_level(path, index))


cdef inline bint try_new_level(StepPath path, Py_ssize_t index) noexcept nogil:
    """Proposal: a log level x' from the density p of `match_proposal`, whatever the present x.

    Ratio: conditional(x') p(x) / (conditional(x) p(x')).
    """
    cdef Piece* old = path.pieces + index
    cdef Piece new
    cdef Segment segment = make_segment(path, index - 1, index + 1, old, old + 1)
    cdef LevelProposal proposal = match_proposal(path, &segment)
    cdef double hastings = surprisal(path, proposal, &new, True) - surprisal(path, proposal, old, False)
    if not accept(path.rng, log_conditional(path, &segment, &new) - log_conditional(path, &segment, old) + hastings):
        return False
    old.log_level, old.level = new.log_level, new.level
    return True


cdef inline void slice_level(StepPath path, Py_ssize_t index) noexcept nogil:
    """A slice move of the log level x on exp(power x - rate e^x), between its neighbours."""
    cdef Piece* piece = path.pieces + index
    cdef GammaKernel kernel = trend_kernel(path, index)
    # A first level below e^-500 would overflow the ratios of a rising path.
    cdef double before = (piece - 1).log_level if index else -500.0 * path.prior.trend
    cdef double after = piece[1].log_level if index < path.n_pieces - 1 else path.prior.trend * INFINITY
    piece.log_level = slice_move(
        path.rng, log_gamma_kernel, &kernel, piece.log_level, LEVEL_SLICE_WIDTH / sqrt(0.1 + fabs(kernel.power)),
        min(before, after), max(before, after),
    )
    piece.level = exp(piece.log_level)


# Update each jump's ratio from the last to the first, scaling all later levels with it.
cdef void move_ratios(StepPath path) noexcept nogil:
    """Gibbs: a ratio is Ga(alpha + N, alpha + E), for the events N after its jump and those expected, E, were it one.

    With a trend, a slice move on the like kernel, cut off at a ratio of one.
    """
    cdef Py_ssize_t index
    cdef Piece* piece
    cdef GammaKernel own, tail
    cdef int trend = path.prior.trend
    # `later` is the exposure from a piece on, weighted by each level relative to that piece's.
    cdef double alpha = path.prior.concentration.value, power = 0, later = 0
    cdef Factor ratio
    for index in range(path.n_pieces - 1, 0, -1):
        piece = path.pieces + index
        own = trend_kernel(path, index) if trend else GammaKernel(path.events(index), path.exposure(index))
        power += own.power
        later += own.rate
        tail = GammaKernel(power, later * (piece - 1).level)
        if trend:
            ratio = factor_of(slice_move(
                path.rng, log_gamma_kernel, &tail, piece.log_level - (piece - 1).log_level,
                LEVEL_SLICE_WIDTH / sqrt(power), 0 if trend > 0 else -INFINITY, INFINITY if trend > 0 else 0,
            ))
        else:
            ratio = gamma_factor(path.rng, alpha + tail.power, alpha + tail.rate)
        piece.log_level, piece.level = ratio.log_value, ratio.value  # until the loop below
        later *= piece.level
    for index in range(1, path.n_pieces):
        piece = path.pieces + index
        set_level(piece, piece - 1, Factor(piece.level, piece.log_level))
