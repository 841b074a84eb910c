# The base class of the blocks that use Hamiltonian Monte Carlo. A block is the part of the sampler that moves the
# parameters of one term of the log relative risk.
#
# The term is linear in a position x, whose entries are called axes, with the prior x[k] ~ N(0, scale^2 /
# prior_precision[k]). The block is made from an `Axes` object, and moves all of x at once. The posterior of x is a
# Gaussian approximation times exp(r(x)), where r is the residual. A subclass must give `term_at` and `project`, and
# `move_scale` if the scale can be learned.


cdef class HamiltonianBlock(PredictorBlock):
    cdef Py_ssize_t n_axes
    # The count of updates of the step size, which sets how fast the step size still adapts.
    cdef Py_ssize_t n_adapted
    # The log-likelihood has the linear term event_sums . x, which `Likelihood` leaves out.
    cdef const double[::1] event_sums
    cdef GaussianApproximation gaussian
    cdef Hyperparameter scale
    # The memory for the positions and gradients of `current` and `proposed`.
    cdef double[:, ::1] vectors
    # The state of a trajectory: x standardised by the Gaussian, and the momentum.
    cdef double[::1] z, momentum
    cdef Point current, proposed
    # The size of a leapfrog step, as an angle of rotation.
    cdef double step_size
    # The sum of prior_precision[k] x[k]^2, on which the scale's conditional density depends.
    cdef double squared_length
    # A cheap approximation of the gradient from a few weighted rows. A subclass may set one, and warm-up then decides
    # whether to use it.
    cdef CoresetApproximation coreset
    # Whether the trajectories follow the coreset's gradient, so that the true gradient is not computed.
    cdef readonly bint uses_coreset
    # The counts of proposed and accepted moves.
    cdef Acceptance trajectories, scale_moves
    # The kept draws of x and of the scale.
    cdef DrawBuffer positions, scales

    # Write the term at any position: n_rows numbers, zero in the padding.
    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil

    # Apply the transpose of the linear map `term_at` to a value for each row, and write a value for each axis.
    cdef int project(self, const double* rows, double* axes) except -1 nogil

    # Move a learned scale together with x. A move of the scale given x always follows, and sets the Gaussian's scale.
    cdef int move_scale(self, Likelihood likelihood) except -1 nogil

    # Call the coreset's `anchor` with the true gradient at the coreset's mode. Only a subclass with a coreset needs it.
    cdef int anchor_coreset(self, Likelihood likelihood) except -1 nogil

    # Return the likelihood's `at_proposal` for the term at this position. A subclass may have a faster way than through
    # `term_at`.
    cdef double likelihood_at(self, Likelihood likelihood, const double* position, bint gradient) except? -1 nogil

    # Set `proposed` to the end of a trajectory, and return the log of its acceptance ratio. A subclass may have a
    # faster way here too.
    cdef double propose(self, Likelihood likelihood) except? -1 nogil

    # The next five methods serve a subclass's moves, such as `move_scale`.

    # Set the log-likelihood of `current` or `proposed`, and its gradient unless the block `uses_coreset`.
    cdef int evaluate(self, Likelihood likelihood, Point* point) except -1 nogil

    # Set the log-likelihood of `current` or `proposed`, and leave its gradient stale.
    cdef int evaluate_value(self, Likelihood likelihood, Point* point) except -1 nogil

    # Accept or reject `proposed`, which must have been the last thing evaluated. Return whether it was accepted.
    cdef bint decide(self, Likelihood likelihood, double log_ratio) noexcept nogil

    # Return r(proposed) - r(current).
    cdef double residual_gain(self) noexcept nogil

    # Return the log posterior density that the log scale would have if r were zero, with x integrated out. The Gaussian
    # is left at that scale.
    cdef double approximate_marginal(self, double log_scale) noexcept nogil

    # The remaining methods serve the block's trajectories and their tuning.

    # Set the log-likelihood of `current` or `proposed`. With `gradient`, the likelihood also finds its gradient by row.
    cdef int find_log_likelihood(self, Likelihood likelihood, Point* point, bint gradient) except -1 nogil

    # Run a trajectory from `start`, write its last point to `end`, and return the log of its acceptance ratio. If the
    # block `uses_coreset`, the ratio lacks the change of the log-likelihood.
    cdef double follow_trajectory(self, Likelihood likelihood, Point* start, Point* end) except? -1 nogil

    # Return the Hamiltonian at the point, with the present `z` and `momentum`.
    cdef double energy(self, const Point* point) noexcept nogil

    # Move the scale given x, and set the Gaussian to the new scale.
    cdef void move_scale_given_position(self) noexcept nogil

    # Tune the step size and the approximations, after a trajectory in warm-up that followed the true gradient.
    cdef void adapt(self, double log_ratio, bint accepted, bint may_anchor) noexcept nogil

    # Give up the coreset if it steers badly, after a trajectory in warm-up that followed its gradient.
    cdef int review_coreset(self, Likelihood likelihood, double log_ratio) except -1 nogil

    # Return whether this is one of the iterations of warm-up in which the approximations may be refitted.
    cdef bint is_time_to_refit(self) noexcept nogil
