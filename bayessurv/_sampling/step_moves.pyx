"""The moves of one step-shaped hazard given its events and exposure.

Local moves change one level and suit strong data. Tail moves scale all levels after a jump and suit weak.
"""

from libc.math cimport INFINITY, exp, fabs, log, log1p, sqrt

from .random cimport accept, exponential, log_gamma, normal, pick, slice_move, uniform
from .step_prior cimport Piece, log_gamma_function


cdef struct Gap:
    # A stretch of time in want of a level. A neighbour is NULL at an end of the path.
    const Piece* before
    const Piece* after
    double events, exposure


cdef struct GammaKernel:
    double power, rate


cdef double log_gamma_kernel(double x, void* kernel) noexcept nogil:
    return (<GammaKernel*>kernel).power * x - (<GammaKernel*>kernel).rate * exp(x)


cdef inline double log_link(StepPath path, const Piece* before, const Piece* after) noexcept nogil:
    if after == NULL:
        return 0
    if before == NULL:
        return path.prior.first_shape * after.log_level - path.first_rate * after.level
    return path.prior.log_step(before, after)


cdef inline double log_fit(const Gap* gap, const Piece* piece) noexcept nogil:
    return gap.events * piece.log_level - gap.exposure * piece.level


cdef inline double log_conditional(StepPath path, const Gap* gap, const Piece* piece) noexcept nogil:
    return log_link(path, gap.before, piece) + log_link(path, piece, gap.after) + log_fit(gap, piece)


cdef inline void match_logistic(StepPath path, const Gap* gap, double* centre, double* width) noexcept nogil:
    """Without a trend, x = log level - origin has the density exp(power x - rate e^x - inverse e^-x)."""
    cdef double alpha = path.prior.calm.value, power = gap.events, rate, inverse = 0, origin
    if gap.before == NULL:
        origin, inverse = gap.after.log_level, alpha
        power += path.prior.first_shape - alpha
        rate = (gap.exposure + path.first_rate) * gap.after.level
    else:
        origin, rate = gap.before.log_level, gap.exposure * gap.before.level + alpha
        if gap.after == NULL:
            power += alpha
        elif gap.before.level > 1e-200:
            inverse = alpha * gap.after.level / gap.before.level
        else:
            inverse = alpha * exp(gap.after.log_level - origin)
    cdef double curvature = sqrt(power * power + 4 * rate * inverse)
    cdef double mode = (power + curvature) / (2 * rate) if power > 0 else 2 * inverse / (curvature - power)
    centre[0], width[0] = origin + log(mode), min(0.6 / sqrt(curvature), 4)


cdef inline double logistic_proposal(
    StepPath path, double centre, double width, Piece* piece, bint draw
) noexcept nogil:
    """One over the density of the piece's log level, which is first drawn if `draw`."""
    cdef double share, odds
    if draw:
        share = uniform(path.rng)
        piece.log_level = centre + width * log(share / (1 - share))
        piece.level = exp(piece.log_level)
        return width / (share * (1 - share))
    odds = exp(-fabs(piece.log_level - centre) / width)
    return width * (1 + odds) * (1 + odds) / odds


cdef double propose_level(StepPath path, const Gap* gap, Piece* piece, bint draw) noexcept nogil:
    """One over the density with which the piece's log level is proposed; it is first drawn if `draw`."""
    cdef double centre, width
    cdef int trend = path.prior.trend
    if trend == 0:
        match_logistic(path, gap, &centre, &width)
        return logistic_proposal(path, centre, width, piece, draw)
    if gap.before != NULL and gap.after != NULL:
        width = gap.after.log_level - gap.before.log_level
        if draw:
            piece.log_level = gap.before.log_level + width * uniform(path.rng)
            piece.level = exp(piece.log_level)
        return fabs(width)
    cdef const Piece* neighbour = gap.after if gap.before == NULL else gap.before
    width = 1 / path.prior.calm.value if trend < 0 else log1p(1 / (path.prior.calm.value * neighbour.level))
    if draw:
        piece.log_level = neighbour.log_level + width * exponential(path.rng) * (
            -trend if gap.before == NULL else trend
        )
        piece.level = exp(piece.log_level)
    return width * exp(fabs(piece.log_level - neighbour.log_level) / width)


cdef inline double split_odds(
    StepPath path, const Gap* gap, const Piece* old, Piece* new, bint birth, double jump_odds
) noexcept nogil:
    """The log Metropolis ratio for the gap having a level of its own in place of the old neighbour's."""
    cdef double reach = propose_level(path, gap, new, birth)
    return (
        log_conditional(path, gap, new) - log_link(path, gap.before, gap.after) - log_fit(gap, old)
        + log(reach * jump_odds)
    )


cdef inline double draw_jump(StepPath path, Piece* new) noexcept nogil:
    """Place a new jump. Returns the prior and proposal odds of the path with it against the path without."""
    cdef double spacing
    path.locate(new, path.prior.birth_times.draw(path.rng, &spacing))
    return path.prior.intensity(new.start, path.prior.n_jumps) * spacing / path.n_pieces


cdef inline double odds_of_jump(StepPath path, Py_ssize_t index) noexcept nogil:
    """The same odds for a jump that is there."""
    cdef double time = path.pieces[index].start
    return (
        path.prior.intensity(time, path.prior.n_jumps - 1) * path.prior.birth_times.spacing(time)
        / (path.n_pieces - 1)
    )


cdef inline Gap make_gap(
    StepPath path, Py_ssize_t before, Py_ssize_t after, const Piece* start, const Piece* end
) noexcept nogil:
    cdef Gap gap
    gap.before = path.pieces + before if before >= 0 else NULL
    gap.after = path.pieces + after if after < path.n_pieces else NULL
    gap.events = end.events_before - start.events_before
    gap.exposure = max(start.remaining - end.remaining, 0)
    return gap


cdef int split(StepPath path, bint left) except -1 nogil:
    """Add a jump, and give the left or the right part of the piece that it cuts a new level."""
    cdef Piece new
    cdef double jump_odds = draw_jump(path, &new)
    cdef Py_ssize_t index = path.piece_at(new.start)
    cdef Piece* old = path.pieces + index
    cdef Gap gap
    if not old.start < new.start < old[1].start:
        return 0
    if left:
        gap = make_gap(path, index - 1, index, old, &new)
    else:
        gap = make_gap(path, index, index + 1, &new, old + 1)
    if accept(path.rng, split_odds(path, &gap, old, &new, True, jump_odds)):
        if left:
            old.log_level, new.log_level = new.log_level, old.log_level
            old.level, new.level = new.level, old.level
        path.insert(index + 1, new)
    return 0


cdef void merge(StepPath path, Py_ssize_t index, bint left) noexcept nogil:
    """Undo `split`: the piece to the left or right of the jump takes the other's level."""
    cdef Py_ssize_t lost = index - 1 if left else index
    cdef Piece* kept = path.pieces + (index if left else index - 1)
    cdef Gap gap = make_gap(path, lost - 1, lost + 1, path.pieces + lost, path.pieces + lost + 1)
    if accept(path.rng, -split_odds(path, &gap, kept, path.pieces + lost, False, odds_of_jump(path, index))):
        path.pieces[index - 1].log_level, path.pieces[index - 1].level = kept.log_level, kept.level
        path.remove(index)


cdef inline double tail_odds(StepPath path, double events, double expected, double jump_odds) noexcept nogil:
    """The log Metropolis ratio for a jump whose Ga(alpha, alpha) ratio is integrated out."""
    cdef double alpha = path.prior.calm.value
    return (
        path.prior.log_normaliser + log_gamma_function(alpha + events)
        - (alpha + events) * log(alpha + expected) + expected + log(jump_odds)
    )


cdef int split_tail(StepPath path) except -1 nogil:
    cdef Piece new
    cdef double jump_odds = draw_jump(path, &new)
    cdef Py_ssize_t index = path.piece_at(new.start)
    cdef Piece* old = path.pieces + index
    if not old.start < new.start < old[1].start:
        return 0
    cdef double alpha = path.prior.calm.value, events = path.n_events - new.events_before
    cdef double expected = old.level * max(new.remaining - old[1].remaining, 0)
    expected += path.expected_from(index + 1, 0)
    if accept(path.rng, tail_odds(path, events, expected, jump_odds)):
        new.log_level, new.level = old.log_level, old.level
        path.insert(index + 1, new)
        path.scale_from(index + 1, log_gamma(path.rng, alpha + events) - log(alpha + expected))
    return 0


cdef void merge_tail(StepPath path, Py_ssize_t index) noexcept nogil:
    cdef double undo = path.pieces[index - 1].log_level - path.pieces[index].log_level
    cdef double events = path.n_events - path.pieces[index].events_before
    if accept(path.rng, -tail_odds(path, events, path.expected_from(index, undo), odds_of_jump(path, index))):
        path.remove(index)
        path.scale_from(index, undo)


cdef void shift(StepPath path, Py_ssize_t index) noexcept nogil:
    """Move a jump between its neighbours, by a step of random scale so that sharp changes move too."""
    cdef Piece* old = path.pieces + index
    cdef Piece new = old[0]
    cdef double reach = uniform(path.rng)
    cdef double start = old.start + (old[1].start - (old - 1).start) * reach * reach * reach * normal(path.rng)
    if not (old - 1).start < start < old[1].start:
        return
    path.locate(&new, start)
    if accept(
        path.rng,
        (new.events_before - old.events_before) * ((old - 1).log_level - old.log_level)
        - (old.remaining - new.remaining) * ((old - 1).level - old.level)
        - path.prior.decay * (new.start - old.start),
    ):
        old[0] = new


cdef enum:
    SPLIT_LEFT, SPLIT_RIGHT, MERGE_LEFT, MERGE_RIGHT, SHIFT, SHIFT_AGAIN, SPLIT_TAIL, MERGE_TAIL, N_KINDS


cdef int move_jumps(StepPath path, Py_ssize_t n_moves) except -1 nogil:
    """Births, deaths and shifts at random. For the chain to be valid, n_moves must not depend on the path."""
    cdef Py_ssize_t kind, index
    for _ in range(n_moves):
        kind = pick(path.rng, SPLIT_TAIL if path.prior.trend else N_KINDS)  # a trend's ratio is not gamma
        if kind == SPLIT_LEFT or kind == SPLIT_RIGHT:
            split(path, kind == SPLIT_LEFT)
        elif kind == SPLIT_TAIL:
            split_tail(path)
        elif path.n_pieces > 1:
            index = 1 + pick(path.rng, path.n_pieces - 1)
            if kind == MERGE_LEFT or kind == MERGE_RIGHT:
                merge(path, index, kind == MERGE_LEFT)
            elif kind == MERGE_TAIL:
                merge_tail(path, index)
            else:
                shift(path, index)
    return 0


cdef inline GammaKernel trend_kernel(StepPath path, Py_ssize_t index) noexcept nogil:
    """With a trend, the log levels are independent with these kernels, but for their order."""
    cdef GammaKernel kernel = GammaKernel(path.events(index), path.exposure(index))
    cdef double ends = path.prior.calm.value * ((index == path.n_pieces - 1) - (index == 0))
    if index == 0:
        kernel.power += path.prior.first_shape
        kernel.rate += path.first_rate
    if path.prior.trend < 0:
        kernel.power += ends
    else:
        kernel.power += index > 0
        kernel.rate += ends
    return kernel


cdef void move_levels(StepPath path) noexcept nogil:
    """Update each level given its neighbours."""
    cdef Py_ssize_t index
    cdef Piece* old
    cdef Piece new
    cdef Gap gap
    cdef GammaKernel kernel
    cdef double centre, width, reach, before, after
    cdef int trend = path.prior.trend
    if path.n_pieces == 1:
        return
    for index in range(path.n_pieces):
        old = path.pieces + index
        if trend:
            kernel = trend_kernel(path, index)
            # A first level below e^-500 would overflow the ratios of a rising path.
            before = (old - 1).log_level if index else -500.0 * trend
            after = old[1].log_level if index < path.n_pieces - 1 else trend * INFINITY
            old.log_level = slice_move(
                path.rng, log_gamma_kernel, &kernel, old.log_level, 2.5 / sqrt(0.1 + fabs(kernel.power)),
                min(before, after), max(before, after),
            )
            old.level = exp(old.log_level)
            continue
        gap = make_gap(path, index - 1, index + 1, old, old + 1)
        match_logistic(path, &gap, &centre, &width)
        reach = logistic_proposal(path, centre, width, &new, True)
        reach /= logistic_proposal(path, centre, width, old, False)
        if accept(path.rng, log_conditional(path, &gap, &new) - log_conditional(path, &gap, old) + log(reach)):
            old.log_level, old.level = new.log_level, new.level


cdef void move_ratios(StepPath path) noexcept nogil:
    """Update each jump's ratio from the last to the first, scaling all later levels with it."""
    cdef Py_ssize_t index
    cdef Piece* piece
    cdef GammaKernel own, tail
    cdef int trend = path.prior.trend
    # `later` is the exposure from a piece on, weighted by each level relative to that piece's.
    cdef double alpha = path.prior.calm.value, power = 0, later = 0, step
    for index in range(path.n_pieces - 1, 0, -1):
        piece = path.pieces + index
        own = trend_kernel(path, index) if trend else GammaKernel(path.events(index), path.exposure(index))
        power += own.power
        later += own.rate
        tail = GammaKernel(power, later * (piece - 1).level)
        if trend:
            step = slice_move(
                path.rng, log_gamma_kernel, &tail, piece.log_level - (piece - 1).log_level, 2.5 / sqrt(power),
                0 if trend > 0 else -INFINITY, INFINITY if trend > 0 else 0,
            )
        else:
            step = log_gamma(path.rng, alpha + tail.power) - log(alpha + tail.rate)
        piece.log_level, piece.level = step, exp(step)  # a ratio until the loop below
        later *= piece.level
    for index in range(1, path.n_pieces):
        piece = path.pieces + index
        piece.log_level += (piece - 1).log_level
        piece.level = exp(piece.log_level)
