"""Evaluates draws of step-shaped hazards, by walking through their stored jumps and then drawing more from the prior.

A path is one draw of one term of the hazard (only the additive model has several terms). It is constant on each piece,
the time between two jumps, and its value there is the level. New jumps are drawn on a `JumpClock` (clock.pxd), a
transformation of time that lets the prior expect more jumps in some stretches than in others. A reading is a time so
transformed, and the rate of jumps is per unit of reading.
"""


# The present position on one path.
cdef struct Walk:
    # The walk is on the piece (start, end]. `cumulative` is the integral of the hazard up to the piece's start.
    double start, end, log_level, level, cumulative
    double reading  # The next jump from the prior is drawn after this reading.
    # `piece` is the piece's index in the stored arrays. It is past `last_stored` once pieces come from the prior.
    Py_ssize_t draw, piece, last_stored
    Stream stream  # This generates the path's random numbers.


cdef class StepWalker:
    """Evaluates the paths of a `StepBaseline` (curves.py), from which it copies its attributes.

    `starts` and `log_levels` describe the stored pieces, path after path, and `offsets` says where each path begins.
    After the time `known_until`, jumps come from the prior at the rate  jump_rate * exp(-decay * reading).  The larger
    the `concentration`, the smaller they are. `trend` is 1 if the hazard only rises, -1 if it only falls, and otherwise
    0. `jump_rate`, `concentration` and `seeds` have an entry for each draw.
    """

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
        """Put the walk on a path's first piece. Its generator restarts, so every walk along a path is identical."""
        open_stream(&walk.stream, child_seed(self.seeds[draw], term))
        walk.draw = draw
        walk.piece = self.offsets[draw * self.n_terms + term]
        walk.last_stored = self.offsets[draw * self.n_terms + term + 1] - 1
        walk.start = walk.cumulative = 0
        walk.reading = self.clock.reading(self.known_until)
        self.enter_piece(walk, self.log_levels[walk.piece])

    cdef void enter_piece(self, Walk* walk, double log_level) noexcept nogil:
        """Set the level of the piece that the walk has reached, and look up or draw the time at which it ends."""
        # The cap keeps the level finite.
        walk.log_level, walk.level = log_level, exp(min(log_level, 500))
        if walk.piece < walk.last_stored:
            walk.end = self.starts[walk.piece + 1]
            return
        # The jumps are a Poisson process, so the next comes when the integral of their rate reaches an Exp(1) variable.
        cdef double rate = self.jump_rate[walk.draw] * exp(-self.decay * walk.reading)
        walk.reading += time_to_expect_jumps(self.decay, exponential(&walk.stream.rng) / rate) if rate else INFINITY
        walk.end = max(self.clock.time_at(walk.reading), walk.start)

    cdef void advance(self, Walk* walk) noexcept nogil:
        """Step to the next piece, whose level is stored or else drawn from the prior.

        With c the concentration, a jump adds Exp(c) under an increasing trend, multiplies by exp(-Exp(c)) under a
        decreasing trend, and otherwise multiplies by Ga(c, c). `log_gamma` draws the log of a Ga(c, 1) variable.
        """
        cdef bitgen_t* rng = &walk.stream.rng
        cdef double concentration = self.concentration[walk.draw]
        walk.cumulative += walk.level * (walk.end - walk.start)
        walk.start = walk.end
        walk.piece += 1
        if walk.piece <= walk.last_stored:
            self.enter_piece(walk, self.log_levels[walk.piece])
        elif self.trend > 0:
            self.enter_piece(walk, log(walk.level + exponential(rng) / concentration))
        elif self.trend < 0:
            self.enter_piece(walk, walk.log_level - exponential(rng) / concentration)
        else:
            self.enter_piece(walk, walk.log_level + log_gamma(rng, concentration) - log(concentration))

    def evaluate(self, const double[::1] times, Py_ssize_t first, Py_ssize_t stop, bint hazard):
        """Return the cumulative hazard, or the hazard if `hazard`, at ordered times for the draws first <= draw < stop.

        The axes are (times, terms, draws).
        """
        cdef Py_ssize_t draw, term, index
        cdef Walk walk
        cdef double[:, :, ::1] out = aligned(times.shape[0], self.n_terms, stop - first)
        with nogil:
            for term in range(self.n_terms):
                for draw in range(first, stop):
                    self.begin(&walk, draw, term)
                    for index in range(times.shape[0]):
                        while walk.end < times[index]:
                            self.advance(&walk)
                        out[index, term, draw - first] = (
                            walk.level if hazard else walk.cumulative + walk.level * (times[index] - walk.start)
                        )
        return np.asarray(out)

    def jump_times(self, Py_ssize_t draw, Py_ssize_t term, double until):
        """Return the list of the times before `until` at which one path jumps."""
        cdef Walk walk
        times = []
        self.begin(&walk, draw, term)
        while walk.end < until:
            times.append(walk.end)
            self.advance(&walk)
        return times
