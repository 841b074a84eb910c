"""Births, deaths and shifts of the jumps of a step-shaped hazard (Green, 1995). Each returns whether it was accepted.

The path is the step function. A piece is the time between two jumps, and its level is the hazard's value there. For a
pointer `old` to a piece, `old[1]` is the next piece. A `Segment` (level_conditional.pxd) is a stretch of time whose
level a move would change, with its neighbouring pieces, its events and its exposure (risk-weighted time at risk).

A plain birth changes one level, which suits data with many events. A tail birth scales all later levels, which suits
data with few. Under the prior, a jump multiplies the level by Ga(alpha, alpha), unless there is a trend. With trend 1
it adds Exp(nu) to the level, and with trend -1 it subtracts Exp(nu) from the log level.

Jump times t are measured as readings of the prior's `JumpClock`, a transformation of time that lets the prior expect
more jumps in some stretches than in others. In the ratios below, q is the proposal density of t (`BirthTimes`), mu is
the prior rate of jumps, and k is the path's number of jumps, not counting the one that is added or dropped. `jump_odds`
is mu(t) / (q(t) (k + 1)).
"""


# `run` picks a move's kind uniformly from a range of these values. The range holds each birth together with the death
# that reverses it, so the two are equally likely.
# LEFT and RIGHT say on which side of the jump the level changes.
cdef enum:
    EXTRA_SHIFT  # A second value for a shift. A range that includes it makes shifts twice as likely.
    BIRTH_LEFT
    BIRTH_RIGHT
    DEATH_LEFT
    DEATH_RIGHT
    SHIFT
    TAIL_BIRTH
    TAIL_DEATH
    N_KINDS


cdef class JumpMoves:
    """Picks and counts the moves of jumps. `end` is the clock's reading at the end of the follow-up."""

    def __init__(self, ChainState state, double end):
        # If `end` is zero no jump is ever proposed, but the density still needs a range.
        self.birth_times = BirthTimes(end if end != 0 else 1)
        self.births, self.deaths = state.acceptance("birth"), state.acceptance("death")
        self.tail_births, self.tail_deaths = state.acceptance("tail birth"), state.acceptance("tail death")
        self.shifts = state.acceptance("shift")

    cdef int run(self, StepPath path, Py_ssize_t n_moves) except -1 nogil:
        """Make `n_moves` moves of the path, each of a random kind."""
        cdef Py_ssize_t kind, index
        # If the model has one path, that path can have many sharp jumps, so shifts are made twice as likely. The
        # additive model has several paths, each with few jumps.
        cdef Py_ssize_t first_kind = BIRTH_LEFT if path.prior.n_paths > 1 else EXTRA_SHIFT
        # Under a trend there are no tail moves, since they need the ratio of consecutive levels to have a gamma prior.
        cdef Py_ssize_t stop_kind = TAIL_BIRTH if path.prior.trend else N_KINDS
        # There is nothing to move if the prior puts all its jumps after the end of the follow-up.
        if path.prior.jumps_at_unit_rate == 0:
            return 0
        for _ in range(n_moves):
            kind = first_kind + pick(path.rng, stop_kind - first_kind)
            if kind == BIRTH_LEFT or kind == BIRTH_RIGHT:
                self.births.count(birth(path, self.birth_times, kind == BIRTH_LEFT))
            elif kind == TAIL_BIRTH:
                self.tail_births.count(tail_birth(path, self.birth_times))
            elif path.n_pieces > 1:
                index = 1 + pick(path.rng, path.n_pieces - 1)
                if kind == DEATH_LEFT or kind == DEATH_RIGHT:
                    self.deaths.count(death(path, self.birth_times, index, kind == DEATH_LEFT))
                elif kind == TAIL_DEATH:
                    self.tail_deaths.count(tail_death(path, self.birth_times, index))
                else:
                    self.shifts.count(shift(path, index))
        return 0


cdef inline double propose_level(
    StepPath path, const Segment* segment, Piece* piece, bint draw, double odds
) noexcept nogil:
    """Return log(odds / p(x)), the part of a birth's log ratio that comes from proposing a time and a level.

    `odds` is the birth's `jump_odds`, x is the log level of `piece`, and p is the proposal density of the segment's log
    level. If `draw` is true, the piece's level is first replaced by a draw from p.
    """
    if path.prior.trend:
        return log(odds * propose_level_of_trend(path, segment, piece, draw))
    cdef LevelProposal proposal = proposal_near_conditional(path, segment)
    return draw_or_score_level(path, proposal, piece, draw) + log(odds * proposal.width)


cdef double propose_level_of_trend(StepPath path, const Segment* segment, Piece* piece, bint draw) noexcept nogil:
    """Return 1 / p(x) for the log level x of `piece` under a monotone trend. If `draw` is true, first draw x from p.

    Between two neighbours, p is uniform between their log levels. At an end of the path, x lies an exponential distance
    from the one neighbour's log level, on the side that the trend allows.
    """
    cdef double width
    cdef int trend = path.prior.trend
    if segment.before != NULL and segment.after != NULL:
        width = segment.after.log_level - segment.before.log_level
        if draw:
            piece.log_level = segment.before.log_level + width * uniform(path.rng)
            piece.level = exp(piece.log_level)
        return fabs(width)
    cdef const Piece* neighbour = segment.after if segment.before == NULL else segment.before
    cdef double nu = path.prior.concentration.value
    # `width`, the mean distance, is the change of log level in a jump of the prior's mean size 1 / nu. That size is a
    # change of the log level under a decreasing trend, but of the level itself under an increasing trend.
    width = 1 / nu if trend < 0 else log1p(1 / (nu * neighbour.level))
    if draw:
        piece.log_level = neighbour.log_level + width * exponential(path.rng) * (
            -trend if segment.before == NULL else trend
        )
        piece.level = exp(piece.log_level)
    return width * exp(fabs(piece.log_level - neighbour.log_level) / width)


cdef inline double log_birth_ratio(
    StepPath path, const Segment* segment, const Piece* old, Piece* new, bint draw, double jump_odds
) noexcept nogil:
    """Return the log acceptance ratio of a `birth` that gives the segment the level of `new` in place of that of `old`.

    Without the jump, the segment would be part of the piece `old`. If `draw` is true, the new level is drawn here.
    """
    cdef double log_odds = propose_level(path, segment, new, draw, jump_odds)
    return (
        log_conditional(path, segment, new) - path.log_transition(segment.before, segment.after)
        - log_likelihood(segment, old) + log_odds
    )


cdef int birth(StepPath path, BirthTimes times, bint left) except -1 nogil:
    """Add a jump, which cuts a piece in two, and give a new level to the left part if `left`, or else the right.

    Proposal: a time t ~ q, and the part's log level x ~ p, the density of `propose_level`.
    Ratio: L(x) / L(old) * prior(x | before) prior(after | x) / prior(after | before) * mu(t) / (q(t) (k + 1) p(x)).
    L is the part's likelihood, old is its present log level, and before and after are its neighbours' log levels.
    """
    cdef Piece new
    cdef double jump_odds = draw_jump(path, times, &new)
    cdef Py_ssize_t index = path.piece_at(new.start)
    cdef Piece* old = path.pieces + index
    cdef Segment segment
    if not old.start < new.start < old[1].start:
        return False
    if left:
        segment = make_segment(path, index - 1, index, old, &new)
    else:
        segment = make_segment(path, index, index + 1, &new, old + 1)
    if not accept(path.rng, log_birth_ratio(path, &segment, old, &new, True, jump_odds)):
        return False
    split_piece(path, index, new, left)
    return True


cdef bint death(StepPath path, BirthTimes times, Py_ssize_t index, bint left) noexcept nogil:
    """Drop the jump at the start of piece `index`, which the caller has picked uniformly.

    Proposal: the piece on the jump's left (if `left`) or right takes the level of the piece on the jump's other side.
    Ratio: the inverse of the ratio of the `birth` that would undo this move.
    """
    cdef Py_ssize_t lost = index - 1 if left else index
    cdef Piece* kept = path.pieces + (index if left else index - 1)
    cdef Segment segment = make_segment(path, lost - 1, lost + 1, path.pieces + lost, path.pieces + lost + 1)
    cdef double jump_odds = odds_of_jump(path, times, index)
    if not accept(path.rng, -log_birth_ratio(path, &segment, kept, path.pieces + lost, False, jump_odds)):
        return False
    merge_pieces(path, index, kept)
    return True


cdef inline double log_tail_ratio(StepPath path, double events, double expected, double jump_odds) noexcept nogil:
    """Return the log acceptance ratio of a `tail_birth`.

    `events` is the number of events after the jump, and `expected` is the number expected there without the jump.
    """
    cdef double alpha = path.prior.concentration.value
    return (
        path.prior.log_normaliser + log_gamma_function(alpha + events)
        - (alpha + events) * log(alpha + expected) + expected + log(jump_odds)
    )


cdef int tail_birth(StepPath path, BirthTimes times) except -1 nogil:
    """Add a jump, and multiply all levels after it by one factor, whose prior is Ga(alpha, alpha).

    Proposal: a time t ~ q, and the factor from its full conditional Ga(alpha + N, alpha + E). N is the number of events
    after t, and E is the number that the present levels expect.
    Ratio: alpha^alpha Gamma(alpha + N) exp(E) / (Gamma(alpha) (alpha + E)^(alpha + N)) * mu(t) / (q(t) (k + 1)).
    The ratio does not depend on the factor, so the factor is drawn only on acceptance.
    """
    cdef Piece new
    cdef double jump_odds = draw_jump(path, times, &new)
    cdef Py_ssize_t index = path.piece_at(new.start)
    cdef Piece* old = path.pieces + index
    if not old.start < new.start < old[1].start:
        return False
    cdef double alpha = path.prior.concentration.value, events = path.n_events - new.events_before
    cdef double expected = old.level * max(exposure_between(&new, old + 1), 0)
    expected += path.expected_from(index + 1)
    if not accept(path.rng, log_tail_ratio(path, events, expected, jump_odds)):
        return False
    new.log_level, new.level = old.log_level, old.level
    path.insert(index + 1, new)
    path.scale_from(index + 1, gamma_factor(path.rng, alpha + events, alpha + expected))
    return True


cdef bint tail_death(StepPath path, BirthTimes times, Py_ssize_t index) noexcept nogil:
    """Drop the jump at the start of piece `index`, which the caller has picked uniformly, and rescale the later levels.

    Proposal: all levels after the jump are divided by the factor by which the jump multiplied the level.
    Ratio: the inverse of the ratio of the `tail_birth` that would undo this move.
    """
    cdef Factor undo = factor_from_log(path.pieces[index - 1].log_level - path.pieces[index].log_level)
    cdef double events = path.n_events - path.pieces[index].events_before
    cdef double expected = path.expected_if_scaled(index, undo)
    if not accept(path.rng, -log_tail_ratio(path, events, expected, odds_of_jump(path, times, index))):
        return False
    path.remove(index)
    path.scale_from(index, undo)
    return True


cdef bint shift(StepPath path, Py_ssize_t index) noexcept nogil:
    """Move the jump at the start of piece `index` from t to a time t' between its neighbours, and keep all levels.

    Proposal: t' = t + a step that is symmetric about zero (see `draw_shift` in jump_proposals.pxd).
    Ratio: (before / after)^N exp(-E (before - after) - decay (t' - t)). Here before and after are the levels on the
    jump's two sides, and the prior rate of jumps fades as exp(-decay t). N and E are the events and the exposure from t
    to t', and are negative if t' is earlier.
    """
    cdef Piece* old = path.pieces + index
    cdef Piece new
    if not draw_shift(path, old, &new):
        return False
    if not accept(
        path.rng,
        (new.events_before - old.events_before) * ((old - 1).log_level - old.log_level)
        - exposure_between(old, &new) * ((old - 1).level - old.level)
        - path.prior.decay * (new.reading - old.reading),
    ):
        return False
    old[0] = new
    return True
