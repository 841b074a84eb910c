# The conditional of one level given its neighbours, and a proposal close to it. Densities are of the log level.


cdef struct Segment:
    # A stretch of time in want of a level, between two pieces. A neighbour is NULL at an end of the path.
    const Piece* before
    const Piece* after
    double events, exposure


cdef inline Segment make_segment(
    StepPath path, Py_ssize_t before, Py_ssize_t after, const Piece* start, const Piece* end
) noexcept nogil:
    """From one piece's start to another's. The neighbours' indices may lie outside the path."""
    cdef Segment segment
    segment.before = path.pieces + before if before >= 0 else NULL
    segment.after = path.pieces + after if after < path.n_pieces else NULL
    segment.events = end.events_before - start.events_before
    segment.exposure = max(exposure_between(start, end), 0)
    return segment


cdef inline double log_likelihood(const Segment* segment, const Piece* piece) noexcept nogil:
    """Of the segment, at the piece's level."""
    return segment.events * piece.log_level - segment.exposure * piece.level


cdef inline double log_conditional(StepPath path, const Segment* segment, const Piece* piece) noexcept nogil:
    """All factors of the posterior that hold the segment's level, were it the piece's."""
    return (
        path.log_transition(segment.before, piece) + path.log_transition(piece, segment.after)
        + log_likelihood(segment, piece)
    )


cdef struct LevelProposal:
    double centre, width
    bint logistic  # or else normal, which is cheaper, but too short in the tails for a skewed conditional


cdef inline LevelProposal match_proposal(StepPath path, const Segment* segment) noexcept nogil:
    """A density with about the conditional's mode and curvature. Needs a neighbour, and no trend.

    Then x = log level - origin has the density exp(power x - rate e^x - inverse e^-x).
    """
    cdef double alpha = path.prior.concentration.value, power = segment.events, rate, inverse = 0, origin
    if segment.before == NULL:
        origin, inverse = segment.after.log_level, alpha
        power += path.prior.first_shape - alpha
        rate = (segment.exposure + path.first_rate) * segment.after.level
    else:
        origin, rate = segment.before.log_level, segment.exposure * segment.before.level + alpha
        if segment.after == NULL:
            power += alpha
        elif segment.before.level > 1e-200:
            inverse = alpha * segment.after.level / segment.before.level
        else:
            inverse = alpha * exp(segment.after.log_level - origin)
    cdef double curvature = sqrt(power * power + 4 * rate * inverse)
    cdef double mode = (power + curvature) / (2 * rate) if power > 0 else 2 * inverse / (curvature - power)
    cdef double centre = origin + rough_log(mode)
    if curvature > 4:
        return LevelProposal(centre, 1.08 / sqrt(curvature), False)
    return LevelProposal(centre, min(0.6 / sqrt(curvature), 4), True)


cdef inline double surprisal(StepPath path, LevelProposal proposal, Piece* piece, bint draw) noexcept nogil:
    """-log(width p), for the proposal's density p at the piece's log level, which is first drawn from it if `draw`."""
    cdef double z, share
    if draw:
        if proposal.logistic:
            share = uniform(path.rng)
            z = log(share / (1 - share))
        else:
            z = normal(path.rng)
        piece.log_level = proposal.centre + proposal.width * z
        piece.level = exp(piece.log_level)
    else:
        z = (piece.log_level - proposal.centre) / proposal.width
    if not proposal.logistic:
        return (z * z + log(2 * M_PI)) / 2
    return -log(share * (1 - share)) if draw else fabs(z) + 2 * log1p(exp(-fabs(z)))
