"""Births, deaths and shifts of jumps (Green 1995). Each move returns whether it was accepted.

A plain birth changes one level, which suits strong data. A tail birth scales all later levels, which suits weak data.
Below, q is the density of `BirthTimes`, mu the prior's `intensity`, and k the number of jumps without the one at stake.
Times t are proposed as readings of the `JumpClock`, on which knots leave the prior even.
"""


cdef enum:  # each is as likely as its reverse
    SHIFT_AGAIN, BIRTH_LEFT, BIRTH_RIGHT, DEATH_LEFT, DEATH_RIGHT, SHIFT, TAIL_BIRTH, TAIL_DEATH, N_KINDS


cdef class JumpMoves:
    def __init__(self, ChainState state, double end):
        self.birth_times = BirthTimes(end or 1)
        self.births, self.deaths = state.acceptance("birth"), state.acceptance("death")
        self.tail_births, self.tail_deaths = state.acceptance("tail birth"), state.acceptance("tail death")
        self.shifts = state.acceptance("shift")

    cdef int run(self, StepPath path, Py_ssize_t n_moves) except -1 nogil:
        # A path's own jumps can be many and sharp. Among several paths they are few, and need fewer shifts.
        cdef Py_ssize_t kind, index, first = path.prior.n_paths > 1
        cdef Py_ssize_t stop = TAIL_BIRTH if path.prior.trend else N_KINDS  # a trend's ratio is not gamma
        for _ in range(n_moves if path.prior.unit_jumps else 0):  # all knots may lie past the data
            kind = first + pick(path.rng, stop - first)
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
    """log(odds / p(x)) for the proposal p of a segment's log level x, which is first drawn if `draw`."""
    if path.prior.trend:
        return log(odds * propose_level_of_trend(path, segment, piece, draw))
    cdef LevelProposal proposal = match_proposal(path, segment)
    return surprisal(path, proposal, piece, draw) + log(odds * proposal.width)


cdef double propose_level_of_trend(StepPath path, const Segment* segment, Piece* piece, bint draw) noexcept nogil:
    """1 / p(x), where p is uniform between two neighbours, or exponential away from one."""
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
    """For the segment having the new level in place of the old, which is one of its neighbours'."""
    cdef double log_odds = propose_level(path, segment, new, draw, jump_odds)
    return (
        log_conditional(path, segment, new) - path.log_transition(segment.before, segment.after)
        - log_likelihood(segment, old) + log_odds
    )


cdef int birth(StepPath path, BirthTimes times, bint left) except -1 nogil:
    """Proposal: a jump at t ~ q, and the log level x ~ p for the left or the right part of the piece that it cuts.

    Ratio: L(x) / L(old) * prior(x | before) prior(after | x) / prior(after | before) * mu(t) / (q(t) (k + 1) p(x)),
    with L the likelihood of that part.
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
    """Proposal: drop a jump picked uniformly, and give the piece to its left or right the other's level.

    Ratio: 1 / that of the `birth` that would undo it.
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
    cdef double alpha = path.prior.concentration.value
    return (
        path.prior.log_normaliser + log_gamma_function(alpha + events)
        - (alpha + events) * log(alpha + expected) + expected + log(jump_odds)
    )


cdef int tail_birth(StepPath path, BirthTimes times) except -1 nogil:
    """Proposal: a jump at t ~ q, and a factor Ga(alpha + N, alpha + E) on all levels after it, where N events are
    observed after t and E expected.

    Ratio: alpha^alpha Gamma(alpha + N) exp(E) / (Gamma(alpha) (alpha + E)^(alpha + N)) * mu(t) / (q(t) (k + 1)).
    The factor cancels, so it is drawn only on acceptance.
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
    """Proposal: drop a jump picked uniformly, and divide all later levels by its factor.

    Ratio: 1 / that of the `tail_birth` that would undo it.
    """
    cdef Factor undo = factor_of(path.pieces[index - 1].log_level - path.pieces[index].log_level)
    cdef double events = path.n_events - path.pieces[index].events_before
    cdef double expected = path.expected_if_scaled(index, undo)
    if not accept(path.rng, -log_tail_ratio(path, events, expected, odds_of_jump(path, times, index))):
        return False
    path.remove(index)
    path.scale_from(index, undo)
    return True


cdef bint shift(StepPath path, Py_ssize_t index) noexcept nogil:
    """Proposal: that of `draw_shift`.

    Ratio: (before / after)^N exp(-E (before - after) - decay (t' - t)), for the levels on its two sides, and the signed
    events N and exposure E from t to t'.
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
