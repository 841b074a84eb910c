"""Walking along draws of shot-noise hazards: through their stored shocks, then on under the prior.

The known shocks are merged in as their times come.
"""


cdef struct Walk:
    # Just after the shock at `start`, with `cumulative` the integral of the hazard up to it.
    double start, level, cumulative, a, until
    Shock coming  # the next random one
    Py_ssize_t draw, index, stop, known_index
    double next_time  # of a shock of either kind
    Stream stream


cdef class ShockWalker:
    cdef ShockPrior prior
    cdef const Py_ssize_t[::1] offsets
    cdef const double[::1] times, sizes, decays, known_times
    cdef const double[:, ::1] known_sizes
    cdef const uint64_t[::1] seeds
    cdef double known_until

    def __init__(self, paths, ShockPrior prior):
        self.offsets, self.times, self.sizes, self.decays = paths.offsets, paths.times, paths.sizes, paths.a
        self.seeds, self.known_until, self.prior = paths.seeds, paths.known_until, prior
        self.known_times, self.known_sizes = np.append(paths.known_times, np.inf), paths.known_sizes

    cdef int begin(self, Walk* walk, Py_ssize_t draw, double until) except -1 nogil:
        open_stream(&walk.stream, self.seeds[draw])
        walk.index, walk.stop = self.offsets[draw], self.offsets[draw + 1]
        walk.start, walk.level, walk.cumulative = 0, self.sizes[walk.index], 0
        walk.a, walk.until = self.decays[draw], until
        walk.draw, walk.known_index = draw, 0
        self.look_ahead(walk)
        walk.next_time = min(walk.coming.time, self.known_times[0])
        return 0

    cdef int look_ahead(self, Walk* walk) except -1 nogil:
        walk.index += 1
        if walk.index < walk.stop:
            walk.coming.time, walk.coming.size = self.times[walk.index], self.sizes[walk.index]
            return 0
        if walk.index == walk.stop:
            walk.coming.time = self.known_until
            walk.coming.log_time = max(log(self.known_until), self.prior.log_start)
        if self.prior.advance(&walk.stream.rng, &walk.coming, walk.a, walk.until):
            walk.coming.size = min(exponential(&walk.stream.rng) / walk.coming.size_rate, 1e200)
        else:
            walk.coming.time = INFINITY
        return 0

    cdef int advance(self, Walk* walk) except -1 nogil:
        cdef double elapsed = walk.next_time - walk.start
        walk.cumulative -= walk.level * expm1(-walk.a * elapsed) / walk.a
        walk.level, walk.start = walk.level * exp(-walk.a * elapsed), walk.next_time
        if walk.next_time < walk.coming.time:
            walk.level += self.known_sizes[walk.draw, walk.known_index]
            walk.known_index += 1
        else:
            walk.level += walk.coming.size
            self.look_ahead(walk)
        walk.next_time = min(walk.coming.time, self.known_times[walk.known_index])
        return 0

    def evaluate(self, const double[::1] times, Py_ssize_t first, Py_ssize_t stop, bint hazard):
        """An array (times, 1, draws) for ordered times."""
        cdef Py_ssize_t draw, time, n = times.shape[0]
        cdef Walk walk
        cdef double fading
        cdef double[:, :, ::1] out = np.empty((n, 1, stop - first))
        with nogil:
            for draw in range(first, stop if n else first):
                self.begin(&walk, draw, times[n - 1])
                for time in range(n):
                    while walk.next_time < times[time]:
                        self.advance(&walk)
                    fading = -walk.a * (times[time] - walk.start)
                    out[time, 0, draw - first] = (
                        walk.level * exp(fading) if hazard else walk.cumulative - walk.level * expm1(fading) / walk.a
                    )
        return np.asarray(out)

    def shock_times(self, Py_ssize_t draw, double until):
        cdef Walk walk
        times = []
        self.begin(&walk, draw, until)
        while walk.next_time < until:
            times.append(walk.next_time)
            self.advance(&walk)
        return times
