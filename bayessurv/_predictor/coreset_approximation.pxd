# An approximation of the log-likelihood whose gradient needs no pass over the training rows, and so can steer
# Hamiltonian trajectories cheaply.
#
# The position is the vector of parameters, and a `Point` holds one with its log-likelihood and gradient. The
# approximation is the quadratic of `GaussianApproximation` plus higher terms, of third order and above. Those come from
# a coreset: a few weighted rows that stand in for all. A coreset row with covariates x and e expected events adds
# -e (exp(u) - 1 - u - u^2 / 2), for u = x . (position - mode). In warm-up, the quadratic is refitted to the true
# log-likelihood less the higher terms.


cdef class CoresetApproximation(GaussianApproximation):
    # The coreset's rows x, as an array (parameters, rows).
    cdef const double[:, ::1] design
    # Each coreset row's e, and the posterior's mode, about which the log-likelihood is expanded.
    cdef const double[::1] expected_events, mode
    # Work space: three arrays with an entry for each coreset row, and three with an entry for each parameter.
    cdef double[:, ::1] by_row, by_axis
    # Whether the gradient must be made exact at the mode again, by `anchor`, whenever the baseline hazards or the other
    # terms of the log relative risk have moved.
    cdef bint anchored
    # The number of calls of `note_chance` since the last call of `passes`, and the sum of their proposals' chances of
    # acceptance.
    cdef double n_proposals, sum_of_chances

    # Shift the approximation's gradient by a constant, so that it equals `gradient` at the mode.
    cdef void anchor(self, const double* gradient) noexcept nogil

    # Tally the chance of acceptance of one proposal. `log_ratio` is its log acceptance ratio, or an estimate of what
    # that would have been had the trajectory followed this approximation. Call it only in warm-up.
    cdef void note_chance(self, double log_ratio) noexcept nogil

    # Return whether the approximation is good enough to steer, and forget the proposals noted. It passes if their mean
    # chance of acceptance reaches `target`. With `may_anchor`, an approximation that is not yet `anchored` also passes
    # if that mean falls only a little short, and becomes `anchored`. Call it only in warm-up.
    cdef bint passes(self, double target, bint may_anchor) noexcept nogil

    # Set the point's gradient to that of the approximation.
    cdef void write_gradient(self, Point* point) noexcept nogil

    # The remaining methods are for this class alone.

    # Write the gradient of the higher terms at the position. Each row's u and exp(u) - 1 are left in `by_row`.
    cdef void higher_gradient(self, const double* position, double* gradient) noexcept nogil

    # Return the point with the higher terms subtracted from its log-likelihood and its gradient. The new gradient is
    # written to `gradient`, and the original point is unchanged.
    cdef Point without_higher_terms(self, const Point* point, double* gradient) noexcept nogil
