"""The moves of the shocks, given the decay and the risks.

The log posterior is the log hazard at the events, plus log(rate beta) - size cost for each shock. A local
move hands size from one shock to its neighbour, faded to match, so the hazard changes only between the two.
"""

from libc.math cimport exp, log, sqrt
from numpy.random.c_distributions cimport binomial_t, random_binomial

from .random cimport accept, exponential, gamma, normal, pick, slice_move, uniform
from .shock_prior cimport Shock

cdef double TINY = 1e-290


cdef inline double log_gain(Py_ssize_t events, double new_level, double old_level) noexcept nogil:
    return events * log(new_level / old_level) if events else 0


cdef inline double shape_of(ShockPrior prior, Py_ssize_t index) noexcept nogil:
    return 1 if index else prior.first_shape


cdef inline double split_odds(
    ShockPath path, ShockPrior prior, Py_ssize_t index, Shock* late, double kept, double given, double fade,
    double spacing_a_shock,
) noexcept nogil:
    """The log Metropolis ratio for shock `index` keeping one part of its size, and giving one to `late`.

    The share kept is proposed as Beta(shape, 1), which cancels the power in the prior of a shock at zero.
    """
    cdef const Shock* early = path.shocks + index
    cdef double level = path.carried(index) + kept
    return (
        log_gain(late.events_before - early.events_before, level, level + given)
        + given * (early.cost - fade * late.cost)
        + log(
            prior.describe(late, path.a) / late.time * spacing_a_shock
            * (kept + given) * fade / shape_of(prior, index)
        )
    )


cdef int split(bitgen_t* rng, ShockPath path, ShockPrior prior, BirthTimes births) except -1 nogil:
    cdef Shock late
    cdef double spacing
    late.time = births.draw(rng, &spacing)
    late.log_time = log(late.time)
    cdef Py_ssize_t index = path.shock_before(late.log_time)
    cdef Shock* early = path.shocks + index
    if not (early.size > 0 and early.time < late.time < early[1].time and prior.describe(&late, path.a) > 0):
        return 0
    path.locate(&late)
    cdef double share = uniform(rng) if index else exp(-exponential(rng) / prior.first_shape)
    cdef double kept = early.size * share, given = early.size * (1 - share)
    cdef double fade = exp(-path.a * (late.time - early.time))
    if accept(rng, split_odds(path, prior, index, &late, kept, given, fade, spacing / path.n_shocks)):
        late.size, late.level = given * fade, early.level * fade
        late.fade = exp(-path.a * (early[1].time - late.time))
        early.size, early.level, early.fade = kept, path.carried(index) + kept, fade
        path.insert(index + 1, late)
    return 0


cdef void merge(bitgen_t* rng, ShockPath path, ShockPrior prior, BirthTimes births, Py_ssize_t index) noexcept nogil:
    cdef Shock* late = path.shocks + index
    cdef Shock* early = late - 1
    cdef double given = late.size / early.fade, spacing = births.spacing(late.time) / (path.n_shocks - 1)
    if shape_of(prior, index - 1) > 0 and accept(
        rng, -split_odds(path, prior, index - 1, late, early.size, given, early.fade, spacing)
    ):
        early.size += given
        early.level += given
        early.fade *= late.fade
        path.remove(index)


cdef void shift(bitgen_t* rng, ShockPath path, ShockPrior prior, Py_ssize_t index) noexcept nogil:
    """Slide a shock along its own fading curve, by a step of random scale."""
    cdef Shock* old = path.shocks + index
    cdef Shock new = old[0]
    cdef double reach = uniform(rng)
    new.time += (old[1].time - (old - 1).time) * reach * reach * reach * normal(rng)
    if not (old - 1).time < new.time < old[1].time:
        return
    new.log_time = log(new.time)
    cdef double fade = exp(-path.a * (new.time - old.time))
    cdef double odds = prior.describe(&new, path.a) / prior.describe(old, path.a) * old.time / new.time * fade
    if not odds > 0:
        return
    path.locate(&new)
    new.size, new.level = old.size * fade, old.level * fade
    if accept(
        rng,
        log_gain(new.events_before - old.events_before, path.carried(index), old.level)
        + old.size * old.cost - new.size * new.cost + log(odds),
    ):
        old[0] = new
        (old - 1).fade = exp(-path.a * (new.time - (old - 1).time))
        old.fade = exp(-path.a * (old[1].time - new.time))


cdef int move_shocks(
    bitgen_t* rng, ShockPath path, ShockPrior prior, BirthTimes births, Py_ssize_t n_moves
) except -1 nogil:
    """Splits, merges and shifts at random. For the chain to be valid, n_moves must not depend on the path."""
    cdef Py_ssize_t kind
    for _ in range(n_moves):
        kind = pick(rng, 3)
        if kind == 0:
            split(rng, path, prior, births)
        elif path.n_shocks > 1 and kind == 1:
            merge(rng, path, prior, births, 1 + pick(rng, path.n_shocks - 1))
        elif path.n_shocks > 1:
            shift(rng, path, prior, 1 + pick(rng, path.n_shocks - 1))
    return 0


cdef struct Handover:
    double shape, events, carried, net_cost


cdef double density_of_handover(double log_size, void* context) noexcept nogil:
    cdef Handover* move = <Handover*>context
    cdef double size = exp(log_size)
    return move.shape * log_size + move.events * log(move.carried + size) - move.net_cost * size


cdef void move_sizes(bitgen_t* rng, ShockPath path, ShockPrior prior) noexcept nogil:
    """Update each size, with the next shock making up the difference."""
    cdef Py_ssize_t index
    cdef Shock* shock
    cdef Handover move
    cdef double most, size
    for index in range(path.n_shocks - 1):
        shock = path.shocks + index
        most = shock.size + shock[1].size / shock.fade
        if not (shock.size > TINY and most < 1 / TINY):
            continue
        move = Handover(
            shape_of(prior, index), path.events(index), path.carried(index),
            shock.cost - shock.fade * shock[1].cost,
        )
        size = exp(slice_move(
            rng, density_of_handover, &move, log(shock.size), 3 / sqrt(sqrt(1 + move.events)), log(TINY), log(most)
        ))
        shock[1].size = max(shock[1].size + (shock.size - size) * shock.fade, 0)
        shock.size, shock.level = size, move.carried + size


cdef int redraw_given_allocation(bitgen_t* rng, ShockPath path, ShockPrior prior) except -1 nogil:
    """Allocate the events to shocks; then sizes are gamma, and the shocks without events a Poisson process."""
    cdef Py_ssize_t index, taken, pool = 0
    cdef Shock* shock
    cdef binomial_t cache
    cache.has_binomial = 0
    # Going back in time, a shock takes each event not yet taken with its share of the hazard.
    for index in range(path.n_shocks - 1, -1, -1):
        shock = path.shocks + index
        pool += path.events(index)
        taken = pool
        if pool and shock.size < shock.level:
            taken = random_binomial(rng, shock.size / shock.level, pool, &cache)
        pool -= taken
        shock.size = 0
        if taken or (index == 0 and prior.first_shape > 0):
            shock.size = gamma(rng, shape_of(prior, index) + taken) / shock.cost
    for index in range(path.n_shocks - 1, 0, -1):
        if path.shocks[index].size == 0:
            path.remove(index)
    cdef Shock new
    new.time, new.log_time = 0, prior.log_start
    while prior.advance(rng, &new, path.a, path.shocks[path.n_shocks].time):
        path.locate(&new)
        if uniform(rng) * new.cost < new.size_rate:  # the chance that it causes no event
            new.size = exponential(rng) / new.cost
            path.insert(path.shock_before(new.log_time) + 1, new)
    path.find_fades()
    path.find_levels()
    return 0
