# The full conditional of one level of a step-shaped hazard, and a Metropolis proposal that is close to it.
#
# A piece is the time between two jumps, and its level is the hazard's value there (`Piece` is in path_prior.pxd).
# Exposure is time at risk, summed over the rows with their weights and relative risks. All densities are of the log
# level.


# A stretch of time whose level is to be drawn or evaluated: a whole piece, or the part that a new jump cuts off.
cdef struct Segment:
    # The neighbouring pieces. A neighbour is NULL at an end of the step function.
    const Piece* before
    const Piece* after
    double events, exposure


cdef inline Segment make_segment(
    StepPath path, Py_ssize_t before, Py_ssize_t after, const Piece* start, const Piece* end
) noexcept nogil:
    """Return the segment that runs from the start of the piece `start` to the start of the piece `end`.

    `before` and `after` are the indices of its neighbours in `path`. An index outside the path means no neighbour.
    """
    cdef Segment segment
    segment.before = path.pieces + before if before >= 0 else NULL
    segment.after = path.pieces + after if after < path.n_pieces else NULL
    segment.events = end.events_before - start.events_before
    segment.exposure = max(exposure_between(start, end), 0)
    return segment


cdef inline double log_likelihood(const Segment* segment, const Piece* piece) noexcept nogil:
    """Return the segment's log-likelihood if it had the level of `piece`."""
    return segment.events * piece.log_level - segment.exposure * piece.level


cdef inline double log_conditional(StepPath path, const Segment* segment, const Piece* piece) noexcept nogil:
    """Return the terms of the log posterior that involve the segment's level, if it had the level of `piece`.

    They are the prior densities of the jumps into and out of the segment, and its likelihood.
    """
    return (
        path.log_transition(segment.before, piece) + path.log_transition(piece, segment.after)
        + log_likelihood(segment, piece)
    )


# A proposal of the log level  centre + width z,  where z is standard logistic or standard normal.
cdef struct LevelProposal:
    double centre, width
    bint logistic  # The normal is cheaper, but its tails are too short for a skewed conditional.


cdef inline LevelProposal proposal_near_conditional(StepPath path, const Segment* segment) noexcept nogil:
    """Return a proposal with about the mode and the curvature of the conditional of the segment's log level.

    The segment must have a neighbour, and the prior must be the one under which each jump multiplies the level by
    Ga(alpha, alpha), and not one of the monotone priors. Let `origin` be a neighbour's log level, and x be the
    segment's log level minus `origin`. The conditional density of x is then proportional to

        exp(power x - rate e^x - inverse_rate e^-x),

    so e^x is generalised inverse Gaussian.
    """
    cdef double alpha = path.prior.concentration.value, power = segment.events, rate, inverse_rate = 0, origin
    if segment.before == NULL:
        origin = segment.after.log_level
        inverse_rate = alpha
        power += path.prior.first_shape - alpha
        rate = (segment.exposure + path.first_rate) * segment.after.level
    else:
        origin = segment.before.log_level
        rate = segment.exposure * segment.before.level + alpha
        if segment.after == NULL:
            power += alpha
        elif segment.before.level > 1e-200:
            inverse_rate = alpha * segment.after.level / segment.before.level
        else:
            # The level before may have underflowed, so the ratio of the levels comes from their logs.
            inverse_rate = alpha * exp(segment.after.log_level - origin)
    cdef double curvature = sqrt(power * power + 4 * rate * inverse_rate)
    # This is e^x at the mode, the root of a quadratic. The formula depends on the sign of `power`, so that no nearly
    # equal numbers are subtracted.
    cdef double mode = (power + curvature) / (2 * rate) if power > 0 else 2 * inverse_rate / (curvature - power)
    cdef double centre = origin + rough_log(mode)
    # A narrow conditional is close to normal, and gets the normal proposal. Both proposals have a standard deviation of
    # about 1.08 / sqrt(curvature), a little more than the normal approximation's, but the logistic's scale is capped at
    # 4.
    if curvature > 4:
        return LevelProposal(centre, 1.08 / sqrt(curvature), False)
    return LevelProposal(centre, min(0.6 / sqrt(curvature), 4), True)


cdef inline double draw_or_score_level(StepPath path, LevelProposal proposal, Piece* piece, bint draw) noexcept nogil:
    """Return -log(proposal.width * p), where p is the proposal's density at the log level of `piece`.

    If `draw` is true, the piece's level is first replaced by a draw from the proposal.
    """
    cdef double z, quantile
    if draw:
        if proposal.logistic:
            quantile = uniform(path.rng)
            z = log(quantile / (1 - quantile))
        else:
            z = normal(path.rng)
        piece.log_level = proposal.centre + proposal.width * z
        piece.level = exp(piece.log_level)
    else:
        z = (piece.log_level - proposal.centre) / proposal.width
    if not proposal.logistic:
        return (z * z + log(2 * M_PI)) / 2
    # Both forms are minus the log of the standard logistic density at z.
    return -log(quantile * (1 - quantile)) if draw else fabs(z) + 2 * log1p(exp(-fabs(z)))
