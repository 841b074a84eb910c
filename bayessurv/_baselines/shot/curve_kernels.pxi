"""The evaluation of draws of a shot-noise hazard, by walking through each draw's shocks in order of time.

A shock raises the hazard by its size, and then fades as exp(-a * elapsed time), where a is the decay. A walk first
passes the random shocks that the draw has stored, and then generates later ones from the prior. Known shocks, whose
times the user gave, are merged in as their times come. `Shock` and `ShockPrior` are in shock_prior.pxi.
"""


# The position of a walk along one draw.
cdef struct Walk:
    # The last shock passed was at `start`. The hazard just after it is `level`, and `cumulative` is the cumulative
    # hazard up to it.
    double start, level, cumulative
    # `a` is the draw's decay. No shock is generated after the time `until`.
    double a, until
    # The next random shock. Its time is infinite if there is none.
    Shock coming
    # `index` is the position of `coming` in the arrays of stored shocks. This draw's entries there end just before
    # `stop`, so from index = stop on, `coming` is a generated shock. `known_index` is the position of the next known
    # shock in `known_times`.
    Py_ssize_t draw, index, stop, known_index
    # The time of the next shock, whether random or known.
    double next_time
    # The random numbers for the generated shocks come from the draw's seed.
    Stream stream


cdef class ShockWalker:
    """Evaluates the draws of the hazard that a `ShotBaseline` (curves.py) has stored.

    `times` and `sizes` hold the shocks of all draws. A draw's entries run from offsets[draw] up to offsets[draw + 1],
    and begin with a shock at time zero. They cover the time up to `known_until`, and later shocks are generated from
    the draw's entry in `seeds`. `known_sizes` is an array (draws, known shocks) of the sizes at `known_times`.
    """

    cdef ShockPrior prior
    cdef const Py_ssize_t[::1] offsets
    cdef const double[::1] times, sizes, decays, known_times
    cdef const double[:, ::1] known_sizes
    cdef const uint64_t[::1] seeds
    cdef double known_until

    def __init__(self, baseline, ShockPrior prior):
        self.offsets, self.times, self.sizes = baseline.offsets, baseline.times, baseline.sizes
        self.decays, self.seeds, self.known_until = baseline.a, baseline.seeds, baseline.known_until
        self.prior = prior
        # A final infinite time spares the walk a test for having passed the last known shock.
        self.known_times, self.known_sizes = np.append(baseline.known_times, np.inf), baseline.known_sizes

    cdef int begin(self, Walk* walk, Py_ssize_t draw, double until) except -1 nogil:
        """Start a walk along a draw, just after the shock at time zero. The walk is valid up to the time `until`."""
        open_stream(&walk.stream, self.seeds[draw])
        walk.index, walk.stop = self.offsets[draw], self.offsets[draw + 1]
        walk.start, walk.level, walk.cumulative = 0, self.sizes[walk.index], 0
        walk.a, walk.until = self.decays[draw], until
        walk.draw, walk.known_index = draw, 0
        self.find_next_random_shock(walk)
        walk.next_time = min(walk.coming.time, self.known_times[0])
        return 0

    cdef int find_next_random_shock(self, Walk* walk) except -1 nogil:
        """Set `walk.coming` to the next random shock: a stored one while any is left, and then one from the prior."""
        walk.index += 1
        if walk.index < walk.stop:
            walk.coming.time, walk.coming.size = self.times[walk.index], self.sizes[walk.index]
            return 0
        if walk.index == walk.stop:
            # The stored shocks have just run out. The prior takes over from the end of the time that they cover, or
            # from exp(log_start), the earliest time at which it allows a shock.
            walk.coming.time = self.known_until
            walk.coming.log_time = max(log(self.known_until), self.prior.log_start)
        if self.prior.advance(&walk.stream.rng, &walk.coming, walk.a, walk.until):
            # The size is exponential with the rate `size_rate`. The cap keeps it finite however small that rate is.
            walk.coming.size = min(exponential(&walk.stream.rng) / walk.coming.size_rate, 1e200)
        else:
            walk.coming.time = INFINITY
        return 0

    cdef int pass_next_shock(self, Walk* walk) except -1 nogil:
        """Move the walk to just after the next shock, whether random or known."""
        cdef double elapsed = walk.next_time - walk.start
        walk.cumulative -= walk.level * expm1(-walk.a * elapsed) / walk.a
        walk.level, walk.start = walk.level * exp(-walk.a * elapsed), walk.next_time
        if walk.next_time < walk.coming.time:
            walk.level += self.known_sizes[walk.draw, walk.known_index]
            walk.known_index += 1
        else:
            walk.level += walk.coming.size
            self.find_next_random_shock(walk)
        walk.next_time = min(walk.coming.time, self.known_times[walk.known_index])
        return 0

    def evaluate(self, const double[::1] times, Py_ssize_t first, Py_ssize_t stop, bint hazard):
        """Return the cumulative hazard of the draws first to stop - 1, or their hazard if `hazard` is true.

        The `times` must be in order. The result has the axes (times, 1, draws). The middle axis is for models whose
        hazard has several terms.
        """
        cdef Py_ssize_t draw, time_index, n = times.shape[0]
        cdef Walk walk
        cdef double log_fade
        cdef double[:, :, ::1] out = np.empty((n, 1, stop - first))
        if n == 0:
            return np.asarray(out)
        with nogil:
            for draw in range(first, stop):
                self.begin(&walk, draw, times[n - 1])
                for time_index in range(n):
                    while walk.next_time < times[time_index]:
                        self.pass_next_shock(&walk)
                    log_fade = -walk.a * (times[time_index] - walk.start)
                    out[time_index, 0, draw - first] = (
                        walk.level * exp(log_fade) if hazard
                        else walk.cumulative - walk.level * expm1(log_fade) / walk.a
                    )
        return np.asarray(out)

    def shock_times(self, Py_ssize_t draw, double until):
        """Return a list of the times of a draw's random and known shocks before `until`, in order."""
        cdef Walk walk
        times = []
        self.begin(&walk, draw, until)
        while walk.next_time < until:
            times.append(walk.next_time)
            self.pass_next_shock(&walk)
        return times
