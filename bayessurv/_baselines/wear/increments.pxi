"""Drawing the growth of a generalised gamma process within one cell, and spreading that growth over the cell.

The process is the baseline cumulative hazard, with the mean F, the precision c and the index sigma, which is zero for
the ordinary gamma process. A cell is a stretch of time inside which nobody fails, and rows of total relative risk R
survive. Their survival multiplies the prior intensity (the Levy density) of jumps of size s by exp(-R s).

The increment over the whole cell is drawn first. The path inside the cell given that increment, called a bridge, is
drawn only where a time is asked for. A cell's shape is c dF over the cell, and a time is given as the `fraction` of
that shape which lies before it.

Random numbers come from a `Stream` of _numerics/random.pxd, whose whole state is one integer, its counter. A seed is a
counter to start from, and `child_seed(seed, k)` derives the kth further seed from it. Each posterior draw of the
parameters has a separate stream.
"""


cdef struct Cell:
    # One cell in one posterior draw.
    double shape  # c dF, which is positive
    double c
    double rate  # c + R
    double most_risk  # the highest relative risk for which the approximation for sigma > 0 must be accurate


cdef struct CellDraws:
    # The fields of `Cell` as arrays, for one cell in each of n posterior draws. Here a shape may be zero.
    const double* shape
    const double* c
    const double* rate
    const double* most_risk
    Py_ssize_t n


# Increments are capped here, so that they stay finite.
cdef double LARGEST_INCREMENT = 1e200
# A bridge lists its jumps, which means that it draws their sizes and positions one by one. It stops when at most this
# share of their total is left, and spreads that rest evenly.
cdef double MOST_UNLISTED = 1e-10
# From this many jumps on, a Poisson or binomial count is drawn from its normal approximation.
cdef double MANY_JUMPS = 1e10
# Jumps that add less than this to a subject's cumulative hazard matter only through their mean and variance.
cdef double SLIGHT_HAZARD = 0.1


cdef Increments increments_for(double sigma, bint vectorised):
    """Return the `Increments` for this sigma.

    `vectorised` asks for loops that handle many posterior draws at once. They exist only for sigma = 0.
    """
    if sigma == 0:
        return Increments() if vectorised else ScalarIncrements()
    return CompoundPoissonIncrements(sigma) if sigma < 0 else TemperedStableIncrements(sigma)


cdef class Increments:
    """Increments of the ordinary gamma process (sigma = 0), which are Ga(shape, rate), in vector loops.

    The loops handle many posterior draws at once. The subclasses handle one at a time, and cover the other values of
    sigma too.
    """

    cdef void draw_increments(self, CellDraws cell, uint64_t* counters, double* increments) noexcept nogil:
        """Write a random increment of the cell to `increments` for each posterior draw, and advance its counter."""
        cdef Py_ssize_t draw
        cdef double increment, largest = LARGEST_INCREMENT
        vector.gamma_variates(counters, cell.shape, increments, cell.n)
        vector.divide(increments, cell.rate, increments, cell.n)
        for draw in range(cell.n):
            increment = increments[draw]
            increments[draw] = increment if increment < largest else largest

    cdef void partial_increments(
        self, CellDraws cell, const uint64_t* counters, const double* increments, const uint64_t* seeds,
        const double* fractions, double* out,
    ) noexcept nogil:
        """Write to `out` the part of each increment that falls in the first `fractions[draw]` of the cell's shape.

        `counters` must be as they were before `draw_increments` drew the `increments`. `seeds` has the seed of each
        bridge. Calls with the same seed read the same bridge, so the result never falls as the fraction grows.
        """
        cdef Py_ssize_t draw
        vector.gamma_bridges(seeds, cell.shape, fractions, out, cell.n)
        for draw in range(cell.n):
            out[draw] *= increments[draw]


cdef inline Cell cell_in_draw(CellDraws cell, Py_ssize_t draw) noexcept nogil:
    """Return the `Cell` of one of the draws."""
    return Cell(cell.shape[draw], cell.c[draw], cell.rate[draw], cell.most_risk[draw])


cdef class ScalarIncrements(Increments):
    """Increments of the ordinary gamma process, generated for one posterior draw at a time by NumPy's routines.

    Simulation from the prior uses this class. The classes for other values of sigma override `draw_increment` and
    `partial_increment`.
    """

    # The shape and the size of the increment that was drawn last.
    cdef double shape, total

    cdef void draw_increments(self, CellDraws cell, uint64_t* counters, double* increments) noexcept nogil:
        cdef Py_ssize_t draw
        cdef Stream stream
        for draw in range(cell.n):
            increments[draw] = 0
            if cell.shape[draw] > 0:
                increments[draw] = self.draw_increment(open_stream(&stream, counters[draw]), cell_in_draw(cell, draw))
                counters[draw] = stream.counter

    cdef void partial_increments(
        self, CellDraws cell, const uint64_t* counters, const double* increments, const uint64_t* seeds,
        const double* fractions, double* out,
    ) noexcept nogil:
        cdef Py_ssize_t draw
        cdef Stream stream
        for draw in range(cell.n):
            out[draw] = 0
            if increments[draw] > 0 and fractions[draw] > 0:
                # Generate the same increment again, to restore the fields that `partial_increment` reads.
                self.draw_increment(open_stream(&stream, counters[draw]), cell_in_draw(cell, draw))
                out[draw] = self.partial_increment(seeds[draw], fractions[draw])

    cdef double draw_increment(self, bitgen_t* rng, Cell cell) noexcept nogil:
        """Draw and return one increment, and keep what `partial_increment` needs to know of it."""
        self.shape, self.total = cell.shape, min(gamma(rng, cell.shape) / cell.rate, LARGEST_INCREMENT)
        return self.total

    cdef double partial_increment(self, uint64_t seed, double fraction) noexcept nogil:
        """Return the part of the last increment drawn that falls in the first `fraction` of the cell's shape."""
        return self.total * gamma_bridge(seed, self.shape, fraction)


cdef class CompoundPoissonIncrements(ScalarIncrements):
    """Exact increments for sigma < 0, where the process has finitely many jumps.

    A cell has Poisson(shape (rate / c)^sigma / |sigma|) jumps, and each is Ga(|sigma|, rate).
    """

    cdef double count  # the number of jumps in the increment that was drawn last
    cdef double jump_shape  # |sigma|

    def __init__(self, double sigma):
        self.jump_shape = -sigma

    cdef double draw_increment(self, bitgen_t* rng, Cell cell) noexcept nogil:
        cdef double mean = min(cell.shape * (cell.c / cell.rate) ** self.jump_shape / self.jump_shape, 1e300)
        self.count = random_poisson(rng, mean) if mean < MANY_JUMPS else rint(mean + sqrt(mean) * normal(rng))
        self.total = min(gamma(rng, self.count * self.jump_shape) / cell.rate, LARGEST_INCREMENT)
        return self.total

    cdef double partial_increment(self, uint64_t seed, double fraction) noexcept nogil:
        return self.total * compound_bridge(seed, self.count, self.jump_shape, fraction)


cdef class TemperedStableIncrements(ScalarIncrements):
    """Approximate increments for sigma > 0, where the bridge has no closed form.

    The process is replaced by a sum of gamma processes, the `gamma_components` of levy.py. A component with the scale w
    and the share p of the mean has the increment w Ga(shape (rate / c)^sigma p / w, rate). Some components have jumps
    so small that they add less than `SLIGHT_HAZARD` even at `most_risk`. These are merged into one component with their
    total mean and variance. For any risk g up to `most_risk`, the Laplace exponent -log E exp(-g increment) is within
    0.05% of the true one.
    """

    # Each component's w and p. Entry k of the `rest_` arrays has w and p for the merger of all components from k on.
    cdef const double[::1] scales, shares, rest_scales, rest_shares
    # The gamma shape and the size of each of the `n_components` of the increment that was drawn last.
    cdef double[::1] shapes, component_increments
    cdef Py_ssize_t n_components
    cdef double sigma

    def __init__(self, double sigma):
        self.scales, self.shares, self.rest_scales, self.rest_shares = gamma_components(sigma)
        self.sigma = sigma
        self.shapes, self.component_increments = np.zeros((2, len(self.scales)))

    cdef double draw_increment(self, bitgen_t* rng, Cell cell) noexcept nogil:
        cdef Py_ssize_t index
        cdef double tilted_shape = cell.shape * (cell.rate / cell.c) ** self.sigma, scale, share
        cdef bint is_last
        self.total = 0
        for index in range(self.scales.shape[0]):
            is_last = (
                self.scales[index] * cell.most_risk < SLIGHT_HAZARD * cell.rate or index == self.scales.shape[0] - 1
            )
            scale = self.rest_scales[index] if is_last else self.scales[index]
            share = self.rest_shares[index] if is_last else self.shares[index]
            self.shapes[index] = tilted_shape * share / scale
            self.component_increments[index] = min(
                gamma(rng, self.shapes[index]) * scale / cell.rate, LARGEST_INCREMENT
            )
            self.total += self.component_increments[index]
            if is_last:
                self.n_components = index + 1
                break
        return self.total

    cdef double partial_increment(self, uint64_t seed, double fraction) noexcept nogil:
        cdef Py_ssize_t index
        cdef double total = 0
        for index in range(self.n_components):
            if self.component_increments[index] > 0:
                total += self.component_increments[index] * gamma_bridge(
                    child_seed(seed, index), self.shapes[index], fraction
                )
        return total


cdef struct Bracket:
    # The part of a cell that holds the time asked for. A bridge narrows it by halving.
    double low, high  # the shares of the increment that lie before the bracket's two ends
    double fraction  # the share of the bracket's shape that lies before the time
    uint64_t seed  # the seed of the path inside the bracket


cdef inline bint halve_bracket(Bracket* bracket, Stream* stream, double early, double late) noexcept nogil:
    """Narrow the bracket to the half that holds the time, and return whether that is the later half.

    `early` and `late` are the increments of the two halves, on any common scale. `stream` restarts from the chosen
    half's seed.
    """
    cdef double middle = min(bracket.low + (bracket.high - bracket.low) * early / (early + late), bracket.high)
    cdef bint is_later = bracket.fraction >= 0.5
    bracket.fraction = 2 * bracket.fraction - is_later
    bracket.low, bracket.high = (middle, bracket.high) if is_later else (bracket.low, middle)
    bracket.seed = child_seed(bracket.seed, is_later)
    open_stream(stream, bracket.seed)
    return is_later


cdef inline double share_before(const Bracket* bracket, double listed_before, double unlisted) noexcept nogil:
    """Return the share of the cell's increment that lies before the time asked for.

    `listed_before` is the share of the bracket's increment in the listed jumps before the time. `unlisted` is the share
    in the jumps too small to list, which are spread evenly.
    """
    return min(bracket.low + (bracket.high - bracket.low) * (listed_before + unlisted * bracket.fraction), bracket.high)


cdef double gamma_bridge(uint64_t seed, double shape, double fraction) noexcept nogil:
    """Return the share of a gamma increment that falls in the first `fraction` of its shape.

    The cell is halved again and again, and a beta variable divides the increment between the two halves. Only the half
    that holds the time is kept. Once its shape is small, its jumps are listed by stick breaking, each at a uniform
    position.

    Each half has a separate seed, derived from `seed`. So all calls with one seed read the same path, whatever their
    `fraction` and their order.
    """
    cdef Stream stream
    cdef bitgen_t* rng = open_stream(&stream, seed)
    cdef Bracket bracket = Bracket(0, 1, fraction, seed)
    cdef double early, unlisted = 1, listed_before = 0, kept
    # With so large a shape the path is straight, up to rounding.
    if shape > 1e30:
        return fraction
    while shape > 0.5:
        shape /= 2
        early = gamma(rng, shape)
        halve_bracket(&bracket, &stream, early, gamma(rng, shape))
        if bracket.fraction == 0:
            return bracket.low
    while unlisted > MOST_UNLISTED:
        # The next jump leaves a Beta(shape, 1) share of what is still unlisted.
        kept = exp(-exponential(rng) / shape)
        listed_before += unlisted * (1 - kept) * (uniform(rng) <= bracket.fraction)
        unlisted *= kept
    return share_before(&bracket, listed_before, unlisted)


cdef double compound_bridge(uint64_t seed, double count, double jump_shape, double fraction) noexcept nogil:
    """Return the share of a sum of gamma jumps that falls in the first `fraction` of the cell's shape.

    There are `count` >= 1 jumps with the gamma shape `jump_shape`, at uniform positions. The method is that of
    `gamma_bridge`, but each halving also splits the count. When one of n jumps is picked in proportion to its size, its
    share is Beta(1 + jump_shape, (n - 1) jump_shape).
    """
    cdef Stream stream
    cdef bitgen_t* rng = open_stream(&stream, seed)
    cdef Bracket bracket = Bracket(0, 1, fraction, seed)
    cdef double n_early, early, unlisted = 1, listed_before = 0, picked, others, kept
    if count * jump_shape > 1e30:
        return fraction
    while count > 4 and count * jump_shape > 0.5:
        if count < MANY_JUMPS:
            n_early = binomial(rng, <Py_ssize_t>count, 0.5)
        else:
            n_early = rint((count + sqrt(count) * normal(rng)) / 2)
        early = gamma(rng, n_early * jump_shape)
        if halve_bracket(&bracket, &stream, early, gamma(rng, (count - n_early) * jump_shape)):
            count = count - n_early
        else:
            count = n_early
    while count > 0 and unlisted > MOST_UNLISTED:
        count -= 1
        picked = gamma(rng, 1 + jump_shape)
        others = gamma(rng, count * jump_shape)
        kept = others / (picked + others)
        listed_before += unlisted * (1 - kept) * (uniform(rng) <= bracket.fraction)
        unlisted *= kept
    return share_before(&bracket, listed_before, unlisted)
