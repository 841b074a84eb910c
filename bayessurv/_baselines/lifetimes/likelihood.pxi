"""The likelihood under a background hazard and a cured fraction, with nothing imputed.

A subject here is a training row, which stands for as many people as its weight says. Its hazard, were it uncured, gives
three *terms*:

- `before`, the cumulative hazard from time zero to its entry;
- `survived`, the cumulative hazard from its entry to the last time at which it is known to be alive;
- `event`, the hazard at its exact event time, or the cumulative hazard over its censoring interval, or else zero.

Let o be its odds of cure, multiplied by exp(before) to give the odds at entry. Up to the background's survival, which
is a constant, its likelihood is

    (o a + exp(-survived) (a + f)) / (1 + o).

For an exact event, a is the background's rate and f is `event`. For an event in a censoring interval, a is the chance
that the background strikes there, and f is (1 - a) (1 - exp(-event)). For a censored subject a is one and f is zero.

With time-varying effects a subject has several episodes, each with its own relative risk, and a term is the sum over
them. The edges are the distinct times of a stratum, and a cell is the time between two edges. Arrays over the edges
have those of all strata in turn, and a cell's value is stored at the edge that ends it. layout.py makes the indices.
"""

# Relative risks are capped here. A left-censored row's risk could otherwise overflow, since a higher risk only makes
# its event more certain.
cdef double LARGEST_RISK = 1e150
# The term `before` is capped here, so that its exponential stays finite.
cdef double LARGEST_BEFORE = 300

cdef enum:
    # The rows of an array that has a value for each term.
    BEFORE, SURVIVED, EVENT, N_TERMS


@cython.final
cdef class LifetimeLikelihood:
    """Evaluates the likelihood in three stages: `integrate` the baselines, `find_terms`, and evaluate `at_odds`."""

    cdef ObjectList hazards  # Each stratum's `HazardPath`.
    cdef Py_ssize_t n_strata, n_episodes, n_subjects
    cdef bint has_cure, has_episodes
    # Each stratum's first episode, first subject and first edge. A last entry holds the total.
    cdef const Py_ssize_t[::1] first_episode, first_subject, first_edge
    # For each episode: its subject, and the edges that bound its three terms. `exact` is the edge of an exact event,
    # and otherwise an edge whose rate is always zero.
    cdef const int[::1] subject, start, entry, lower, upper, exact
    # The subjects whose events lie in censoring intervals, and those whose weights are not one.
    cdef const Py_ssize_t[::1] in_interval, weighted
    # For each subject: its weight, its a, and whether exp(-survived) is a factor of its whole likelihood, as it is for
    # a subject that cannot be cured. That factor is then handled in logs, where it cannot underflow.
    cdef const double[::1] weights, background, cannot_be_cured
    # At each edge: the cumulative baseline hazard, and the baseline hazard just before the edge.
    cdef double[::1] cumulative, rates
    # Each episode's terms at a relative risk of one, and each subject's terms.
    cdef double[:, ::1] unit_terms, terms
    # The chain's present relative risks, by episode, and its present odds of cure, by subject.
    cdef double[::1] risks, odds
    # For each subject: exp(before), exp(-survived) or one if it `cannot_be_cured`, f, and f's derivative in `event`.
    cdef double[::1] entry_factor, survival, failure, failure_slope
    # The log of the factors exp(-survived) that `survival` leaves out, summed with the weights.
    cdef double log_survival
    # For each subject: the chance that it is uncured, and that its event is due to the model's hazard.
    cdef double[::1] uncured, attributed
    # The log-likelihood's derivative in each subject's terms. That in `before` is also that in its log odds of cure.
    cdef double[:, ::1] slopes
    cdef double[::1] work

    def __init__(self, hazards, layout, bint has_cure):
        self.hazards = ObjectList(hazards, HazardPath)
        self.first_episode, self.first_subject, self.first_edge = layout.firsts
        self.subject, self.start, self.entry, self.lower, self.upper, self.exact = layout.episodes
        self.weights, self.background = layout.weights, layout.background
        self.n_strata, self.n_episodes, self.n_subjects = len(hazards), len(self.subject), len(self.weights)
        self.has_cure, self.has_episodes = has_cure, not np.array_equal(self.subject, np.arange(self.n_subjects))
        self.in_interval, self.weighted = np.flatnonzero(layout.in_interval), np.flatnonzero(layout.weights != 1)
        self.cannot_be_cured = ((layout.background == 0) | (not has_cure)).astype(float)
        self.cumulative, self.rates = np.zeros((2, self.first_edge[self.n_strata]))
        self.unit_terms, self.risks = np.zeros((N_TERMS, self.n_episodes)), np.ones(self.n_episodes)
        self.terms, self.slopes = np.zeros((2, N_TERMS, self.n_subjects))
        self.odds, self.failure, self.attributed, self.work = np.zeros((4, self.n_subjects))
        self.entry_factor, self.survival, self.failure_slope, self.uncured = np.ones((4, self.n_subjects))

    cdef double at_present(self) except? -1 nogil:
        """Return the log-likelihood of the chain's present state, and bring all arrays up to date with it."""
        self.integrate()
        self.find_terms(&self.risks[0])
        return self.at_odds(&self.odds[0])

    cdef int integrate(self) except -1 nogil:
        """Compute `unit_terms` from the present baseline hazards."""
        cdef Py_ssize_t stratum, edge, episode, first
        cdef double* cumulative = &self.cumulative[0]
        cdef double total
        for stratum in range(self.n_strata):
            first = self.first_edge[stratum] + 1
            (<HazardPath>self.hazards.items[stratum]).write_increments(cumulative + first)
            (<HazardPath>self.hazards.items[stratum]).write_end_rates(&self.rates[first])
            total = 0
            for edge in range(first, self.first_edge[stratum + 1]):
                total += cumulative[edge]
                cumulative[edge] = total
        cdef const double* rates = &self.rates[0]
        cdef const int* entry = &self.entry[0]
        cdef const int* lower = &self.lower[0]
        cdef double* before = &self.unit_terms[BEFORE, 0]
        cdef double* survived = &self.unit_terms[SURVIVED, 0]
        cdef double* event = &self.unit_terms[EVENT, 0]
        for episode in range(self.n_episodes):
            before[episode] = cumulative[entry[episode]] - cumulative[self.start[episode]]
            survived[episode] = cumulative[lower[episode]] - cumulative[entry[episode]]
            event[episode] = cumulative[self.upper[episode]] - cumulative[lower[episode]] + rates[self.exact[episode]]
        return 0

    cdef void find_terms(self, const double* risks) noexcept nogil:
        """Compute the subjects' `terms` at these relative risks of the episodes, and what `at_odds` needs of them."""
        cdef Py_ssize_t term, episode, subject, index, n = self.n_subjects
        cdef double* terms
        cdef const double* unit_terms
        cdef double* work = &self.work[0]
        for term in range(BEFORE if self.has_cure else SURVIVED, N_TERMS):
            terms, unit_terms = &self.terms[term, 0], &self.unit_terms[term, 0]
            memset(terms, 0, n * sizeof(double))
            if not self.has_episodes:
                vector.add_product(1, risks, unit_terms, terms, n)
                continue
            for episode in range(self.n_episodes):
                terms[self.subject[episode]] += risks[episode] * unit_terms[episode]

        cdef const double* survived = &self.terms[SURVIVED, 0]
        cdef const double* cannot_be_cured = &self.cannot_be_cured[0]
        for subject in range(n):
            work[subject] = cannot_be_cured[subject] * survived[subject]
        self.log_survival = -vector.dot(&self.weights[0], work, n)
        if self.has_cure:
            for subject in range(n):
                work[subject] -= survived[subject]
            vector.exp(work, &self.survival[0], n)
            terms = &self.terms[BEFORE, 0]
            for subject in range(n):
                work[subject] = min(terms[subject], LARGEST_BEFORE)
            vector.exp(work, &self.entry_factor[0], n)

        memcpy(&self.failure[0], &self.terms[EVENT, 0], n * sizeof(double))
        for index in range(self.in_interval.shape[0]):
            work[index] = -self.failure[self.in_interval[index]]
        vector.expm1(work, work, self.in_interval.shape[0])
        for index in range(self.in_interval.shape[0]):
            subject = self.in_interval[index]
            self.failure[subject] = (self.background[subject] - 1) * work[index]
            self.failure_slope[subject] = (1 - self.background[subject]) * (1 + work[index])

    cdef double at_odds(self, const double* odds) noexcept nogil:
        """Return the log-likelihood at the last `terms` and these odds of cure, and set `slopes` and the chances."""
        cdef Py_ssize_t index, subject
        cdef double* likelihoods = &self.work[0]
        cdef vector.Mixture mixture = vector.Mixture(
            odds=odds, entry_factor=&self.entry_factor[0], survival=&self.survival[0], background=&self.background[0],
            failure=&self.failure[0], failure_slope=&self.failure_slope[0], weights=&self.weights[0],
            likelihood=likelihoods, uncured=&self.uncured[0], attributed=&self.attributed[0],
            by_before=&self.slopes[BEFORE, 0], by_survived=&self.slopes[SURVIVED, 0], by_event=&self.slopes[EVENT, 0],
        )
        vector.mix_cured(&mixture, self.n_subjects)
        cdef double total = self.log_survival + vector.sum_log(likelihoods, self.n_subjects)
        for index in range(self.weighted.shape[0]):
            subject = self.weighted[index]
            total += (self.weights[subject] - 1) * log(likelihoods[subject])
        return total

    cdef void write_risk_gradient(self, const double* risks, double* gradient) noexcept nogil:
        """Write the derivative of the last log-likelihood, which was at these `risks`, in each episode's log risk."""
        cdef Py_ssize_t term, episode, n = self.n_episodes
        cdef const double* slopes
        cdef const double* unit_terms
        memset(gradient, 0, n * sizeof(double))
        for term in range(BEFORE if self.has_cure else SURVIVED, N_TERMS):
            slopes, unit_terms = &self.slopes[term, 0], &self.unit_terms[term, 0]
            if not self.has_episodes:
                vector.add_product(1, slopes, unit_terms, gradient, n)
                continue
            for episode in range(n):
                gradient[episode] += slopes[self.subject[episode]] * unit_terms[episode]
        for episode in range(n):
            gradient[episode] *= risks[episode]

    cdef void write_cell_gradient(
        self, const double[:, ::1] slopes, double* by_increment, double* by_rate
    ) noexcept nogil:
        """Turn derivatives in the subjects' terms into derivatives in the baseline hazard, at the present risks.

        `by_increment` receives those in the hazard's integral over each cell, and `by_rate` those in the hazard at each
        cell's end. Both are arrays over the edges.
        """
        cdef Py_ssize_t stratum, edge, episode, subject
        cdef double before, survived, event, total
        memset(by_increment, 0, self.cumulative.shape[0] * sizeof(double))
        memset(by_rate, 0, self.cumulative.shape[0] * sizeof(double))
        for episode in range(self.n_episodes):
            subject = self.subject[episode]
            before = self.risks[episode] * slopes[BEFORE, subject]
            survived = self.risks[episode] * slopes[SURVIVED, subject]
            event = self.risks[episode] * slopes[EVENT, subject]
            by_rate[self.exact[episode]] += event
            # An empty stretch is skipped, since its huge risk or slope would wipe out the sums of the others.
            add_on_span(by_increment, self.start[episode], self.entry[episode], before)
            add_on_span(by_increment, self.entry[episode], self.lower[episode], survived)
            add_on_span(by_increment, self.lower[episode], self.upper[episode], event)
        for stratum in range(self.n_strata):
            total = 0
            for edge in range(self.first_edge[stratum + 1] - 1, self.first_edge[stratum], -1):
                total += by_increment[edge]
                by_increment[edge] = total


cdef inline void add_on_span(double* changes, int first, int last, double value) noexcept nogil:
    """Record `value` for the cells between two edges, such that backward running sums of `changes` give the totals."""
    if last > first:
        changes[last] += value
        changes[first] -= value
