# A block whose term is linear in a position x, with the prior x[k] ~ N(0, scale^2 / prior_precision[k]). It is made
# from `Axes`, and moves all of x at once. A subclass gives the three hooks.


cdef class HamiltonianBlock(PredictorBlock):
    cdef Py_ssize_t n_axes, n_adapted
    cdef const double[::1] event_sums
    cdef GaussianApproximation gaussian
    cdef Hyperparameter scale
    cdef double[:, ::1] vectors
    cdef double[::1] z, momentum
    cdef Point current, proposed
    cdef double step_size, squared_length
    cdef CoresetApproximation coreset  # a subclass may set one, and warm-up then decides whether to use it
    cdef readonly bint gradient_free
    cdef Acceptance trajectories, scale_moves
    cdef DrawBuffer positions, scales

    # Write the term at any position: n_rows numbers, zero in the padding.
    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil

    # The transpose of that map.
    cdef int project(self, const double* rows, double* axes) except -1 nogil

    # Move a learned scale together with x. A move given x follows, which also sets the Gaussian's scale.
    cdef int move_scale(self, Likelihood likelihood) except -1 nogil

    # For a subclass with a coreset: call its `anchor` with the true gradient at its mode.
    cdef int anchor_coreset(self, Likelihood likelihood) except -1 nogil

    # The likelihood's `at_proposal` for a position. A subclass may have a faster way than through `term_at`.
    cdef double likelihood_at(self, Likelihood likelihood, const double* position, bint gradient) except? -1 nogil

    # Set `proposed` to the end of a trajectory, and return the log of its acceptance ratio. A subclass may have a
    # faster way here too.
    cdef double propose(self, Likelihood likelihood) except? -1 nogil

    # For the move of the scale:

    # Set the log-likelihood of `current` or `proposed`, and its gradient unless `gradient_free`.
    cdef int evaluate(self, Likelihood likelihood, Point* point) except -1 nogil

    # The same without the gradient, which is then stale.
    cdef int evaluate_value(self, Likelihood likelihood, Point* point) except -1 nogil

    # Accept or reject `proposed`, which must have been the last thing evaluated.
    cdef bint decide(self, Likelihood likelihood, double log_ratio) noexcept nogil

    # r(proposed) - r(current)
    cdef double residual_gain(self) noexcept nogil

    # The log density of the log scale with x integrated out, were r zero. It leaves the Gaussian at that scale.
    cdef double approximate_marginal(self, double log_scale) noexcept nogil

    # Its own:

    cdef int find_log_likelihood(self, Likelihood likelihood, Point* point, bint gradient) except -1 nogil
    cdef double follow_trajectory(self, Likelihood likelihood, Point* start, Point* end) except? -1 nogil
    cdef double energy(self, const Point* point) noexcept nogil
    cdef void move_scale_given_position(self) noexcept nogil
    cdef void adapt(self, double log_ratio, bint accepted, bint may_anchor) noexcept nogil
    cdef int review_coreset(self, Likelihood likelihood, double log_ratio) except -1 nogil
    cdef bint is_time_to_refit(self) noexcept nogil
