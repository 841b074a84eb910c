"""The moves of the shocks, given the decay and the risks. Each needs the path's exposures, fades and levels up to date,
and leaves them so.

The log posterior is the log hazard at the events, plus log(nu(t)) - J B for each shock of size J at t, where nu is the
Levy density and B the shock's `posterior_rate`. A local move passes size from one shock to its neighbour, faded to
match, so that the hazard changes only between the two. Those moves return whether they were accepted.
"""

cdef double TINY = 1e-290
cdef double SLICE_WIDTH = 3  # in log size, for a shock with no events after it
cdef double MOST_LOG_ODDS = 600

cdef enum:
    SPLIT, MERGE, SHIFT, N_KINDS


cdef class ShockMoves:
    cdef bitgen_t* rng
    cdef BirthTimes birth_times
    cdef Acceptance splits, merges, shifts

    def __init__(self, ChainState state, double end):
        self.rng, self.birth_times = state.rng, BirthTimes(end)
        self.splits, self.merges, self.shifts = [state.acceptance(move) for move in ("split", "merge", "shift")]

    # So many splits, merges and shifts at random. For the chain to be valid, their number must not depend on the path.
    cdef int run(self, ShockPath path, ShockPrior prior, Py_ssize_t n_moves) except -1 nogil:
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
    return events * log(new_level / old_level) if events else 0


cdef inline double log_split_ratio(
    ShockPath path, ShockPrior prior, Py_ssize_t index, Shock* late, double kept, double given, double fade,
    double spacing_a_shock,
) except? -1 nogil:
    """For shock `index` keeping one part of its size, and giving the other to `late`."""
    cdef const Shock* early = path.shocks + index
    cdef double level = path.hazard_before(index) + kept
    return (
        log_hazard_ratio(late.events_before - early.events_before, level, level + given)
        + given * (early.posterior_rate - fade * late.posterior_rate)
        + log(
            prior.levy_density(late, path.a) / late.time * spacing_a_shock
            * (kept + given) * fade / early.shape
        )
    )


cdef int split(bitgen_t* rng, ShockPath path, ShockPrior prior, BirthTimes times) except -1 nogil:
    """Proposal: a time t ~ q. The shock J before it keeps a Beta(shape, 1) share, which cancels the power in the prior
    of a fixed shock. The rest, G, arrives at t faded by f.

    Ratio: (level' / level)^N exp(G (B - f B(t))) nu(t) J f / (shape q(t) k), for the N events between the two, and
    k shocks before the split, counting the fixed ones.
    """
    cdef double spacing
    cdef double time = times.draw(rng, &spacing)
    cdef Shock late = make_shock(time, log(time), 0, 0)
    cdef Py_ssize_t index = path.shock_before(late.log_time)
    cdef Shock* early = path.shocks + index
    if not (early.size > 0 and early.time < late.time < early[1].time and prior.levy_density(&late, path.a) > 0):
        return False
    path.locate(&late)
    cdef double share = exp(-exponential(rng) / early.shape) if early.fixed else uniform(rng)
    cdef double kept = early.size * share, given = early.size * (1 - share)
    cdef double fade = exp(-path.a * (late.time - early.time))
    if not accept(rng, log_split_ratio(path, prior, index, &late, kept, given, fade, spacing / path.n_shocks)):
        return False
    late.size, late.level = given * fade, early.level * fade
    late.fade = exp(-path.a * (early[1].time - late.time))
    early.size, early.level, early.fade = kept, path.hazard_before(index) + kept, fade
    path.insert(index + 1, late)
    return True


cdef int merge(bitgen_t* rng, ShockPath path, ShockPrior prior, BirthTimes times, Py_ssize_t index) except -1 nogil:
    """Proposal: drop a shock picked uniformly, and add its size, unfaded, to the one before.

    Ratio: 1 / that of the `split` that would undo it.
    """
    cdef Shock* late = path.shocks + index
    cdef Shock* early = late - 1
    cdef double given = late.size / early.fade, spacing = times.spacing(late.time) / (path.n_shocks - 1)
    if not early.shape > 0:
        return False
    if not accept(rng, -log_split_ratio(path, prior, index - 1, late, early.size, given, early.fade, spacing)):
        return False
    early.size += given
    early.level += given
    early.fade *= late.fade
    path.remove(index)
    return True


cdef int shift(bitgen_t* rng, ShockPath path, ShockPrior prior, Py_ssize_t index) except -1 nogil:
    """Proposal: t' = t + w u^3 N(0, 1), with w the distance between the shock's neighbours and u uniform. The shock
    slides along its own curve: J' = f J for f = exp(-a (t' - t)).

    Ratio: (hazard before / hazard after)^N exp(J B - J' B') f nu(t') / nu(t), for the signed events N from t to t'.
    """
    cdef Shock* old = path.shocks + index
    cdef Shock new = old[0]
    cdef double u = uniform(rng)
    new.time += (old[1].time - (old - 1).time) * u * u * u * normal(rng)
    if not (old - 1).time < new.time < old[1].time:
        return False
    new.log_time = log(new.time)
    cdef double fade = exp(-path.a * (new.time - old.time))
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


cdef struct SizeConditional:
    double shape, events, hazard_before, net_rate


cdef double density_of_size(double log_size, void* context) noexcept nogil:
    cdef SizeConditional* conditional = <SizeConditional*>context
    cdef double size = exp(log_size)
    return (
        conditional.shape * log_size + conditional.events * log(conditional.hazard_before + size)
        - conditional.net_rate * size
    )


cdef struct ShareConditional:
    SizeConditional early
    double late_shape, total


cdef double density_of_share(double log_odds, void* context) noexcept nogil:
    cdef ShareConditional* conditional = <ShareConditional*>context
    cdef double log_late_share = -log1p(exp(log_odds))
    return (
        density_of_size(log(conditional.total) + log_odds + log_late_share, &conditional.early)
        + conditional.late_shape * log_late_share
    )


cdef void share_with_known(bitgen_t* rng, Shock* shock, SizeConditional early) noexcept nogil:
    """The size of a known shock has a power of its own in its prior, and may be tiny. So the slice move is of the log
    odds between the two sizes, on that conditional times J J_known^(its shape).
    """
    cdef double unfaded = shock[1].size / shock.fade, odds
    cdef double log_odds = log(shock.size / unfaded)
    cdef ShareConditional conditional
    conditional.early, conditional.late_shape, conditional.total = early, shock[1].shape, shock.size + unfaded
    if not fabs(log_odds) < MOST_LOG_ODDS:
        return
    odds = exp(slice_move(rng, density_of_share, &conditional, log_odds, SLICE_WIDTH, -MOST_LOG_ODDS, MOST_LOG_ODDS))
    shock.size, shock[1].size = conditional.total / (1 + 1 / odds), conditional.total / (1 + odds) * shock.fade
    shock.level = early.hazard_before + shock.size


# Update each size, with the next shock making up the difference.
cdef void move_sizes(bitgen_t* rng, ShockPath path) noexcept nogil:
    """A slice move of each size J on J^(shape - 1) (hazard before + J)^N exp(-J (B - f B of the next shock))."""
    cdef Py_ssize_t index
    cdef Shock* shock
    cdef SizeConditional conditional
    cdef double most, size
    for index in range(path.n_shocks - 1):
        shock = path.shocks + index
        most = shock.size + shock[1].size / shock.fade
        if not (shock.size > TINY and most < 1 / TINY):
            continue
        conditional = SizeConditional(
            shock.shape, path.events(index), path.hazard_before(index),
            shock.posterior_rate - shock.fade * shock[1].posterior_rate,
        )
        if shock[1].fixed:
            share_with_known(rng, shock, conditional)
            continue
        size = exp(slice_move(
            rng, density_of_size, &conditional, log(shock.size), SLICE_WIDTH / sqrt(sqrt(1 + conditional.events)),
            log(TINY), log(most)
        ))
        shock[1].size = max(shock[1].size + (shock.size - size) * shock.fade, 0)
        shock.size, shock.level = size, conditional.hazard_before + size


# Draw all sizes anew, and all the shocks that cause no event.
cdef int redraw_given_allocation(bitgen_t* rng, ShockPath path, ShockPrior prior) except -1 nogil:
    """Gibbs: allocate the events to shocks. A shock with N of them then has the size Ga(shape + N, B), and the random
    ones with none are the prior's Poisson process thinned by beta / B, with sizes Exp(B).
    """
    cdef Py_ssize_t index, taken, pool = 0
    cdef Shock* shock
    # Going back in time, a shock takes each event not yet taken with its share of the hazard.
    for index in range(path.n_shocks - 1, -1, -1):
        shock = path.shocks + index
        pool += path.events(index)
        taken = pool
        if pool and shock.size < shock.level:
            taken = binomial(rng, pool, shock.size / shock.level)
        pool -= taken
        shock.size = 0
        if taken or (shock.fixed and shock.shape > 0):
            shock.size = gamma(rng, shock.shape + taken) / shock.posterior_rate
    for index in range(path.n_shocks - 1, 0, -1):
        if path.shocks[index].size == 0 and not path.shocks[index].fixed:
            path.remove(index)
    cdef Shock new = make_shock(0, prior.log_start, 0, 0)
    while prior.advance(rng, &new, path.a, path.shocks[path.n_shocks].time):
        path.locate(&new)
        if uniform(rng) * new.posterior_rate < new.size_rate:  # the chance that it causes no event
            new.size = exponential(rng) / new.posterior_rate
            path.insert(path.shock_before(new.log_time) + 1, new)
    path.find_fades()
    path.find_levels()
    return path.redraw_imputed()
