"""The process within one cell, where nobody fails and rows of total risk R survive. Its Levy density there is the
prior's times exp(-R s). An increment is drawn first, and spread over the cell only where a time is asked for.
"""


cdef struct Cell:
    double shape  # c dF > 0
    double c, rate  # the second is c + R
    double most_risk  # for which an approximate path must still be accurate


cdef struct CellDraws:
    # One cell in each of n draws. Here a shape may be zero.
    const double* shape
    const double* c
    const double* rate
    const double* most_risk
    Py_ssize_t n


cdef double LARGEST = 1e200
cdef double UNLISTED = 1e-10  # the share of an increment whose jumps are too small to list, and are spread evenly
cdef double MANY = 1e10  # jumps, beyond which their count is as good as normal
# A subject cannot tell apart jumps that cost it less hazard than this, except by their mean and variance.
cdef double SLIGHT_HAZARD = 0.1


cdef Increments increments_for(double sigma, bint vectorised):
    if sigma == 0:
        return Increments() if vectorised else ScalarIncrements()
    return CompoundPoissonIncrements(sigma) if sigma < 0 else TemperedStableIncrements(sigma)


cdef class Increments:
    """Of the gamma process itself: Ga(shape, rate), for many draws at once."""

    # Draw each increment from the `Stream` that has its counter, and advance that counter.
    cdef void draw_across(self, CellDraws cell, uint64_t* counters, double* increments) noexcept nogil:
        cdef Py_ssize_t draw
        cdef double increment, largest = LARGEST
        vector.gamma_variates(counters, cell.shape, increments, cell.n)
        vector.divide(increments, cell.rate, increments, cell.n)
        for draw in range(cell.n):
            increment = increments[draw]
            increments[draw] = increment if increment < largest else largest

    # The part of each of those increments in the first `place` of its shape, given the counters that they started from.
    # For one seed it is one monotone function.
    cdef void reached_across(
        self, CellDraws cell, const uint64_t* counters, const double* increments, const uint64_t* seeds,
        const double* places, double* out,
    ) noexcept nogil:
        cdef Py_ssize_t draw
        vector.gamma_bridges(seeds, cell.shape, places, out, cell.n)
        for draw in range(cell.n):
            out[draw] *= increments[draw]


cdef inline Cell in_draw(CellDraws cell, Py_ssize_t draw) noexcept nogil:
    return Cell(cell.shape[draw], cell.c[draw], cell.rate[draw], cell.most_risk[draw])


cdef class ScalarIncrements(Increments):
    """The same, a draw at a time from NumPy's generators. Draws from the prior use it, as do all other sigmas."""

    cdef double shape, total

    cdef void draw_across(self, CellDraws cell, uint64_t* counters, double* increments) noexcept nogil:
        cdef Py_ssize_t draw
        cdef Stream stream
        for draw in range(cell.n):
            increments[draw] = 0
            if cell.shape[draw] > 0:
                increments[draw] = self.draw(open_stream(&stream, counters[draw]), in_draw(cell, draw))
                counters[draw] = stream.counter

    cdef void reached_across(
        self, CellDraws cell, const uint64_t* counters, const double* increments, const uint64_t* seeds,
        const double* places, double* out,
    ) noexcept nogil:
        cdef Py_ssize_t draw
        cdef Stream stream
        for draw in range(cell.n):
            out[draw] = 0
            if increments[draw] > 0 and places[draw] > 0:
                self.draw(open_stream(&stream, counters[draw]), in_draw(cell, draw))
                out[draw] = self.reached(seeds[draw], places[draw])

    # Draw one increment.
    cdef double draw(self, bitgen_t* rng, Cell cell) noexcept nogil:
        self.shape, self.total = cell.shape, min(gamma(rng, cell.shape) / cell.rate, LARGEST)
        return self.total

    # The part of the increment that was drawn last which lies in the first `place` of its shape.
    cdef double reached(self, uint64_t seed, double place) noexcept nogil:
        return self.total * gamma_bridge(seed, self.shape, place)


cdef class CompoundPoissonIncrements(ScalarIncrements):
    """For sigma < 0, exactly: Poisson(shape (rate / c)^sigma / |sigma|) jumps, each Ga(|sigma|, rate)."""

    cdef double count, jump_shape

    def __init__(self, double sigma):
        self.jump_shape = -sigma

    cdef double draw(self, bitgen_t* rng, Cell cell) noexcept nogil:
        cdef double mean = min(cell.shape * (cell.c / cell.rate) ** self.jump_shape / self.jump_shape, 1e300)
        self.count = random_poisson(rng, mean) if mean < MANY else rint(mean + sqrt(mean) * normal(rng))
        self.total = min(gamma(rng, self.count * self.jump_shape) / cell.rate, LARGEST)
        return self.total

    cdef double reached(self, uint64_t seed, double place) noexcept nogil:
        return self.total * compound_bridge(seed, self.count, self.jump_shape, place)


cdef class TemperedStableIncrements(ScalarIncrements):
    """For sigma > 0, which has no closed bridge: a sum of `gamma_components`, with the slight ones merged.

    A component of scale w and share p is w Ga(shape (rate / c)^sigma p / w, rate). For any risk up to `most_risk`, the
    Laplace exponent of the sum is within 0.05% of the true one.
    """

    cdef const double[::1] scales, shares, rest_scales, rest_shares
    cdef double[::1] shapes, parts
    cdef Py_ssize_t n_parts
    cdef double sigma

    def __init__(self, double sigma):
        self.scales, self.shares, self.rest_scales, self.rest_shares = gamma_components(sigma)
        self.sigma, (self.shapes, self.parts) = sigma, np.zeros((2, len(self.scales)))

    cdef double draw(self, bitgen_t* rng, Cell cell) noexcept nogil:
        cdef Py_ssize_t part
        cdef double tilted = cell.shape * (cell.rate / cell.c) ** self.sigma, scale, share
        cdef bint last
        self.total = 0
        for part in range(self.scales.shape[0]):
            last = self.scales[part] * cell.most_risk < SLIGHT_HAZARD * cell.rate or part == self.scales.shape[0] - 1
            scale = self.rest_scales[part] if last else self.scales[part]
            share = self.rest_shares[part] if last else self.shares[part]
            self.shapes[part] = tilted * share / scale
            self.parts[part] = min(gamma(rng, self.shapes[part]) * scale / cell.rate, LARGEST)
            self.total += self.parts[part]
            if last:
                self.n_parts = part + 1
                break
        return self.total

    cdef double reached(self, uint64_t seed, double place) noexcept nogil:
        cdef Py_ssize_t part
        cdef double total = 0
        for part in range(self.n_parts):
            if self.parts[part] > 0:
                total += self.parts[part] * gamma_bridge(child_seed(seed, part), self.shapes[part], place)
        return total


cdef struct Part:
    # Of a cell: the shares of the increment at its two ends, where the time asked for lies in it, and its own seed.
    double low, high, place
    uint64_t seed


cdef inline bint halve(Part* part, Stream* stream, double early, double late) noexcept nogil:
    """Go on in the half that holds the place, given both halves' increments on any scale. Is that the later one?"""
    cdef double middle = min(part.low + (part.high - part.low) * early / (early + late), part.high)
    cdef bint later = part.place >= 0.5
    part.place = 2 * part.place - later
    part.low, part.high = (middle, part.high) if later else (part.low, middle)
    part.seed = child_seed(part.seed, later)
    open_stream(stream, part.seed)
    return later


cdef inline double share_at(const Part* part, double reached, double left) noexcept nogil:
    """From the part's listed jumps before the place, and those not listed."""
    return min(part.low + (part.high - part.low) * (reached + left * part.place), part.high)


cdef double gamma_bridge(uint64_t seed, double shape, double place) noexcept nogil:
    """The share of a gamma increment that falls in the first `place` of its shape.

    Halves get beta shares, each from its own seed, until a part is small enough to list its jumps by stick
    breaking. So the answer is one monotone function of `place`, whatever else is asked.
    """
    cdef Stream stream
    cdef bitgen_t* rng = open_stream(&stream, seed)
    cdef Part part = Part(0, 1, place, seed)
    cdef double early, left = 1, reached = 0, kept
    if shape > 1e30:
        return place
    while shape > 0.5:
        shape /= 2
        early = gamma(rng, shape)
        halve(&part, &stream, early, gamma(rng, shape))
        if part.place == 0:
            return part.low
    while left > UNLISTED:
        kept = exp(-exponential(rng) / shape)
        reached += left * (1 - kept) * (uniform(rng) <= part.place)
        left *= kept
    return share_at(&part, reached, left)


cdef double compound_bridge(uint64_t seed, double count, double jump_shape, double place) noexcept nogil:
    """The same for `count` >= 1 gamma jumps at uniform places. Halving splits their count too.

    Picked by size, one of n jumps has the share Beta(1 + jump_shape, (n - 1) jump_shape).
    """
    cdef Stream stream
    cdef bitgen_t* rng = open_stream(&stream, seed)
    cdef Part part = Part(0, 1, place, seed)
    cdef double n_early, early, left = 1, reached = 0, picked, others, kept
    if count * jump_shape > 1e30:
        return place
    while count > 4 and count * jump_shape > 0.5:
        if count < MANY:
            n_early = binomial(rng, <Py_ssize_t>count, 0.5)
        else:
            n_early = rint((count + sqrt(count) * normal(rng)) / 2)
        early = gamma(rng, n_early * jump_shape)
        count = count - n_early if halve(&part, &stream, early, gamma(rng, (count - n_early) * jump_shape)) else n_early
    while count > 0 and left > UNLISTED:
        count -= 1
        picked = gamma(rng, 1 + jump_shape)
        others = gamma(rng, count * jump_shape)
        kept = others / (picked + others)
        reached += left * (1 - kept) * (uniform(rng) <= part.place)
        left *= kept
    return share_at(&part, reached, left)
