"""The births, deaths, shifts and level moves of a step path, under a `QuadraticLikelihood`."""


cdef enum:  # each is as likely as its reverse, and the kinds from LEVEL on are level moves
    BIRTH_LEFT, BIRTH_RIGHT, DEATH_LEFT, DEATH_RIGHT, SHIFT, LEVEL, N_KINDS = 8


cdef struct Conditional:
    # Of the level on a segment, with a proposal that is close to it.
    Segment segment
    Quadratic likelihood
    LevelProposal proposal


# So many at random, on the path of the term that is selected. Together they are reversible.
cdef int move_jumps(
    StepPath path, QuadraticLikelihood likelihood, BirthTimes times, Py_ssize_t n_moves
) except -1 nogil:
    cdef Py_ssize_t kind
    for _ in range(n_moves):
        kind = pick(path.rng, N_KINDS)
        if kind == BIRTH_LEFT or kind == BIRTH_RIGHT:
            birth(path, likelihood, times, kind == BIRTH_LEFT)
        elif path.n_pieces == 1:
            continue
        elif kind >= LEVEL:
            move_level(path, likelihood, pick(path.rng, path.n_pieces))
        elif kind == SHIFT:
            shift(path, likelihood, 1 + pick(path.rng, path.n_pieces - 1))
        else:
            death(path, likelihood, times, 1 + pick(path.rng, path.n_pieces - 1), kind == DEATH_LEFT)
    return 0


cdef Conditional conditional_of(
    StepPath path, QuadraticLikelihood likelihood, Py_ssize_t before, Py_ssize_t after, const Piece* start,
    const Piece* end,
) noexcept nogil:
    """With the arguments of `make_segment`. The segment gets the events and exposure that have the quadratic's slope
    and curvature at one level: the mode of its product with the prior given the level before.
    """
    cdef Conditional own
    own.segment, own.likelihood = make_segment(path, before, after, start, end), likelihood.between(start, end)
    own.likelihood.slope -= own.segment.exposure
    cdef double shape = path.prior.first_shape, rate = path.first_rate, curvature = own.likelihood.curvature
    if own.segment.before != NULL:
        shape = path.prior.concentration.value
        rate = shape / own.segment.before.level
    cdef double net = own.likelihood.slope - rate, root = sqrt(net * net + 4 * curvature * shape)
    cdef double mode = (net + root) / (2 * curvature) if net > 0 else 2 * shape / (root - net)
    own.segment.events, own.segment.exposure = curvature * mode * mode, 2 * curvature * mode - own.likelihood.slope
    own.proposal = match_proposal(path, &own.segment)
    return own


cdef inline double log_weight(StepPath path, const Conditional* own, Piece* piece, bint draw) noexcept nogil:
    """The conditional over its proposal's density, at a level that is first drawn from that if `draw`."""
    cdef double log_inverse_density = surprisal(path, own.proposal, piece, draw) + log(own.proposal.width)
    return (
        path.log_transition(own.segment.before, piece) + path.log_transition(piece, own.segment.after)
        + log_likelihood(own.likelihood, piece) + log_inverse_density
    )


cdef inline double log_weight_without(StepPath path, const Conditional* own, const Piece* neighbour) noexcept nogil:
    """Were the segment part of that neighbour."""
    return path.log_transition(own.segment.before, own.segment.after) + log_likelihood(own.likelihood, neighbour)


cdef int birth(StepPath path, QuadraticLikelihood likelihood, BirthTimes times, bint left) except -1 nogil:
    cdef Piece new
    cdef double log_odds = log(draw_jump(path, times, &new))
    cdef Py_ssize_t index = path.piece_at(new.start)
    cdef Piece* old = path.pieces + index
    cdef Conditional own
    if not old.start < new.start < old[1].start:
        return 0
    if left:
        own = conditional_of(path, likelihood, index - 1, index, old, &new)
    else:
        own = conditional_of(path, likelihood, index, index + 1, &new, old + 1)
    if accept(path.rng, log_weight(path, &own, &new, True) - log_weight_without(path, &own, old) + log_odds):
        split_piece(path, index, new, left)
    return 0


cdef void death(
    StepPath path, QuadraticLikelihood likelihood, BirthTimes times, Py_ssize_t index, bint left
) noexcept nogil:
    cdef Py_ssize_t lost = index - 1 if left else index
    cdef Piece* piece = path.pieces + lost
    cdef Piece* kept = path.pieces + (index if left else index - 1)
    cdef Conditional own = conditional_of(path, likelihood, lost - 1, lost + 1, piece, piece + 1)
    cdef double log_odds = log(odds_of_jump(path, times, index))
    if accept(path.rng, log_weight_without(path, &own, kept) - log_weight(path, &own, piece, False) - log_odds):
        merge_pieces(path, index, kept)


cdef void move_level(StepPath path, QuadraticLikelihood likelihood, Py_ssize_t index) noexcept nogil:
    cdef Piece* old = path.pieces + index
    cdef Piece new = old[0]
    cdef Conditional own = conditional_of(path, likelihood, index - 1, index + 1, old, old + 1)
    if accept(path.rng, log_weight(path, &own, &new, True) - log_weight(path, &own, old, False)):
        old[0] = new


cdef void shift(StepPath path, QuadraticLikelihood likelihood, Py_ssize_t index) noexcept nogil:
    cdef Piece* old = path.pieces + index
    cdef Piece new
    if not draw_shift(path, old, &new):
        return
    cdef Quadratic passed = likelihood.between(old, &new)
    passed.slope -= exposure_between(old, &new)
    cdef double log_prior_ratio = path.prior.decay * (old.reading - new.reading)
    if accept(path.rng, log_likelihood(passed, old - 1) - log_likelihood(passed, old) + log_prior_ratio):
        old[0] = new
