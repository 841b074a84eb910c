"""Learning which terms of an additive hazard to move against which, and how often to visit each term.

The hazard is a sum of terms, each a step function of time multiplied by a covariate. A term's weight measures its
overall size. It is the number of events that the term is expected to cause, plus b0 * (the step function's first
value), where b0 is the rate of that value's gamma prior. A sweep of the sampler visits the terms in turn, and each
visit moves the jumps of one step function.

In warm-up the sampler keeps an archive of the terms' weights and expected events in recent rounds, a round being one
pass through its moves. The difference between two archived states shows which terms rise while others fall, an idea
from differential evolution MCMC. Nothing is learned after warm-up, so that no choice of terms depends on the chain's
present state.
"""


# A choice of the terms that take part in a move of moves.pxi. Such a move either exchanges the step functions of two
# terms, or scales one group of terms up and another down.
cdef struct Choice:
    # The two leading terms, which differ. In a learned choice, the expected events rose most for `first` and fell most
    # for `second` between two archived states.
    Py_ssize_t first, second
    # For each term: 1 for `first` and the terms that rose with it, -1 for `second` and the terms that fell with it, and
    # 0 for the rest.
    const int* groups
    # For each term, the slope of its log weight against the `balance` of the two leading terms, or zero if the
    # correlation is slight. A term with a non-zero slope, other than the leading two, is called a follower. It is
    # rescaled when the leading terms exchange step functions.
    const double* slopes


cdef inline double balance(double first, double second) noexcept nogil:
    """Return the difference of the weights `first` and `second` relative to their sum, a number from -1 to 1."""
    return (first - second) / (first + second)


# The archive holds this many of the latest rounds.
cdef Py_ssize_t ARCHIVE_SIZE = 400
# At most this many choices are learned from the archive.
cdef Py_ssize_t N_CHOICES = 100
# The choices are first learned after this many rounds, again after four times as many, and at the end of warm-up.
cdef Py_ssize_t FIRST_SELECTION = 30
# The archived numbers of expected events are moving averages, so that slow changes stand out. Each round moves them
# this fraction of the way to the present numbers.
cdef double SMOOTHING_RATE = 0.3
# Each round moves a term's `mean_share` this fraction of the way to its present share of the expected events.
cdef double SHARE_LEARNING_RATE = 0.01
# A sweep over the terms visits each at least this often on average. A term with few events needs few visits, since it
# stays close to its prior.
cdef double LEAST_VISITS = 0.3
# A sweep has a further SHARED_VISITS * (the number of terms) visits, divided among the terms by their `mean_share`.
cdef double SHARED_VISITS = 0.7
# A sweep visits no term more often than this on average.
cdef double MOST_VISITS = 8
# A learned choice is used with this probability. Otherwise two terms are picked uniformly, so every pair can occur.
cdef double ARCHIVE_CHANCE = 0.95
# A term joins a leading term's group if it changed in the same direction, by more than this fraction of the leading
# term's change.
cdef double GROUP_THRESHOLD = 0.2
# A term is a follower only if its log weight has more than this absolute correlation with the leading terms' balance.
cdef double LEAST_CORRELATION = 0.3


def follower_slopes(weights, first, second):
    """Return an array (pairs, terms) with the slope of each term's log weight, regressed on each pair's `balance`.

    `weights` is an array (past states, terms), and `first` and `second` hold the two terms of each pair. A slope is
    zero where the correlation is slight.
    """
    logs = np.log(weights)
    balances = (weights[:, first] - weights[:, second]) / (weights[:, first] + weights[:, second])
    # The floor keeps the slopes finite for a balance that hardly varied.
    spread = balances.std(axis=0)[:, None].clip(min=1e-3)
    # Unlike a matrix product, einsum does not call BLAS, whose rounding depends on the number of threads.
    covariances = np.einsum("sc,st->ct", balances, logs - logs.mean(axis=0)) / len(logs)
    return covariances / spread**2 * (abs(covariances) > LEAST_CORRELATION * spread * logs.std(axis=0))


cdef class TermSelection:
    """Keeps the archive, learns a list of choices from it, and picks a choice for each move."""

    # `n_observed` counts the rounds archived so far, and `n_choices` counts the learned choices.
    cdef Py_ssize_t n_terms, n_observed, n_choices
    # The archive is two circular buffers (rounds, terms): of the weights, and of the smoothed expected events.
    cdef double[:, ::1] weights, smoothed
    # A running mean of each term's share of the expected events, after one is added to every term's expected events.
    cdef double[::1] mean_share
    # `pairs`, `groups` and `slopes` have a row for each learned `Choice`, and a last row for a uniformly picked pair.
    cdef int[:, ::1] pairs, groups
    cdef double[:, ::1] slopes

    def __init__(self, Py_ssize_t n_terms):
        self.n_terms = n_terms
        self.mean_share = np.full(n_terms, 1.0 / n_terms)
        self.weights, self.smoothed = np.zeros((2, ARCHIVE_SIZE, n_terms))
        self.pairs, self.groups = np.zeros((N_CHOICES + 1, 2), np.intc), np.zeros((N_CHOICES + 1, n_terms), np.intc)
        self.slopes = np.zeros((N_CHOICES + 1, n_terms))

    cdef int observe(self, bitgen_t* rng, StepSweep sweep) except -1 nogil:
        """Archive the present state, set how often a sweep visits each term, and learn the choices anew if that is due.

        This may be called only in warm-up.
        """
        cdef Py_ssize_t term, place = self.n_observed % ARCHIVE_SIZE
        cdef const double* previous = &self.smoothed[(place + ARCHIVE_SIZE - 1) % ARCHIVE_SIZE, 0]
        cdef double* smoothed = &self.smoothed[place, 0]
        cdef double total = 0, expected
        for term in range(self.n_terms):
            expected = (<StepPath>sweep.paths.items[term]).expected_from(0)
            # The tiny addition keeps the log of a weight finite.
            self.weights[place, term] = expected + (<StepPath>sweep.paths.items[term]).level_rate() + 1e-100
            smoothed[term] = previous[term] + SMOOTHING_RATE * (expected - previous[term])
            total += smoothed[term] + 1
        for term in range(self.n_terms):
            self.mean_share[term] += SHARE_LEARNING_RATE * ((smoothed[term] + 1) / total - self.mean_share[term])
            sweep.mean_visits[term] = min(
                LEAST_VISITS + SHARED_VISITS * self.n_terms * self.mean_share[term], MOST_VISITS
            )
        self.n_observed += 1
        cdef bint warmup_ends = self.n_observed > FIRST_SELECTION and sweep.state.iteration >= sweep.state.n_warmup - 2
        if self.n_terms > 1 and (self.n_observed in (FIRST_SELECTION, 4 * FIRST_SELECTION) or warmup_ends):
            with gil:
                self.refit(rng)
        return 0

    cdef int refit(self, bitgen_t* rng) except -1:
        """Learn the choices. Each is led by the terms that rose most and fell most between two archived states."""
        # The first fifth of all the rounds observed is left out, as are the rounds that the archive has overwritten.
        kept = np.arange(max(self.n_observed // 5, self.n_observed - ARCHIVE_SIZE), self.n_observed) % ARCHIVE_SIZE
        weights, smoothed = np.asarray(self.weights)[kept], np.asarray(self.smoothed)[kept]
        ends, starts = smoothed[np.reshape([pick(rng, len(kept)) for _ in range(2 * N_CHOICES)], (2, N_CHOICES))]
        changes = ends - starts
        # A pair of states gives a choice only if some term rose and some term fell between them.
        changes = changes[(changes.max(axis=1) > 0) & (changes.min(axis=1) < 0)]
        first, second = changes.argmax(axis=1), changes.argmin(axis=1)
        n = len(changes)
        rises = changes > GROUP_THRESHOLD * changes.max(axis=1, keepdims=True)
        falls = changes < GROUP_THRESHOLD * changes.min(axis=1, keepdims=True)
        np.asarray(self.pairs)[:n] = np.c_[first, second]
        np.asarray(self.groups)[:n] = rises.astype(int) - falls
        np.asarray(self.slopes)[:n] = follower_slopes(weights, first, second)
        self.n_choices = n
        return 0

    cdef Choice choose(self, bitgen_t* rng) noexcept nogil:
        """Return a random choice, whose pointers are valid until the next call. There must be at least two terms."""
        cdef Py_ssize_t index = N_CHOICES
        if self.n_choices and uniform(rng) < ARCHIVE_CHANCE:
            index = pick(rng, self.n_choices)
        else:
            self.pairs[index, 0] = pick(rng, self.n_terms)
            self.pairs[index, 1] = (self.pairs[index, 0] + 1 + pick(rng, self.n_terms - 1)) % self.n_terms
            memset(&self.groups[index, 0], 0, self.n_terms * sizeof(int))
            self.groups[index, self.pairs[index, 0]], self.groups[index, self.pairs[index, 1]] = 1, -1
        return Choice(self.pairs[index, 0], self.pairs[index, 1], &self.groups[index, 0], &self.slopes[index, 0])
