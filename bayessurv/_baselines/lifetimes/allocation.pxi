"""The Gibbs step after which a stratum's baseline sampler sees ordinary survival data.

Each subject is drawn to be cured or not, and each event to be due to the model's hazard or to the background. The cured
are then never at risk. An event that is due to the background counts as censored, at its exact time or at the lower
bound of its censoring interval. That loses no time at risk. An interval's event is called the background's if the
background would strike there, even after the model's hazard, and that chance does not involve the model's hazard.

With a cured fraction, a late entrant's likelihood is divided by its net survival S to the entry, which is not
conjugate. But 1 / S is the sum over k of (1 - S)^k. So k further subjects are imputed who failed before they could
enter, each as an event in the interval from zero to the entry. They are called *unseen*.

likelihood.pxi explains subjects, episodes, edges and cells.
"""

# A stratum's baseline sampler is skipped while one subject would stand for more unseen ones than this. So many imputed
# events would hold the hazard in place to six digits, and their count could overflow. The skip is inexact only in
# states under which an observed entry had a chance below 1e-12, and the moves of the sizes can leave those.
cdef double MOST_UNSEEN = 1e12


@cython.final
cdef class Allocation:
    """Draws who is cured and what caused each event in one stratum, and then runs that stratum's `baseline` sampler."""

    cdef ChainState state
    cdef LifetimeLikelihood likelihood
    cdef HazardRateSampler baseline
    cdef Py_ssize_t stratum
    # The subjects with exact events, and the edge at which each failed, counted within the stratum.
    cdef const Py_ssize_t[::1] exact_subjects, exact_edges
    # The imputed events, or None if there are none. The first `n_observed` of its intervals are those of observed
    # events, and the others are those of the unseen.
    cdef Imputation imputation
    cdef Py_ssize_t n_observed
    # For each interval: its subject, and that subject's episode in each piece of time.
    cdef const Py_ssize_t[::1] interval_subjects
    cdef const Py_ssize_t[:, ::1] interval_episodes
    # For each subject of the stratum: the share of its weight that is uncured, and its events due to the model.
    cdef double[::1] uncured_shares
    cdef Py_ssize_t[::1] n_attributed
    cdef Py_ssize_t[::1] events_before_cell
    # Each episode's risk multiplied by its uncured share.
    cdef double[::1] uncured_risks
    # For each cell: the baseline's integral, and the total risk without and with the imputed time at risk.
    cdef double[::1] increments, observed_at_risk, at_risk

    def __init__(self, state, LifetimeLikelihood likelihood, HazardRateSampler baseline, Py_ssize_t stratum, events):
        """`events` is the stratum's `Events`, from layout.py."""
        self.state, self.likelihood, self.baseline, self.stratum = state, likelihood, baseline, stratum
        self.exact_subjects, self.exact_edges = events.exact_subjects, events.exact_edges
        self.interval_subjects, self.interval_episodes = events.intervals.rows, events.interval_episodes
        self.n_observed = events.n_observed
        n_cells = baseline.sums.n_cells
        if len(self.interval_subjects) and len(events.piece_edges) > 2:
            self.imputation = SplitImputation(events.intervals, events.piece_edges)
        elif len(self.interval_subjects):
            self.imputation = Imputation(events.intervals, n_cells, 1)
        self.uncured_shares = np.ones(likelihood.first_subject[stratum + 1] - likelihood.first_subject[stratum])
        self.n_attributed = np.zeros(len(self.uncured_shares), np.intp)
        self.events_before_cell = np.zeros(n_cells + 1, np.intp)
        self.uncured_risks = np.zeros(baseline.sums.n_rows)
        self.increments, self.observed_at_risk, self.at_risk = np.zeros((3, n_cells))

    cdef int run(self) except -1 nogil:
        """Allocate, and move the baseline. The likelihood must last have been evaluated at the present state."""
        self.draw_states()
        self.count_exact_events()
        self.sum_uncured_risks()
        if self.imputation is None:
            return self.baseline.update_given_imputed(&self.observed_at_risk[0])
        if not self.count_interval_events():
            return 0
        self.impute()
        return self.baseline.update_given_imputed(&self.at_risk[0])

    cdef void draw_states(self) noexcept nogil:
        """Draw how many of each subject's people failed by the model's hazard, and how many in all are uncured."""
        cdef Py_ssize_t index, n, n_failed, first = self.likelihood.first_subject[self.stratum]
        cdef const double* weights = &self.likelihood.weights[first]
        cdef const double* uncured = &self.likelihood.uncured[first]
        cdef const double* attributed = &self.likelihood.attributed[first]
        cdef double quantile, uncured_if_spared
        for index in range(self.uncured_shares.shape[0]):
            if weights[index] == 1:
                # One number serves both draws, since only the uncured can fail by the model's hazard.
                quantile = uniform(self.state.rng)
                self.n_attributed[index] = quantile < attributed[index]
                self.uncured_shares[index] = quantile < uncured[index]
                continue
            n = <Py_ssize_t>weights[index]
            self.n_attributed[index] = n_failed = binomial(self.state.rng, n, attributed[index])
            if self.likelihood.has_cure:
                uncured_if_spared = (uncured[index] - attributed[index]) / (1 - attributed[index])
                self.uncured_shares[index] = (
                    n_failed + binomial(self.state.rng, n - n_failed, uncured_if_spared)
                ) / weights[index]

    cdef int count_exact_events(self) except -1 nogil:
        """Hand the baseline sampler the exact events that are due to its hazard."""
        cdef Py_ssize_t index, total = 0, first = self.likelihood.first_subject[self.stratum]
        cdef Py_ssize_t* before_cell = &self.events_before_cell[0]
        memset(before_cell, 0, self.events_before_cell.shape[0] * sizeof(Py_ssize_t))
        for index in range(self.exact_subjects.shape[0]):
            before_cell[self.exact_edges[index]] += self.n_attributed[self.exact_subjects[index] - first]
        for index in range(self.events_before_cell.shape[0]):
            total += before_cell[index]
            before_cell[index] = total
        return self.baseline.set_exact_events(self.events_before_cell)

    cdef void sum_uncured_risks(self) noexcept nogil:
        """Set each cell's total risk of the uncured who are known to be alive in it."""
        cdef Py_ssize_t index, first = self.likelihood.first_episode[self.stratum]
        cdef Py_ssize_t first_subject = self.likelihood.first_subject[self.stratum]
        cdef const double* risks = &self.likelihood.risks[first]
        cdef const int* subjects = &self.likelihood.subject[first]
        for index in range(self.uncured_risks.shape[0]):
            self.uncured_risks[index] = risks[index] * self.uncured_shares[subjects[index] - first_subject]
        self.baseline.sums.at_risk(&self.uncured_risks[0], &self.observed_at_risk[0], NULL)

    cdef bint count_interval_events(self) noexcept nogil:
        """Set each interval's number of events, with a new draw of the unseen. Return False if they are too many."""
        cdef Py_ssize_t interval, subject, first = self.likelihood.first_subject[self.stratum]
        cdef double odds, survival
        for interval in range(self.n_observed):
            self.imputation.n_subjects[interval] = self.n_attributed[self.interval_subjects[interval] - first]
        for interval in range(self.n_observed, self.imputation.n_intervals):
            subject = self.interval_subjects[interval]
            odds = self.likelihood.odds[subject]
            survival = (odds + 1 / self.likelihood.entry_factor[subject]) / (1 + odds)
            if not self.likelihood.weights[subject] < MOST_UNSEEN * survival:
                return False
            self.imputation.n_subjects[interval] = negative_binomial(
                self.state.rng, <Py_ssize_t>self.likelihood.weights[subject], survival
            )
        return True

    cdef int impute(self) except -1 nogil:
        """Draw the cells of the events that lie in intervals, set `at_risk`, and hand the counts to the baseline."""
        cdef Py_ssize_t interval, piece
        for interval in range(self.imputation.n_intervals):
            for piece in range(self.imputation.n_terms):
                self.imputation.loadings[interval, piece] = self.likelihood.risks[
                    self.interval_episodes[interval, piece]
                ]
        self.imputation.make_batches()
        self.baseline.hazard.write_increments(&self.increments[0])
        self.imputation.set_increments(0, &self.increments[0])
        self.baseline.impute(self.imputation, &self.observed_at_risk[0], &self.at_risk[0])
        return 0
