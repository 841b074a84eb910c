"""The MCMC sampler for the baselines of GammaWearPH when its strata are coupled.

One sampler serves all strata, since they share the rates and the precision c. The coupling is the share of the wear's
jumps that are common to all strata. `CoupledLikelihood` in coupled_likelihood.pxi has the likelihood.
"""

cdef enum:
    # A `DrawBuffer` holds doubles, and each stores a word: a whole number with a bit for this many event times.
    BITS_PER_WORD = 32


cdef double log_conditional_of_coupling(double coupling, void* likelihood) noexcept nogil:
    """Set the coupling in the likelihood, and return its log conditional density under the uniform prior."""
    (<CoupledLikelihood>likelihood).coupling = coupling
    return (<CoupledLikelihood>likelihood).recompute_log_likelihood()


cdef class CoupledSampler(WearSampler):
    """A `WearSampler` that also samples the coupling, and records which jumps were common.

    `sets` has the risk sets of the whole table. `strata` lists a pair for each stratum: the indices of its rows, and
    their risk sets. `coupling` is a number from 0 to 1, or "learned".
    """

    cdef CoupledLikelihood coupled
    cdef bint learns_coupling
    cdef const Py_ssize_t[::1] in_time_order  # the likelihood's indices of the event times, from the earliest time on
    cdef DrawBuffer coupling_draws, common_jumps
    cdef Py_ssize_t n_words  # how many words each draw adds to `common_jumps`

    def __init__(self, ChainState state, sets, *, strata, cuts, rate, c, sigma, coupling):
        WearSampler.__init__(self, state, sets, cuts=cuts, rate=rate, c=c, rates_times_c=True, clock=sets.edges)
        self.learns_coupling = coupling == "learned"
        self.wear_likelihood = self.coupled = CoupledLikelihood(
            state, self.sums, sets, [] if coupling == 1 else strata, cuts, rate, self.c.value, sigma,
            uniform(state.rng) if self.learns_coupling else coupling,
        )
        self.set_likelihood(self.coupled)
        self.in_time_order = np.argsort(self.coupled.cells[:self.coupled.n_times])
        self.coupling_draws, self.common_jumps = DrawBuffer(), DrawBuffer()
        self.n_words = self.coupled.n_times // BITS_PER_WORD + 1

    def draws(self):
        """Return the recorded draws. "common_jumps" has a bit for each event time, as `pack_bits` arranges them."""
        bits = self.common_jumps.array().astype("<u4").reshape(-1, self.n_words).view(np.uint8)
        return WearSampler.draws(self) | {"coupling": self.coupling_draws.array(), "common_jumps": bits}

    cdef void move_hyperparameters(self) noexcept nogil:
        """Move c and the coupling if they are learned. Then find the chance that each jump was common."""
        WearSampler.move_hyperparameters(self)
        if self.coupled.is_stale:
            self.coupled.recompute_log_likelihood()
        if self.learns_coupling:
            self.move_coupling()
            self.likelihood_changed = True
        self.coupled.find_chances()

    cdef void move_coupling(self) noexcept nogil:
        """Move the coupling by slice sampling. The first bracket is all of (0, 1), so nothing needs tuning."""
        cdef void* likelihood = <void*>self.coupled
        cdef double old = self.coupled.coupling
        # After a successful move, the last evaluation was at the new value. Otherwise the old one must be put back.
        if slice_move(self.state.rng, log_conditional_of_coupling, likelihood, old, width=1, low=0, high=1) == old:
            log_conditional_of_coupling(old, likelihood)

    cdef int record(self) except -1 nogil:
        """Keep the parameters, and draw for each event time whether its jump was common.

        `chances` are for the present parameters, since the baselines move last in an iteration. They may be for the
        `latent` before its last draw. That value too is a draw given these parameters, so the result is exact.
        """
        cdef Py_ssize_t word, bit, first
        cdef uint64_t bits
        for word in range(self.n_words):
            first, bits = word * BITS_PER_WORD, 0
            for bit in range(min(BITS_PER_WORD, self.coupled.n_times - first)):
                bits |= <uint64_t>(
                    uniform(self.state.rng) > self.coupled.chances[LOCAL, self.in_time_order[first + bit]]
                ) << bit
            self.common_jumps.append(bits)
        self.coupling_draws.append(self.coupled.coupling)
        return WearSampler.record(self)
