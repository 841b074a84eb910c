"""Reversible-jump moves of one term of an additive hazard, under a quadratic approximation of the likelihood.

The term's path is a step function of time, with a constant level on each piece between two jumps. Jump number i is the
start of piece i. A birth adds a jump, a death removes one, a shift moves one, and a level move changes one level. A
segment is a stretch of time whose level a move proposes: a piece, or a part of one.

The log-likelihood of a segment's level is a quadratic (quadratic.pxi) minus level * exposure. The exposure is the sum
over the rows of (time at risk in the segment) * (the covariate that multiplies the term's path). surrogate.pxi corrects
for the approximation.

The first level has a gamma prior, and each later level is the level before multiplied by a gamma factor of mean one.
The proposals, and the structs `Piece`, `Segment` and `LevelProposal`, are in the .pxd files of ../step.
"""


# The kinds of move. One of the integers 0 to N_KINDS - 1 is picked uniformly, so a birth is as likely as the death that
# undoes it. LEFT and RIGHT name the side of the jump whose level changes. The values 5 (LEVEL), 6 and 7 all stand for a
# level move.
cdef enum:
    BIRTH_LEFT, BIRTH_RIGHT, DEATH_LEFT, DEATH_RIGHT, SHIFT, LEVEL, N_KINDS = 8


# The conditional distribution of the level on a segment. It consists of the segment with its neighbouring pieces, the
# approximate log-likelihood of the level, and a proposal for the log level that is close to the conditional.
cdef struct Conditional:
    Segment segment
    Quadratic likelihood
    LevelProposal proposal


cdef int move_jumps(
    StepPath path, QuadraticLikelihood likelihood, BirthTimes times, Py_ssize_t n_moves
) except -1 nogil:
    """Make `n_moves` moves of random kinds. The whole run is reversible under the approximate posterior.

    `path` must belong to the term that `likelihood` has selected. `times` is the proposal density of a new jump's time.
    """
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
    """Return the conditional of the level from the start of the piece `start` to the start of the piece `end`.

    `before` and `after` are the indices of the neighbouring pieces. An index of -1 or the number of pieces means that
    there is no neighbour on that side.

    `proposal_near_conditional` expects a Poisson likelihood. So the segment is given artificial events and exposure,
    whose log-likelihood has the quadratic's slope and curvature at one level. That level is the mode, on the log scale,
    of the product of the approximate likelihood and the level's gamma prior given the level before.
    """
    cdef Conditional conditional
    conditional.segment = make_segment(path, before, after, start, end)
    conditional.likelihood = likelihood.between(start, end)
    conditional.likelihood.slope -= conditional.segment.exposure
    cdef double shape = path.prior.first_shape, rate = path.first_rate
    cdef double curvature = conditional.likelihood.curvature
    if conditional.segment.before != NULL:
        shape = path.prior.concentration.value
        rate = shape / conditional.segment.before.level
    # The mode is the positive root of shape + net x - curvature x^2. Of the two formulas for that root, the one used
    # avoids subtracting nearly equal numbers.
    cdef double net = conditional.likelihood.slope - rate, root = sqrt(net * net + 4 * curvature * shape)
    cdef double mode = (net + root) / (2 * curvature) if net > 0 else 2 * shape / (root - net)
    conditional.segment.events = curvature * mode * mode
    conditional.segment.exposure = 2 * curvature * mode - conditional.likelihood.slope
    conditional.proposal = proposal_near_conditional(path, &conditional.segment)
    return conditional


cdef inline double log_weight(StepPath path, const Conditional* conditional, Piece* piece, bint draw) noexcept nogil:
    """Return the log importance weight, log w(x), of the piece's log level x.

    The weight is w(x) = prior(x | level before) prior(level after | x) likelihood(x) / (the proposal's density at x).
    If `draw` is true, the piece's level is first replaced by a draw from the proposal.
    """
    # `width` is the scale of the proposal. `draw_or_score_level` returns -log(width * density), so adding log(width)
    # leaves -log(density).
    cdef double log_inverse_density = (
        draw_or_score_level(path, conditional.proposal, piece, draw) + log(conditional.proposal.width)
    )
    return (
        path.log_transition(conditional.segment.before, piece) + path.log_transition(piece, conditional.segment.after)
        + log_likelihood(conditional.likelihood, piece) + log_inverse_density
    )


cdef inline double log_weight_if_merged(
    StepPath path, const Conditional* conditional, const Piece* neighbour
) noexcept nogil:
    """Return log w0, the log of prior * likelihood if the segment is merged into the piece `neighbour`.

    That is, w0 = prior(level after | level before) likelihood(the neighbour's level).
    """
    return (
        path.log_transition(conditional.segment.before, conditional.segment.after)
        + log_likelihood(conditional.likelihood, neighbour)
    )


cdef int birth(StepPath path, QuadraticLikelihood likelihood, BirthTimes times, bint left) except -1 nogil:
    """Try to add a jump, which cuts a piece in two. The left part gets a new level if `left`, or else the right.

    Proposal: a time t from the density q of `times`, and a log level x from the conditional's proposal.

    Ratio: w(x) / w0 * mu(t) / (q(t) (k + 1)), where mu is the prior's rate of jumps, and the path has k jumps before
    the birth. `log_weight` defines w, and `log_weight_if_merged` defines w0.
    """
    cdef Piece new
    # `draw_jump` writes the proposed time into `new`, and returns the odds mu(t) / (q(t) (k + 1)).
    cdef double log_odds = log(draw_jump(path, times, &new))
    cdef Py_ssize_t index = path.piece_at(new.start)
    cdef Piece* old = path.pieces + index
    cdef Conditional conditional
    if not old.start < new.start < old[1].start:
        return 0
    if left:
        conditional = conditional_of(path, likelihood, index - 1, index, old, &new)
    else:
        conditional = conditional_of(path, likelihood, index, index + 1, &new, old + 1)
    if accept(
        path.rng, log_weight(path, &conditional, &new, True) - log_weight_if_merged(path, &conditional, old) + log_odds
    ):
        split_piece(path, index, new, left)
    return 0


cdef void death(
    StepPath path, QuadraticLikelihood likelihood, BirthTimes times, Py_ssize_t index, bint left
) noexcept nogil:
    """Try to remove the jump at `index`, which the caller picked uniformly.

    Proposal: if `left` is true, the piece to the left of the jump takes the level of the piece to the right. Otherwise
    the right piece takes the level of the left.

    Ratio: the reciprocal of the ratio of the `birth` that would undo the death.
    """
    cdef Py_ssize_t lost = index - 1 if left else index
    cdef Piece* piece = path.pieces + lost
    cdef Piece* kept = path.pieces + (index if left else index - 1)
    cdef Conditional conditional = conditional_of(path, likelihood, lost - 1, lost + 1, piece, piece + 1)
    # The odds are the factor mu(t) / (q(t) (k + 1)) in the ratio of that `birth`.
    cdef double log_odds = log(odds_of_jump(path, times, index))
    if accept(
        path.rng,
        log_weight_if_merged(path, &conditional, kept) - log_weight(path, &conditional, piece, False) - log_odds,
    ):
        merge_pieces(path, index, kept)


cdef void move_level(StepPath path, QuadraticLikelihood likelihood, Py_ssize_t index) noexcept nogil:
    """Try a new level for the piece at `index`. The path must have at least two pieces.

    Proposal: a log level x' from the conditional's proposal, whatever the present log level x.

    Ratio: w(x') / w(x), where `log_weight` defines w.
    """
    cdef Piece* old = path.pieces + index
    cdef Piece new = old[0]
    cdef Conditional conditional = conditional_of(path, likelihood, index - 1, index + 1, old, old + 1)
    if accept(path.rng, log_weight(path, &conditional, &new, True) - log_weight(path, &conditional, old, False)):
        old[0] = new


cdef void shift(StepPath path, QuadraticLikelihood likelihood, Py_ssize_t index) noexcept nogil:
    """Try to move the jump at `index` to another time between its neighbours, keeping all levels.

    Proposal: a symmetric random step from t to t', by `draw_shift`.

    Ratio: exp(L(level before the jump) - L(level after the jump) - c (t' - t)). L(level) is the approximate
    log-likelihood of the stretch between t and t' under that level, with the opposite sign if t' < t. The prior's rate
    of jumps is proportional to exp(-c t). If the user's `jump_times` make jumps likelier in some stretches, time is
    first transformed so that the rate has this form. A piece's `reading` is its start on the transformed scale, and the
    step and the term c (t' - t) use that scale.
    """
    cdef Piece* old = path.pieces + index
    cdef Piece new
    if not draw_shift(path, old, &new):
        return
    cdef Quadratic passed = likelihood.between(old, &new)
    passed.slope -= exposure_between(old, &new)
    cdef double log_prior_ratio = path.prior.decay * (old.reading - new.reading)
    if accept(path.rng, log_likelihood(passed, old - 1) - log_likelihood(passed, old) + log_prior_ratio):
        old[0] = new
