"""A move that trades the cured fraction against the hazard of the uncured.

Without a plateau, the data cannot tell a few cured subjects and a low hazard from many cured and a high hazard. They
determine only the share (1 - p) (1 - exp(-H)) that has failed by each time. The move changes p, and resizes the
hazard's parts (sizes.pxi) to keep that share for a typical subject.
"""

# The random walk of the log odds of cure starts with steps of this standard deviation.
cdef double FIRST_TRADE_STEP = 0.2
# Warm-up steers the step toward the target rate of acceptance, by the rule of _mcmc/metropolis.pxd.
cdef StepAdaptation TRADE_ADAPTATION = StepAdaptation(target=0.35, gain=1, delay=5, decay=0.6)


@cython.final
cdef class CureTrade:
    """Moves the intercept of cure together with the sizes of all strata's hazards."""

    cdef ChainState state
    cdef Acceptance counts
    cdef LifetimeLikelihood likelihood
    cdef Sizes sizes
    cdef CureMoves cure
    cdef double step_size
    cdef Py_ssize_t n_adapted

    def __init__(self, ChainState state, Sizes sizes, CureMoves cure):
        self.state, self.counts, self.step_size = state, state.acceptance("cure trade"), FIRST_TRADE_STEP
        self.likelihood, self.sizes, self.cure = sizes.likelihood, sizes, cure

    cdef int run(self, Py_ssize_t n_moves) except -1 nogil:
        """Make some moves. This leaves the likelihood's arrays out of date.

        Proposal: the intercept takes a step d ~ N(0, step_size^2), and `find_factors` resizes the parts. The step -d
        would undo that.
        Ratio: the ratio of the posterior densities, multiplied by the Jacobian of the new log sizes in the old.
        """
        cdef double step, log_ratio, log_odds, new_density = 0
        self.sizes.save()
        cdef double density = self.log_density()
        for _ in range(n_moves):
            step, log_odds = self.step_size * normal(self.state.rng), self.cure.position[0]
            self.sizes.save()
            # The argument is the present uncured share, divided by the proposed one.
            log_ratio = self.find_factors((1 + exp(log_odds + step)) / (1 + exp(log_odds)))
            if isfinite(log_ratio):
                self.cure.position[0] = log_odds + step
                self.cure.set_odds()
                self.sizes.apply_factors()
                new_density = self.log_density()
                log_ratio += new_density - density
            if self.counts.count(accept(self.state.rng, log_ratio)):
                density = new_density
            else:
                self.cure.position[0] = log_odds
                self.sizes.restore()
            if self.state.warming_up:
                self.n_adapted += 1
                self.step_size = adapted_step(
                    &TRADE_ADAPTATION, self.step_size, acceptance_chance(log_ratio), self.n_adapted
                )
        self.cure.set_odds()
        return 0

    cdef double log_density(self) except? -1 nogil:
        """Return the terms of the log posterior density that the move changes."""
        return self.likelihood.at_present() + self.sizes.log_prior() + log_logistic(self.cure.intercept())

    cdef double find_factors(self, double ratio) except? -1 nogil:
        """Set the factors that multiply by `ratio` the share of the uncured who fail, and return the log Jacobian.

        Let M[k] be the sum of the integrals of the parts up to k, multiplied by the stratum's mean risk. The new sums
        have 1 - exp(-M'[k]) = ratio (1 - exp(-M[k])). If that exceeds one there are none, and the result is minus
        infinity. Cumulative sums have a Jacobian of one, and M'[k] depends on M[k] alone. So in the log sizes, part k
        contributes the derivative of M'[k] in M[k], divided by its factor.
        """
        cdef Py_ssize_t stratum, part
        cdef double risk, hazard, survival, new_survival, failing, slope, factor, log_jacobian = 0
        self.sizes.find_integrals()
        for stratum in range(self.likelihood.n_strata):
            risk, survival = self.mean_risk(stratum), 1
            for part in range(self.sizes.first_part[stratum], self.sizes.first_part[stratum + 1]):
                hazard = risk * self.sizes.sums[part]
                failing = -survival * expm1(-hazard)
                survival *= exp(-hazard)
                new_survival = 1 - ratio + ratio * survival
                if not new_survival > 0:
                    return -INFINITY
                # `slope` is the derivative of M'[k] in M[k], and also the factor on a part that has no integral.
                slope = ratio * survival / new_survival
                factor = log1p(ratio * failing / new_survival) / hazard if hazard > 1e-100 else slope
                self.sizes.log_factors[part] = log(factor)
                log_jacobian += log(slope / factor)
        return log_jacobian

    cdef double mean_risk(self, Py_ssize_t stratum) noexcept nogil:
        """Return the geometric mean of the relative risks of a stratum's episodes."""
        cdef Py_ssize_t first = self.likelihood.first_episode[stratum]
        cdef Py_ssize_t n = self.likelihood.first_episode[stratum + 1] - first
        return exp(vector.sum_log(&self.likelihood.risks[first], n) / n)
