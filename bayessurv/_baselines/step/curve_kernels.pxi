"""Walking along draws of step-shaped hazards: through their stored jumps, then on under the prior."""


cdef struct Walk:
    # On the piece (start, end], with `cumulative` the integral of the hazard up to its start.
    double start, end, log_level, level, cumulative
    double reading  # of the clock, up to which the jumps have been drawn
    Py_ssize_t draw, piece, last_stored
    Stream stream


cdef class StepWalker:
    cdef const Py_ssize_t[::1] offsets
    cdef const double[::1] starts, log_levels, jump_rate, concentration
    cdef const uint64_t[::1] seeds
    cdef Py_ssize_t n_terms
    cdef double known_until, decay
    cdef int trend
    cdef JumpClock clock

    def __init__(self, paths):
        self.offsets, self.starts, self.log_levels = paths.offsets, paths.starts, paths.log_levels
        self.jump_rate, self.concentration, self.seeds = paths.jump_rate, paths.concentration, paths.seeds
        self.n_terms, self.known_until = paths.n_terms, paths.known_until
        self.decay, self.trend = paths.decay, paths.trend
        self.clock = JumpClock(paths.knots, paths.last_time)

    cdef void begin(self, Walk* walk, Py_ssize_t draw, Py_ssize_t term) noexcept nogil:
        open_stream(&walk.stream, child_seed(self.seeds[draw], term))
        walk.draw, walk.piece = draw, self.offsets[draw * self.n_terms + term]
        walk.last_stored = self.offsets[draw * self.n_terms + term + 1] - 1
        walk.start = walk.cumulative = 0
        walk.reading = self.clock.reading(self.known_until)
        self.enter(walk, self.log_levels[walk.piece])

    cdef void enter(self, Walk* walk, double log_level) noexcept nogil:
        walk.log_level, walk.level = log_level, exp(min(log_level, 500))
        if walk.piece < walk.last_stored:
            walk.end = self.starts[walk.piece + 1]
            return
        cdef double rate = self.jump_rate[walk.draw] * exp(-self.decay * walk.reading)
        walk.reading += length_for_jumps(self.decay, exponential(&walk.stream.rng) / rate) if rate else INFINITY
        walk.end = max(self.clock.time_at(walk.reading), walk.start)

    cdef void advance(self, Walk* walk) noexcept nogil:
        cdef bitgen_t* rng = &walk.stream.rng
        cdef double concentration = self.concentration[walk.draw]
        walk.cumulative += walk.level * (walk.end - walk.start)
        walk.start = walk.end
        walk.piece += 1
        if walk.piece <= walk.last_stored:
            self.enter(walk, self.log_levels[walk.piece])
        elif self.trend > 0:
            self.enter(walk, log(walk.level + exponential(rng) / concentration))
        elif self.trend < 0:
            self.enter(walk, walk.log_level - exponential(rng) / concentration)
        else:
            self.enter(walk, walk.log_level + log_gamma(rng, concentration) - log(concentration))

    def evaluate(self, const double[::1] times, Py_ssize_t first, Py_ssize_t stop, bint hazard):
        """An array (times, terms, draws) for ordered times."""
        cdef Py_ssize_t draw, term, time
        cdef Walk walk
        cdef double[:, :, ::1] out = aligned(times.shape[0], self.n_terms, stop - first)
        with nogil:
            for term in range(self.n_terms):
                for draw in range(first, stop):
                    self.begin(&walk, draw, term)
                    for time in range(times.shape[0]):
                        while walk.end < times[time]:
                            self.advance(&walk)
                        out[time, term, draw - first] = (
                            walk.level if hazard else walk.cumulative + walk.level * (times[time] - walk.start)
                        )
        return np.asarray(out)

    def jump_times(self, Py_ssize_t draw, Py_ssize_t term, double until):
        cdef Walk walk
        times = []
        self.begin(&walk, draw, term)
        while walk.end < until:
            times.append(walk.end)
            self.advance(&walk)
        return times
