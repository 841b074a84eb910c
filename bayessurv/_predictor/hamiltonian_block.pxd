# The base class of the blocks that use Hamiltonian Monte Carlo. A block is the part of the sampler that moves the
# parameters of one term of the log relative risk.
#
# The term is linear in a position x, whose entries are called axes, with the prior x[k] ~ N(0, scale^2 /
# prior_precision[k]). The block is made from an `Axes` object (axes.py), and moves all of x at once. The posterior of x
# is a Gaussian approximation multiplied by exp(r(x)), where the residual r is the log-likelihood's departure from a
# quadratic. A subclass must give `term_at` and `project`, and `move_scale` if the scale can be learned.
#
# A block may have a coreset: a few weighted rows that give a cheap approximation of the log-likelihood's gradient. A
# `Point` holds a position with its log-likelihood and gradient. `Likelihood` gives the log-likelihood of the rows' log
# risks, without the part that is linear in them.


cdef class HamiltonianBlock(PredictorBlock):
    cdef Py_ssize_t n_axes
    # How often warm-up has tuned the step size. The higher this count, the smaller the next adjustment.
    cdef Py_ssize_t n_adapted
    # The part of the log-likelihood that `Likelihood` leaves out is event_sums . x.
    cdef const double[::1] event_sums
    cdef GaussianApproximation gaussian
    cdef Hyperparameter scale
    # The memory for the positions and gradients of `current` and `proposed`.
    cdef double[:, ::1] vectors
    # The state of a trajectory: z, which is x standardised by the Gaussian's mean and covariance, and the momentum.
    cdef double[::1] z, momentum
    cdef Point current, proposed
    # The duration of a leapfrog step. Under the Gaussian alone, a step rotates (z, momentum) by this many radians.
    cdef double step_size
    # The first try at the chain's starting point scatters about the mode by this many standard deviations.
    cdef double dispersion
    # The sum of prior_precision[k] x[k]^2, on which the scale's conditional density depends.
    cdef double squared_length
    # The approximation from a coreset, or None. A subclass may set one, and warm-up then decides whether to use it.
    cdef CoresetApproximation coreset
    # Whether the trajectories follow the coreset's gradient, so that the true gradient is not computed.
    cdef readonly bint uses_coreset
    # The counts of proposed and accepted moves.
    cdef Acceptance trajectories, scale_moves
    # The kept draws of x and of the scale.
    cdef DrawBuffer positions, scales

    # Write each row's term of the log risk at this position, and then zeros up to `n_rows`, which is the number of rows
    # rounded up to a multiple of 32.
    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil

    # Apply the transpose of the linear map `term_at` to a value for each row, and write a value for each axis.
    cdef int project(self, const double* rows, double* axes) except -1 nogil

    # Move a learned scale together with x. The Gaussian may be left at any scale, since `move_scale_given_position`
    # always follows and resets it.
    cdef int move_scale(self, Likelihood likelihood) except -1 nogil

    # Shift the coreset's gradient so that it equals the true gradient at the mode. Only a subclass with a coreset needs
    # this method.
    cdef int anchor_coreset(self, Likelihood likelihood) except -1 nogil

    # Return the log-likelihood at a proposed position, without event_sums . x. With `gradient`, the derivatives in the
    # rows' log risks are left in `likelihood.gradient`. A subclass may have a faster way than through `term_at`.
    cdef double likelihood_at(self, Likelihood likelihood, const double* position, bint gradient) except? -1 nogil

    # Set `proposed` to the end of a trajectory, and return the log of its acceptance ratio. A subclass may override
    # this for speed.
    cdef double propose(self, Likelihood likelihood) except? -1 nogil

    # The next five methods serve a subclass's moves, such as `move_scale`.

    # Evaluate `point`, which is `current` or `proposed`: set its log-likelihood, and its gradient in x unless the block
    # `uses_coreset`.
    cdef int evaluate(self, Likelihood likelihood, Point* point) except -1 nogil

    # Set only the log-likelihood of `point`, and leave its gradient out of date.
    cdef int evaluate_value(self, Likelihood likelihood, Point* point) except -1 nogil

    # Accept or reject `proposed`, which must have been the last thing evaluated. Return whether it was accepted.
    cdef bint decide(self, Likelihood likelihood, double log_ratio) noexcept nogil

    # Return r(proposed) - r(current).
    cdef double residual_gain(self) noexcept nogil

    # Return the log posterior density that the log scale would have if r were zero, with x integrated out. The Gaussian
    # is left at that scale.
    cdef double approximate_marginal(self, double log_scale) noexcept nogil

    # The remaining methods serve the block's trajectories and their tuning.

    # Do the work that `evaluate` and `evaluate_value` share: set the log-likelihood of `point`. With `gradient`, the
    # derivatives in the rows' log risks are left in `likelihood.gradient`.
    cdef int find_log_likelihood(self, Likelihood likelihood, Point* point, bint gradient) except -1 nogil

    # Run a trajectory from `start`, write its last point to `end`, and return the log of its acceptance ratio. If the
    # block `uses_coreset`, the ratio lacks the change of the log-likelihood.
    cdef double follow_trajectory(self, Likelihood likelihood, Point* start, Point* end) except? -1 nogil

    # Return the Hamiltonian at the point, with the present `z` and `momentum`.
    cdef double energy(self, const Point* point) noexcept nogil

    # Move the scale given x, and set the Gaussian to the new scale.
    cdef void move_scale_given_position(self) noexcept nogil

    # Tune the step size and the approximations, after a trajectory in warm-up that followed the true gradient.
    # `may_anchor` lets the coreset ask for `anchor_coreset` before each later trajectory.
    cdef void adapt(self, double log_ratio, bint accepted, bint may_anchor) noexcept nogil

    # After a trajectory in warm-up that followed the coreset's gradient, give up the coreset if too few are accepted.
    cdef int review_coreset(self, Likelihood likelihood, double log_ratio) except -1 nogil

    # Return whether this is one of the iterations of warm-up in which the approximations may be refitted.
    cdef bint is_time_to_refit(self) noexcept nogil
