"""The block of a linear term: all its coefficients move at once, on the axes of a `Whitening`."""

MOST_VALUES_IN_CACHE = 250_000  # of the design


cdef double marginal_of_scale(double log_scale, void* block) noexcept nogil:
    return (<LinearBlock>block).approximate_marginal(log_scale)


@cython.final
cdef class LinearBlock(HamiltonianBlock):
    cdef object basis
    cdef const double[:, ::1] design
    cdef double[::1] risk_at_mode
    cdef Lookahead lookahead  # or None

    def __init__(self, ChainState state, whitening, coreset):
        HamiltonianBlock.__init__(self, state, whitening.design.shape[1], whitening, "coefficients", "coef_scale")
        self.basis, self.design = whitening.basis, whitening.design
        self.coreset = CoresetApproximation(whitening, coreset)
        self.risk_at_mode = aligned(self.n_rows)
        if not self.empty:
            self.write_term(&self.risk_at_mode[0])
            vector.exp(&self.risk_at_mode[0], &self.risk_at_mode[0], self.n_rows)
        if whitening.design.size > MOST_VALUES_IN_CACHE and not self.scale.learned:
            self.lookahead = Lookahead(whitening.design)

    def draws(self):
        draws = HamiltonianBlock.draws(self)
        return {"coef": np.einsum("da,ca->dc", draws["position"], self.basis), "scale": draws["scale"]}  # avoids BLAS

    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil:
        vector.combine(&self.design[0, 0], self.n_rows, position, self.n_axes, log_risk, self.n_rows)
        return 0

    cdef double likelihood_at(self, Likelihood likelihood, const double* position, bint gradient) except? -1 nogil:
        if likelihood.offset != NULL:
            return HamiltonianBlock.likelihood_at(self, likelihood, position, gradient)
        vector.exp_combine(&self.design[0, 0], self.n_rows, position, self.n_axes, likelihood.proposal, self.n_rows)
        return likelihood.at_proposed_risk(gradient)

    cdef int anchor_coreset(self, Likelihood likelihood) except -1 nogil:
        cdef double* own = likelihood.proposal
        if likelihood.offset != NULL:
            self.likelihood_at(likelihood, &self.coreset.mode[0], True)
        else:
            likelihood.proposal = &self.risk_at_mode[0]
            likelihood.at_proposed_risk(True)
            likelihood.proposal = own
        self.project(likelihood.gradient, self.proposed.gradient)
        add_multiple(1, &self.event_sums[0], self.proposed.gradient, self.n_axes)
        self.coreset.anchor(self.proposed.gradient)
        return 0

    cdef double propose(self, Likelihood likelihood) except? -1 nogil:
        cdef Py_ssize_t index
        if self.lookahead is None or not self.gradient_free or self.coreset.anchored or likelihood.offset != NULL:
            return HamiltonianBlock.propose(self, likelihood)
        cdef Point* points = self.lookahead.points
        cdef double* log_ratios = self.lookahead.log_ratios
        if not self.lookahead.goes_on_from(self.current.position):
            self.lookahead.restart(self.current.position)
            for index in range(self.lookahead.n_planned):
                log_ratios[index] = self.follow_trajectory(likelihood, points + index, points + index + 1)
            self.lookahead.find_risks()
        cdef double log_ratio = self.lookahead.take(self.proposed.position, &likelihood.proposal)
        self.proposed.log_likelihood = likelihood.at_proposed_risk(False)
        self.proposed.log_likelihood += vector.dot(&self.event_sums[0], self.proposed.position, self.n_axes)
        return log_ratio + self.proposed.log_likelihood - self.current.log_likelihood

    cdef int project(self, const double* rows, double* axes) except -1 nogil:
        vector.project(&self.design[0, 0], self.n_rows, rows, self.n_axes, axes, self.n_rows)
        return 0

    cdef int move_scale(self, Likelihood likelihood) except -1 nogil:
        """Non-centred, which mixes in wide tables.

        Proposal: s' by a slice move on `approximate_marginal`, and the x' that has under s' the z that x has under s.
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
