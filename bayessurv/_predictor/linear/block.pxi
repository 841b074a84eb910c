"""The block of the linear term: the part of the sampler that moves all the coefficients at once.

The block works on whitened parameters x, called the position, whose posterior is nearly a standard Gaussian. An axis is
one entry of x. `HamiltonianBlock`, in ../hamiltonian_block.pxi, supplies the trajectories. They may follow the cheap
gradient of a coreset, which is a few weighted rows that stand in for all. Arrays over the rows end in padding: extra
entries that round their length up to a multiple of 32.
"""

# A design matrix with more entries than this counts as too large for the processor's cache.
MOST_VALUES_IN_CACHE = 250_000


cdef double marginal_of_scale(double log_scale, void* block) noexcept nogil:
    """Return an approximate log posterior density of the log scale with x integrated out, for the slice sampler."""
    return (<LinearBlock>block).approximate_marginal(log_scale)


@cython.final
cdef class LinearBlock(HamiltonianBlock):
    """The moves of the coefficients, and of a learned scale that their priors share."""

    # The `Whitening`, which turns x into the coefficients.
    cdef object whitening
    # An array (axes, rows and padding): the rows' term of the log relative risk is x @ design. It leaves out the log
    # risks at the coefficients' prior mean.
    cdef const double[:, ::1] design
    # The exponential of each row's term at the posterior's mode.
    cdef double[::1] risk_at_mode
    # A queue of proposals made ahead of time, so that one pass over a large design serves several. It is None for a
    # small design or a learned scale.
    cdef Lookahead lookahead

    def __init__(self, ChainState state, whitening, coreset):
        HamiltonianBlock.__init__(self, state, whitening.design.shape[1], whitening, "coefficients", "coef_scale")
        self.whitening, self.design = whitening, whitening.design
        self.coreset = CoresetApproximation(whitening, coreset)
        self.risk_at_mode = aligned(self.n_rows)
        if not self.empty:
            self.write_term(&self.risk_at_mode[0])
            vector.exp(&self.risk_at_mode[0], &self.risk_at_mode[0], self.n_rows)
        if whitening.design.size > MOST_VALUES_IN_CACHE and not self.scale.learned:
            self.lookahead = Lookahead(whitening.design)

    def draws(self):
        """Return the kept draws of the coefficients less their prior mean, as (draws, columns), and of the scale."""
        draws = HamiltonianBlock.draws(self)
        coef = self.whitening.coefficients(draws["position"], draws["scale"], stream_uint64(self.state.rng.state))
        return {"coef": coef, "scale": draws["scale"]}

    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil:
        """Write each row's term of the log risk at this position."""
        vector.combine(&self.design[0, 0], self.n_rows, position, self.n_axes, log_risk, self.n_rows)
        return 0

    cdef double likelihood_at(self, Likelihood likelihood, const double* position, bint gradient) except? -1 nogil:
        """Return the log-likelihood at a proposed position, without the part that is linear in the log risks.

        `likelihood.offset` is the rest of the log risk. If it is NULL, this term is the whole log risk, and is computed
        and exponentiated in one pass.
        """
        if likelihood.offset != NULL:
            return HamiltonianBlock.likelihood_at(self, likelihood, position, gradient)
        vector.exp_combine(&self.design[0, 0], self.n_rows, position, self.n_axes, likelihood.proposal, self.n_rows)
        return likelihood.at_proposed_risk(gradient)

    cdef int anchor_coreset(self, Likelihood likelihood) except -1 nogil:
        """Anchor the coreset: shift its gradient to be exact at the mode, given the baselines and other terms."""
        cdef double* saved_proposal = likelihood.proposal
        if likelihood.offset != NULL:
            self.likelihood_at(likelihood, &self.coreset.mode[0], True)
        else:
            # The risks at the mode never change, so the likelihood reads them in place.
            likelihood.proposal = &self.risk_at_mode[0]
            likelihood.at_proposed_risk(True)
            likelihood.proposal = saved_proposal
        # No proposal is under way, so `proposed.gradient` can hold the true gradient at the mode.
        self.project(likelihood.gradient, self.proposed.gradient)
        add_multiple(1, &self.event_sums[0], self.proposed.gradient, self.n_axes)
        self.coreset.anchor(self.proposed.gradient)
        return 0

    cdef double propose(self, Likelihood likelihood) except? -1 nogil:
        """Set `proposed` to the end of a trajectory from `current`, and return the log of its acceptance ratio.

        `lookahead` can make proposals ahead of time only if they depend on nothing that other moves change. So the
        trajectories must follow a coreset that needs no `anchor_coreset` between them, and this term must be the whole
        log risk.
        """
        cdef Py_ssize_t index
        if self.lookahead is None or not self.uses_coreset or self.coreset.anchored or likelihood.offset != NULL:
            return HamiltonianBlock.propose(self, likelihood)
        cdef Point* points = self.lookahead.points
        cdef double* log_ratios = self.lookahead.log_ratios
        if not self.lookahead.has_proposal_from(self.current.position):
            self.lookahead.restart(self.current.position)
            for index in range(self.lookahead.n_planned):
                log_ratios[index] = self.follow_trajectory(likelihood, points + index, points + index + 1)
            self.lookahead.find_risks()
        cdef double log_ratio = self.lookahead.take(self.proposed.position, &likelihood.proposal)
        self.proposed.log_likelihood = likelihood.at_proposed_risk(False)
        self.proposed.log_likelihood += vector.dot(&self.event_sums[0], self.proposed.position, self.n_axes)
        return log_ratio + self.proposed.log_likelihood - self.current.log_likelihood

    cdef int project(self, const double* rows, double* axes) except -1 nogil:
        """Write design @ rows to `axes`, which turns a gradient in the rows' log risks into one in x."""
        vector.project(&self.design[0, 0], self.n_rows, rows, self.n_axes, axes, self.n_rows)
        return 0

    cdef int move_scale(self, Likelihood likelihood) except -1 nogil:
        """Move the scale s of the priors together with x. This non-centred move mixes well when the columns are many.

        Under each scale, a Gaussian approximates the posterior of x. Write z for x standardised by that Gaussian, and
        r(x) for the true log-likelihood less the approximate one.

        Proposal: s' by a slice move on `approximate_marginal`, the density that the log scale would have if r were
        zero. Then x' is the position that has the same z under s' as x has under s.
        Ratio: exp(r(x') - r(x)).
        """
        self.gaussian.standardise(self.current.position, &self.z[0])
        cdef double scale = slice_positive(self.state.rng, marginal_of_scale, <void*>self, self.scale.value, 1)
        self.gaussian.set_scale(scale)
        self.gaussian.unstandardise(&self.z[0], self.proposed.position)
        self.evaluate(likelihood, &self.proposed)
        if self.scale_moves.count(self.decide(likelihood, self.residual_gain())):
            self.scale.value = scale
        return 0
