"""The MCMC moves of the shocks in a shot-noise hazard, given the decay and the rows' relative risks.

A shock raises the hazard by its size, and then fades as exp(-a * elapsed time), where a is the decay. A shock's level
is the hazard just after it, and its fade is the share of that level left at the next shock. A shock is random, or else
its time is fixed, as for the shock at time zero and for the known shocks, whose times the user gave. `Shock` and
`ShockPrior` are in shock_prior.pxi, and `ShockPath` is in path.pxi. A `ShockPath`, or path, is the chain's present
hazard, held as an array of shocks in order of time.

The log posterior is the sum of the log hazard at the events, plus a term for each shock. For a random shock of size J
at time t the term is log nu(t) - J B, and for a fixed shock it is (shape - 1) log J - J B. Here:

- nu(t) is the prior rate of shocks at t, multiplied by the rate of the exponential prior of their sizes (`size_rate`).
- shape is that of the gamma prior of the shock's size, and is one for a random shock.
- B is the shock's `posterior_rate`: the rate of its size's prior, plus the events expected from a unit of its size.

Splits, merges, shifts and `move_sizes` are local: each step changes the hazard only between two neighbouring shocks, or
between the old and the new time of one shock. Every move needs the path's posterior rates, fades and levels to be up to
date, and leaves them up to date.
"""

# To stay within the range of a float, `move_sizes` skips a shock if its size is below this number, or if the largest
# size that it could take is above the reciprocal of this number.
cdef double TINY_SIZE = 1e-290
# The slice sampler's width for the log odds in `share_with_known`. It is also the width for a log size in `move_sizes`,
# where it is narrowed if events lie between the shock and the next.
cdef double SLICE_WIDTH = 3
# `share_with_known` keeps its log odds within plus and minus this bound, so that the odds stay finite.
cdef double MOST_LOG_ODDS = 600

# The kinds of move among which `ShockMoves.run` picks.
cdef enum:
    SPLIT, MERGE, SHIFT, N_KINDS


cdef class ShockMoves:
    """Runs the moves that change the number and the times of the random shocks, and counts their acceptances."""

    cdef bitgen_t* rng
    # The proposal density of a new shock's time, which is learned in warm-up.
    cdef BirthTimes birth_times
    cdef Acceptance splits, merges, shifts

    def __init__(self, ChainState state, double end):
        self.rng = state.rng
        self.birth_times = BirthTimes(end)
        self.splits, self.merges, self.shifts = [state.acceptance(move) for move in ("split", "merge", "shift")]

    cdef int run(self, ShockPath path, ShockPrior prior, Py_ssize_t n_moves) except -1 nogil:
        """Try `n_moves` moves, each a split, a merge or a shift with equal probability.

        For the chain to be valid, `n_moves` must not depend on the path.
        """
        cdef Py_ssize_t kind, index
        for _ in range(n_moves):
            kind = pick(self.rng, N_KINDS)
            if kind == SPLIT:
                self.splits.count(split(self.rng, path, prior, self.birth_times))
            elif path.n_shocks > 1:
                index = 1 + pick(self.rng, path.n_shocks - 1)
                if path.shocks[index].fixed:
                    continue
                if kind == MERGE:
                    self.merges.count(merge(self.rng, path, prior, self.birth_times, index))
                else:
                    self.shifts.count(shift(self.rng, path, prior, index))
        return 0


cdef inline double log_hazard_ratio(Py_ssize_t events, double new_level, double old_level) noexcept nogil:
    """Return the change in the summed log hazard at some events, when the level of the shock before them changes.

    Without events the result is zero, even if one of the two levels is zero.
    """
    return events * log(new_level / old_level) if events else 0


cdef inline double log_split_ratio(
    ShockPath path, ShockPrior prior, Py_ssize_t index, Shock* late, double kept, double passed, double fade,
    double spacing_per_shock,
) except? -1 nogil:
    """Return the log acceptance ratio of a `split`, in which shock `index` passes part of its size to `late`.

    The earlier shock keeps the size `kept` and gives up the size `passed`, so that `late` has the size passed * fade.
    `spacing_per_shock` is 1 / (q(t) k), where q(t) is the proposal density at the time of `late`, and k is the number
    of shocks before the split.
    """
    cdef const Shock* early = path.shocks + index
    cdef double level = path.hazard_before(index) + kept
    # `levy_density` returns t nu(t), the form of nu per unit of log time, so it is divided by the time.
    return (
        log_hazard_ratio(late.events_before - early.events_before, level, level + passed)
        + passed * (early.posterior_rate - fade * late.posterior_rate)
        + log(
            prior.levy_density(late, path.a) / late.time * spacing_per_shock
            * (kept + passed) * fade / early.shape
        )
    )


cdef int split(bitgen_t* rng, ShockPath path, ShockPrior prior, BirthTimes times) except -1 nogil:
    """Try to add a shock that takes part of its size from the shock before it, and return whether that was accepted.

    Splits and merges let the number of shocks change, while the hazard after the later shock stays as it is.

    Proposal: draw a time t from the density q of `times`. The shock before t, of size J, keeps a Beta(shape, 1) share
    of J. The beta density cancels the factor J^(shape - 1) in the prior of a fixed shock. The rest of J, called G,
    fades by the factor f on the way to t, and the new shock has the size f G.

    Ratio: (level' / level)^N exp(G (B - f B(t))) nu(t) J f / (shape q(t) k). The level, B and shape are the earlier
    shock's, level' is its proposed level, and B(t) is the new shock's B. N events lie between the two shocks, and k is
    the number of shocks before the split, counting the fixed ones.
    """
    # `spacing` receives 1 / q(t).
    cdef double spacing
    cdef double time = times.draw(rng, &spacing)
    cdef Shock late = make_shock(time, log(time), 0, 0)
    cdef Py_ssize_t index = path.shock_before(late.log_time)
    cdef Shock* early = path.shocks + index
    if not (early.size > 0 and early.time < late.time < early[1].time and prior.levy_density(&late, path.a) > 0):
        return False
    path.locate(&late)
    cdef double share = exp(-exponential(rng) / early.shape) if early.fixed else uniform(rng)
    cdef double kept = early.size * share, passed = early.size * (1 - share)
    cdef double fade = exp(-path.a * (late.time - early.time))
    if not accept(rng, log_split_ratio(path, prior, index, &late, kept, passed, fade, spacing / path.n_shocks)):
        return False
    late.size, late.level = passed * fade, early.level * fade
    late.fade = exp(-path.a * (early[1].time - late.time))
    early.size, early.level, early.fade = kept, path.hazard_before(index) + kept, fade
    path.insert(index + 1, late)
    return True


cdef int merge(bitgen_t* rng, ShockPath path, ShockPrior prior, BirthTimes times, Py_ssize_t index) except -1 nogil:
    """Try to merge the random shock at `index` into the shock before it, and return whether that was accepted.

    Proposal: remove the shock, which the caller picked uniformly. The earlier shock gains the size J / f, where J is
    the removed size and f is the earlier shock's fade. So the later hazard stays as it is.

    Ratio: the reciprocal of the ratio of the `split` that would undo the merge.
    """
    cdef Shock* late = path.shocks + index
    cdef Shock* early = late - 1
    cdef double passed = late.size / early.fade
    # This is the `spacing_per_shock` of the split that would undo the merge.
    cdef double spacing = times.spacing(late.time) / (path.n_shocks - 1)
    # A shape of zero means that the prior has no shock at time zero, so that entry cannot take any size.
    if not early.shape > 0:
        return False
    if not accept(rng, -log_split_ratio(path, prior, index - 1, late, early.size, passed, early.fade, spacing)):
        return False
    early.size += passed
    early.level += passed
    early.fade *= late.fade
    path.remove(index)
    return True


cdef int shift(bitgen_t* rng, ShockPath path, ShockPrior prior, Py_ssize_t index) except -1 nogil:
    """Try to move the random shock at `index` to another time between its neighbours, and return whether it moved.

    The size changes with the time, so that the hazard changes only between the old time t and the new time t'.

    Proposal: t' = t + w u^3 N(0, 1), where w is the distance between the shock's neighbours and u is uniform on (0, 1).
    The size J becomes J' = f J, with f = exp(-a (t' - t)).

    Ratio: (hazard just before the shock / hazard just after)^N exp(J B - J' B') f nu(t') / nu(t), where B' is B at t'.
    N is the number of events from t to t', and is negative if t' is the earlier time.
    """
    cdef Shock* old = path.shocks + index
    cdef Shock new = old[0]
    cdef double u = uniform(rng)
    new.time += (old[1].time - (old - 1).time) * u * u * u * normal(rng)
    if not (old - 1).time < new.time < old[1].time:
        return False
    new.log_time = log(new.time)
    cdef double fade = exp(-path.a * (new.time - old.time))
    # `odds` is f nu(t') / nu(t). The ratio t / t' is needed because `levy_density` returns t nu(t).
    cdef double odds = prior.levy_density(&new, path.a) / prior.levy_density(old, path.a) * old.time / new.time * fade
    if not odds > 0:
        return False
    path.locate(&new)
    new.size, new.level = old.size * fade, old.level * fade
    if not accept(
        rng,
        log_hazard_ratio(new.events_before - old.events_before, path.hazard_before(index), old.level)
        + old.size * old.posterior_rate - new.size * new.posterior_rate + log(odds),
    ):
        return False
    old[0] = new
    (old - 1).fade = exp(-path.a * (new.time - (old - 1).time))
    old.fade = exp(-path.a * (old[1].time - new.time))
    return True


# The conditional of a size J in `move_sizes`, proportional to J^(shape - 1) (hazard_before + J)^events
# exp(-net_rate J).
cdef struct SizeConditional:
    double shape, events, hazard_before, net_rate


cdef double log_density_of_size(double log_size, void* context) noexcept nogil:
    """Return the log density of a log size, up to a constant, under the `SizeConditional` that `context` points to."""
    cdef SizeConditional* conditional = <SizeConditional*>context
    cdef double size = exp(log_size)
    return (
        conditional.shape * log_size + conditional.events * log(conditional.hazard_before + size)
        - conditional.net_rate * size
    )


# The conditional of how a shock of size J and fade f, and the known shock of size K after it, share their fixed `total`
# J + K / f. `early` is the conditional of J, and `late_shape` is the shape of the prior of K.
cdef struct ShareConditional:
    SizeConditional early
    double late_shape, total


cdef double log_density_of_share(double log_odds, void* context) noexcept nogil:
    """Return the log density, up to a constant, of the log odds of J / total, the earlier shock's share.

    `context` points to a `ShareConditional`.
    """
    cdef ShareConditional* conditional = <ShareConditional*>context
    cdef double log_late_share = -log1p(exp(log_odds))
    return (
        log_density_of_size(log(conditional.total) + log_odds + log_late_share, &conditional.early)
        + conditional.late_shape * log_late_share
    )


cdef void share_with_known(bitgen_t* rng, Shock* shock, SizeConditional early) noexcept nogil:
    """Move size between a shock and the known shock after it, by a slice move that leaves the later hazard unchanged.

    The known shock's size K has the factor K^(s - 1) in its prior, where s is that prior's shape, and K may be tiny. So
    the variable moved is the log odds log(J f / K), for the earlier shock's size J and fade f. With the Jacobian, the
    density of the log odds is J K^s multiplied by the density of J that `early` describes.
    """
    cdef double unfaded = shock[1].size / shock.fade, odds
    cdef double log_odds = log(shock.size / unfaded)
    cdef ShareConditional conditional
    conditional.early, conditional.late_shape, conditional.total = early, shock[1].shape, shock.size + unfaded
    if not fabs(log_odds) < MOST_LOG_ODDS:
        return
    odds = exp(
        slice_move(rng, log_density_of_share, &conditional, log_odds, SLICE_WIDTH, -MOST_LOG_ODDS, MOST_LOG_ODDS)
    )
    shock.size, shock[1].size = conditional.total / (1 + 1 / odds), conditional.total / (1 + odds) * shock.fade
    shock.level = early.hazard_before + shock.size


cdef void move_sizes(bitgen_t* rng, ShockPath path) noexcept nogil:
    """Move each size but the last, with the next shock making up the difference so that the later hazard is unchanged.

    This move is needed because, with many events, the Gibbs steps of `redraw_given_allocation` hardly change how
    neighbouring shocks share the hazard.

    Each size J gets a slice move on the density J^(shape - 1) (h + J)^N exp(-J (B - f B_next)). Here h is the hazard
    just before the shock, f is the shock's fade, B_next is the next shock's B, and N events lie between the two shocks.
    """
    cdef Py_ssize_t index
    cdef Shock* shock
    cdef SizeConditional conditional
    cdef double largest, size
    for index in range(path.n_shocks - 1):
        shock = path.shocks + index
        # At this size the next shock would be left with nothing.
        largest = shock.size + shock[1].size / shock.fade
        if not (shock.size > TINY_SIZE and largest < 1 / TINY_SIZE):
            continue
        conditional = SizeConditional(
            shock.shape, path.events(index), path.hazard_before(index),
            shock.posterior_rate - shock.fade * shock[1].posterior_rate,
        )
        if shock[1].fixed:
            share_with_known(rng, shock, conditional)
            continue
        # The more events lie between this shock and the next, the narrower the conditional is. So the slice sampler's
        # width shrinks with their number.
        size = exp(slice_move(
            rng, log_density_of_size, &conditional, log(shock.size), SLICE_WIDTH / sqrt(sqrt(1 + conditional.events)),
            log(TINY_SIZE), log(largest)
        ))
        shock[1].size = max(shock[1].size + (shock.size - size) * shock.fade, 0)
        shock.size, shock.level = size, conditional.hazard_before + size


cdef int redraw_given_allocation(bitgen_t* rng, ShockPath path, ShockPrior prior) except -1 nogil:
    """Draw all sizes anew, and replace all the random shocks that cause no event, by Gibbs steps.

    Each event is first allocated to one shock as its cause, in proportion to the shocks' shares of the hazard at the
    event. A shock that causes N events then has the size Ga(shape + N, B). The random shocks that cause none are drawn
    anew from the prior's Poisson process. Each is kept with the probability `size_rate` / B, and gets an exponential
    size with the rate B.
    """
    cdef Py_ssize_t index, n_caused, n_unallocated = 0
    cdef Shock* shock
    # Going back in time, a shock takes each later event that is still unallocated, with the probability size / level.
    # The ratio size / level is the shock's share of the hazard due to itself and all earlier shocks. The share is the
    # same at all later events, because all shocks fade at one rate.
    for index in range(path.n_shocks - 1, -1, -1):
        shock = path.shocks + index
        n_unallocated += path.events(index)
        n_caused = n_unallocated
        if n_unallocated and shock.size < shock.level:
            n_caused = binomial(rng, n_unallocated, shock.size / shock.level)
        n_unallocated -= n_caused
        shock.size = 0
        if n_caused or (shock.fixed and shock.shape > 0):
            shock.size = gamma(rng, shock.shape + n_caused) / shock.posterior_rate
    for index in range(path.n_shocks - 1, 0, -1):
        if path.shocks[index].size == 0 and not path.shocks[index].fixed:
            path.remove(index)
    cdef Shock new = make_shock(0, prior.log_start, 0, 0)
    # The entry after the last shock marks the end of the follow-up.
    while prior.advance(rng, &new, path.a, path.shocks[path.n_shocks].time):
        path.locate(&new)
        # A shock from the prior causes no event with the probability size_rate / posterior_rate.
        if uniform(rng) * new.posterior_rate < new.size_rate:
            new.size = exponential(rng) / new.posterior_rate
            path.insert(path.shock_before(new.log_time) + 1, new)
    path.find_fades()
    path.find_levels()
    # Events known only by a censoring interval are placed anew before or after the shocks near them.
    return path.redraw_imputed()
