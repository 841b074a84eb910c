"""Which terms of an additive hazard deserve the sampler's time, and which should be moved against which. It learns in
warm-up and is fixed afterwards, so that no choice depends on the chain's state. It selects terms by differences of
past states, as in differential evolution.
"""


cdef struct Choice:
    Py_ssize_t first, second  # two different terms
    # For each term: 1 for the first and those that rise with it, -1 for the second and those with it, or else 0.
    const int* groups
    # For each other term: the slope of its log weight in the `balance` of those two, or zero if that is slight.
    const double* slopes


cdef inline double balance(double first, double second) noexcept nogil:
    """Of two terms' weights."""
    return (first - second) / (first + second)


cdef Py_ssize_t ARCHIVE_SIZE = 400, N_CHOICES = 100, FIRST_SELECTION = 30
cdef double SMOOTHING_RATE = 0.3  # of the archive, so that slow changes stand out
cdef double SHARE_LEARNING_RATE = 0.01
cdef double LEAST_VISITS = 0.3, SHARED_VISITS = 0.7, MOST_VISITS = 8  # a term with few events is close to its prior
cdef double ARCHIVE_CHANCE = 0.95  # else two terms are picked uniformly, so that every pair can occur
cdef double GROUP_THRESHOLD = 0.2  # the share of its leader's change that puts a term in the group
cdef double LEAST_CORRELATION = 0.3  # for a slope


def follower_slopes(weights, first, second):
    """From past weights (states, terms): for each pair, the regression of each term's log weight on their `balance`."""
    logs = np.log(weights)
    balances = (weights[:, first] - weights[:, second]) / (weights[:, first] + weights[:, second])
    spread = balances.std(axis=0)[:, None].clip(min=1e-3)
    covariances = np.einsum("sc,st->ct", balances, logs - logs.mean(axis=0)) / len(logs)  # avoids BLAS
    return covariances / spread**2 * (abs(covariances) > LEAST_CORRELATION * spread * logs.std(axis=0))


cdef class TermSelection:
    cdef Py_ssize_t n_terms, n_observed, n_choices
    cdef double[:, ::1] weights, smoothed  # of the terms in recent rounds, as rings
    cdef double[::1] mean_share
    cdef int[:, ::1] pairs, groups  # of each choice, and of one that is made afresh
    cdef double[:, ::1] slopes

    def __init__(self, Py_ssize_t n_terms):
        self.n_terms, self.mean_share = n_terms, np.full(n_terms, 1.0 / n_terms)
        self.weights, self.smoothed = np.zeros((2, ARCHIVE_SIZE, n_terms))
        self.pairs, self.groups = np.zeros((N_CHOICES + 1, 2), np.intc), np.zeros((N_CHOICES + 1, n_terms), np.intc)
        self.slopes = np.zeros((N_CHOICES + 1, n_terms))

    # In warm-up only: note the terms' weights, and set the sweep's `mean_visits` by them.
    cdef int observe(self, bitgen_t* rng, StepSweep sweep) except -1 nogil:
        cdef Py_ssize_t term, place = self.n_observed % ARCHIVE_SIZE
        cdef const double* last = &self.smoothed[(place + ARCHIVE_SIZE - 1) % ARCHIVE_SIZE, 0]
        cdef double* expected = &self.smoothed[place, 0]
        cdef double total = 0, present
        for term in range(self.n_terms):
            present = (<StepPath>sweep.paths.items[term]).expected_from(0)
            self.weights[place, term] = present + (<StepPath>sweep.paths.items[term]).level_rate() + 1e-100
            expected[term] = last[term] + SMOOTHING_RATE * (present - last[term])
            total += expected[term] + 1
        for term in range(self.n_terms):
            self.mean_share[term] += SHARE_LEARNING_RATE * ((expected[term] + 1) / total - self.mean_share[term])
            sweep.mean_visits[term] = min(
                LEAST_VISITS + SHARED_VISITS * self.n_terms * self.mean_share[term], MOST_VISITS
            )
        self.n_observed += 1
        cdef bint last_round = self.n_observed > FIRST_SELECTION and sweep.state.iteration >= sweep.state.n_warmup - 2
        if self.n_terms > 1 and (self.n_observed in (FIRST_SELECTION, 4 * FIRST_SELECTION) or last_round):
            with gil:
                self.refit(rng)
        return 0

    cdef int refit(self, bitgen_t* rng) except -1:
        """Each choice has the terms that rose and fell most between two states."""
        kept = np.arange(max(self.n_observed // 5, self.n_observed - ARCHIVE_SIZE), self.n_observed) % ARCHIVE_SIZE
        weights, smoothed = np.asarray(self.weights)[kept], np.asarray(self.smoothed)[kept]
        one, other = smoothed[np.reshape([pick(rng, len(kept)) for _ in range(2 * N_CHOICES)], (2, N_CHOICES))]
        changes = one - other
        changes = changes[(changes.max(axis=1) > 0) & (changes.min(axis=1) < 0)]
        first, second, n = changes.argmax(axis=1), changes.argmin(axis=1), len(changes)
        rises = changes > GROUP_THRESHOLD * changes.max(axis=1, keepdims=True)
        falls = changes < GROUP_THRESHOLD * changes.min(axis=1, keepdims=True)
        np.asarray(self.pairs)[:n], np.asarray(self.groups)[:n] = np.c_[first, second], rises.astype(int) - falls
        np.asarray(self.slopes)[:n], self.n_choices = follower_slopes(weights, first, second), n
        return 0

    # For two terms or more. It is valid until the next call.
    cdef Choice choose(self, bitgen_t* rng) noexcept nogil:
        cdef Py_ssize_t index = N_CHOICES
        if self.n_choices and uniform(rng) < ARCHIVE_CHANCE:
            index = pick(rng, self.n_choices)
        else:
            self.pairs[index, 0] = pick(rng, self.n_terms)
            self.pairs[index, 1] = (self.pairs[index, 0] + 1 + pick(rng, self.n_terms - 1)) % self.n_terms
            memset(&self.groups[index, 0], 0, self.n_terms * sizeof(int))
            self.groups[index, self.pairs[index, 0]], self.groups[index, self.pairs[index, 1]] = 1, -1
        return Choice(self.pairs[index, 0], self.pairs[index, 1], &self.groups[index, 0], &self.slopes[index, 0])
