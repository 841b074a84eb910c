"""The likelihood of the rows' relative risks when the strata's wear processes are coupled.

A stratum's wear is the sum of two independent parts. The common part strikes all strata, and has the share `coupling`
of the jumps. The stratum's local part strikes that stratum alone, and has the rest. Each part is a generalised gamma
process, so `WearLikelihood` in likelihood.pxi does most of the work, and defines the words that are used here.

The jump at an event time is either common or local. So the time's factor in the likelihood is

    coupling * (its factor under the common part) + (1 - coupling) * (its factor under the local part).

The second term is zero if the time's events span several strata. The chain never fixes which part made a jump. If it
did, thousands of untied events, which say next to nothing about the coupling, would hold the coupling in place.
"""

cdef enum:
    # The two kinds of part, as indices into arrays.
    COMMON = 0
    LOCAL = 1

# A subject's hazard from one jump is capped here, where failure is certain, so that its exponential stays finite.
cdef double CERTAIN_HAZARD = 700


@cython.final
cdef class WearPart(WearLikelihood):
    """The common part, with all rows, or one stratum's local part, with the rows of that stratum.

    `rows` has the indices of those rows in the whole table, and `sets` has their risk sets. `whole` is the likelihood
    of the whole table, whose event times are called the pooled times. A part has no likelihood by itself, so the
    inherited `evaluate` and `recompute_log_likelihood` are never called.
    """

    cdef int kind
    cdef const Py_ssize_t[::1] rows
    cdef double[::1] risk, gradient  # These have an entry for each of the part's rows.
    # The index of each of the part's event times among the pooled times. If other strata have events at that time too,
    # a local part cannot have made the jump. The index is then one past the pooled times. Arrays have a dummy entry
    # there, in which a factor is ignored and a chance is always zero.
    cdef const Py_ssize_t[::1] pooled_time
    # The factor of each untied event, and then the log factor of each tie. Both leave out the multiplier c.
    cdef double[::1] factors
    # The conditional mean of each piece's rate, multiplied by the part's share of the jumps.
    cdef double[::1] mean_rates
    cdef double[:, ::1] tied_work  # work space, with two entries for each row that fails in a tie

    def __init__(self, ChainState state, WearLikelihood whole, pooled_sets, int kind, rows, sets, cuts, rate_prior):
        widths = np.diff(sets.edges)
        WearLikelihood.__init__(self, state, RiskSums(sets), sets, cuts, widths, rate_prior, whole.c, whole.sigma, True)
        self.kind, self.rows = kind, rows
        self.risk, self.gradient = np.zeros((2, len(rows)))
        self.factors, self.mean_rates = np.zeros(self.n_times + 1), np.zeros(self.n_pieces)
        self.tied_work = np.zeros((2, self.n_tied_rows + 1))
        cells = np.asarray(self.cells)[:self.n_times]
        pooled_cells = np.searchsorted(pooled_sets.edges, sets.edges[cells + 1]) - 1
        time_of_cell = np.zeros(whole.sums.n_cells, np.intp)
        time_of_cell[np.asarray(whole.cells)[:whole.n_times]] = np.arange(whole.n_times)
        has_all_events = sets.n_events[cells] == pooled_sets.n_events[pooled_cells]
        self.pooled_time = np.where(has_all_events, time_of_cell[pooled_cells], whole.n_times)

    cdef double mean_rate(self, Py_ssize_t piece) noexcept nogil:
        return self.mean_rates[piece]

    cdef void take_risks(self, const double* all_risks) noexcept nogil:
        """Copy the part's risks from those of the whole table, and sum them over the risk sets."""
        cdef Py_ssize_t row
        for row in range(self.sums.n_rows):
            self.risk[row] = all_risks[self.rows[row]]
        self.sum_over_risk_sets(&self.risk[0])

    cdef void find_untied_factors(self) noexcept nogil:
        """Set each untied event's factor, which is levy_mass * (1 + R' / c)^sigma."""
        cdef Py_ssize_t time, n = self.n_untied
        cdef double* factors = &self.factors[0]
        if not self.sigma:
            memcpy(factors, &self.levy_mass[0], n * sizeof(double))
            return
        for time in range(n):
            factors[time] = self.survivors[self.cells[time]]
        vector.log1p(factors, 1 / self.c, factors, n)
        for time in range(n):
            factors[time] *= self.sigma
        vector.exp(factors, factors, n)
        for time in range(n):
            factors[time] *= self.levy_mass[time]

    cdef void find_tie_factors(self) noexcept nogil:
        """Set the log of each tie's factor, and `tied_gradient`."""
        cdef Py_ssize_t time, event, n = self.n_tied_rows
        cdef double* hazard = &self.tied_hazard[0]
        cdef const double* weight = &self.tied_weight[0]
        cdef double* gradient = &self.tied_gradient[0]
        cdef double* odds = &self.tied_work[0, 0]
        cdef double* minus_log_failure = &self.tied_work[1, 0]
        cdef double total, most_hazard = CERTAIN_HAZARD
        for event in range(n):
            hazard[event] = hazard[event] if hazard[event] < most_hazard else most_hazard
        # A row's odds of surviving the jump are 1 / (exp(hazard) - 1), and its log chance of failing is -log(1 + odds).
        vector.expm1(hazard, odds, n)
        for event in range(n):
            odds[event] = 1 / odds[event]
            gradient[event] = weight[event] * hazard[event] * odds[event]
        vector.log1p(odds, 1, minus_log_failure, n)
        for time in range(self.n_untied, self.n_times):
            total = self.rate[time] * self.jumps[time]
            for event in range(self.first_tied[time], self.first_tied[time + 1]):
                total += weight[event] * minus_log_failure[event]
            self.factors[time] = -total - (self.sigma * log(self.c * self.jumps[time]) if self.sigma else 0)


@cython.final
cdef class CoupledLikelihood(WearLikelihood):
    """The likelihood of all strata together. Its risk sets, `sets`, and its event times are those of the whole table.

    `strata` lists a pair for each local part: the indices of the stratum's rows, and their risk sets. It must be empty
    if the coupling is fixed at one. The base class integrates out the rates, given the exposures of all parts.

    A tie has one `latent`, which each part turns into a jump of the size that suits its risk set. Under either part
    `latent` lies near the tie's number of events, so holding it fixed does not decide which part made the jump. The
    factors are densities of the log jump, which differs from log `latent` by a constant, so no Jacobian appears.

    The parts hold all sums over risk sets. The inherited arrays for those sums are not used.
    """

    cdef double coupling
    cdef ObjectList parts  # the common part, and then the local ones
    # For each kind of part, the exposure of each piece, summed over the parts of that kind.
    cdef double[:, ::1] exposures_by_kind
    # For each kind of part, the factor of each event time. A tie's two factors are divided by the larger one, to keep
    # them from underflowing. `log_divisors` is the sum of the logs of those divisors.
    cdef double[:, ::1] factors
    cdef double log_divisors
    # For each kind of part, the chance that it made the jump at each event time.
    cdef double[:, ::1] chances
    cdef double[::1] mixed_factors
    # Whether the risks or `latent` have changed since the parts were evaluated. A change of c shows in the parts' c.
    cdef bint is_stale

    def __init__(self, ChainState state, RiskSums sums, sets, strata, cuts, rate_prior, c, sigma, coupling):
        WearLikelihood.__init__(self, state, sums, sets, cuts, np.diff(sets.edges), rate_prior, c, sigma, True)
        self.coupling, self.is_stale = coupling, True
        parts = [WearPart(state, self, sets, COMMON, np.arange(sums.n_rows), sets, cuts, rate_prior)]
        for rows, stratum_sets in strata:
            parts.append(WearPart(state, self, sets, LOCAL, rows, stratum_sets, cuts, rate_prior))
        self.parts = ObjectList(parts, WearPart)
        self.exposures_by_kind = np.zeros((2, self.n_pieces))
        self.factors, self.chances = np.zeros((2, 2, self.n_times + 1))
        self.mixed_factors = np.zeros(self.n_times + 1)

    cdef void sum_over_risk_sets(self, const double* risk) noexcept nogil:
        """Pass the risks on to the parts, unless these are the risks that the parts already have."""
        cdef Py_ssize_t index
        if memcmp(risk, &(<WearPart>self.parts.items[COMMON]).risk[0], self.sums.n_rows * sizeof(double)):
            for index in range(self.parts.size):
                (<WearPart>self.parts.items[index]).take_risks(risk)
            self.is_stale = True

    cdef double recompute_log_likelihood(self) noexcept nogil:
        """Return the log-likelihood. If nothing but the coupling has changed, the parts are only mixed anew."""
        if self.is_stale or self.c != (<WearPart>self.parts.items[COMMON]).c:
            self.evaluate_parts()
        cdef double[2] shares = [self.coupling, 1 - self.coupling]
        vector.combine(&self.exposures_by_kind[0, 0], self.n_pieces, shares, 2, &self.exposures[0], self.n_pieces)
        vector.combine(&self.factors[0, 0], self.n_times + 1, shares, 2, &self.mixed_factors[0], self.n_times)
        cdef double event_terms = vector.sum_log(&self.mixed_factors[0], self.n_times) + self.log_divisors
        return event_terms + self.n_times * log(self.c) + self.log_marginal_likelihood()

    cdef void evaluate_parts(self) noexcept nogil:
        """Set `exposures_by_kind`, `factors` and `log_divisors`, at the present risks, c and `latent`."""
        cdef Py_ssize_t index, time
        cdef int kind
        cdef double larger
        cdef double* tie_factors
        self.exposures_by_kind[:, :] = 0
        # No local part writes to a tie that spans strata, so its local log factor stays at minus infinity.
        self.factors[LOCAL, self.n_untied:] = -INFINITY
        for index in range(self.parts.size):
            self.add_part(<WearPart>self.parts.items[index])
        self.log_divisors, self.is_stale = 0, False
        for time in range(self.n_untied, self.n_times):
            larger = max(self.factors[COMMON, time], self.factors[LOCAL, time])
            self.factors[COMMON, time] -= larger
            self.factors[LOCAL, time] -= larger
            self.log_divisors += larger
        for kind in range(2):
            tie_factors = &self.factors[kind, self.n_untied]
            vector.exp(tie_factors, tie_factors, self.n_times - self.n_untied)

    cdef void add_part(self, WearPart part) noexcept nogil:
        """Evaluate a part at the present c, and enter its exposures and factors under its kind."""
        cdef Py_ssize_t time
        part.c = self.c
        part.find_exposures_and_jumps()
        part.find_untied_factors()
        part.find_tie_factors()
        add_multiple(1, &part.exposures[0], &self.exposures_by_kind[part.kind, 0], self.n_pieces)
        for time in range(part.n_times):
            self.factors[part.kind, part.pooled_time[time]] = part.factors[time]

    cdef inline double share_of_kind(self, int kind) noexcept nogil:
        """Return the share of the jumps that a part of this kind has."""
        return self.coupling if kind == COMMON else 1 - self.coupling

    cdef void find_chances(self) noexcept nogil:
        """Set `chances`, given the parameters and `latent` at which the likelihood was last evaluated."""
        cdef Py_ssize_t time
        cdef int kind
        cdef double share
        for kind in range(2):
            share = self.share_of_kind(kind)
            for time in range(self.n_times):
                self.chances[kind, time] = share * self.factors[kind, time]
            vector.divide(&self.chances[kind, 0], &self.mixed_factors[0], &self.chances[kind, 0], self.n_times)

    cdef void differentiate(self, const double* risk, double* gradient) noexcept nogil:
        cdef Py_ssize_t index
        self.find_chances()
        memset(gradient, 0, self.sums.n_rows * sizeof(double))
        for index in range(self.parts.size):
            self.add_gradient(<WearPart>self.parts.items[index], gradient)

    cdef void add_gradient(self, WearPart part, double* gradient) noexcept nogil:
        """Add a part's derivatives to `gradient`.

        The derivative of log(a + b) is the mean of those of log a and log b, with the weights a / (a + b) and
        b / (a + b). For an event time's two terms, those weights are its `chances`.
        """
        cdef Py_ssize_t piece, time, row
        for piece in range(self.n_pieces):
            part.mean_rates[piece] = self.share_of_kind(part.kind) * self.mean_rate(piece)
        for time in range(part.n_times):
            part.time_weights[time] = self.chances[part.kind, part.pooled_time[time]]
        part.differentiate(&part.risk[0], &part.gradient[0])
        for row in range(part.sums.n_rows):
            gradient[part.rows[row]] += part.gradient[row]

    cdef void draw_latent_jumps(self, bitgen_t* rng) noexcept nogil:
        """Draw which part made each tie's jump, and then the jump under that part. These are two Gibbs steps.

        `chances` must be up to date. Only `latent` is kept, so the choice of the part is integrated out again.
        """
        cdef Py_ssize_t index, time
        # Zero marks the ties whose jumps are common, until the common part draws them.
        self.latent[:] = 0
        for index in range(1, self.parts.size):
            self.draw_local_jumps(<WearPart>self.parts.items[index], rng)
        for time in range(self.n_untied, self.n_times):
            if self.latent[time] == 0:
                self.latent[time] = (<WearPart>self.parts.items[COMMON]).draw_latent(rng, time)
        for index in range(self.parts.size):
            self.pass_latent(<WearPart>self.parts.items[index])
        self.is_stale = self.n_tied_rows > 0

    cdef void draw_local_jumps(self, WearPart part, bitgen_t* rng) noexcept nogil:
        """Draw which of a stratum's ties came from its local part, and set `latent` for those ties."""
        cdef Py_ssize_t time
        for time in range(part.n_untied, part.n_times):
            if uniform(rng) < self.chances[LOCAL, part.pooled_time[time]]:
                self.latent[part.pooled_time[time]] = part.draw_latent(rng, time)

    cdef void pass_latent(self, WearPart part) noexcept nogil:
        """Copy `latent` to the ties whose jumps the part can have made."""
        cdef Py_ssize_t time
        for time in range(part.n_untied, part.n_times):
            if part.pooled_time[time] < self.n_times:
                part.latent[time] = self.latent[part.pooled_time[time]]
