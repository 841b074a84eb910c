"""The draws of the weighted Bayesian bootstrap, each of which is the mode of a randomly weighted posterior.

The search works on the axes of a `Whitening`, on which the posterior with the original weights is nearly a standard
Gaussian. A position has a value for each axis. The search is BFGS, a form of Newton's method that learns the curvature
from the gradients. It starts from the original mode and curvature, and so usually ends after three steps.
"""

# The search ends when the squared distance to the mode, in posterior standard deviations, is below this.
cdef double LEAST_SQUARED_STEP = 1e-4
# A search that can go no further still counts as ended if its squared distance is below this.
cdef double MOST_SQUARED_STEP_LEFT = 1e-2
cdef int MOST_STEPS = 300
# A step must gain at least this share of what its slope promises.
cdef double LEAST_SHARE_OF_GAIN = 1e-4


@cython.final
cdef class Bootstrap:
    """Makes one draw for each of the `seeds`, in turn.

    `clusters` has the index of each row's cluster, and `offset` each row's log risk at the position zero. A seed gives
    the cluster with a given index the same weight in every `Bootstrap`, which is how competing causes share weights.
    `prior_seeds` has a further seed for each draw, for the centre of the prior. If `positions` has a position for each
    draw, there is no search, and only the rates are found.
    """

    cdef readonly object positions, rates  # The draws, as arrays (draws, axes) and (draws, slots).
    cdef readonly Py_ssize_t n_unfinished  # The number of draws whose search ended short of the mode.
    cdef double[:, ::1] position_draws, rate_draws
    cdef Py_ssize_t n_done, n_axes
    cdef bint searches
    cdef ProfileLikelihood likelihood
    cdef const uint64_t[::1] seeds, prior_seeds
    cdef const Py_ssize_t[::1] clusters
    cdef const double[:, ::1] design  # An array (n_axes + 1, rows), whose last vector is the offset.
    cdef const double[::1] original_weights, original_mode, original_risk, prior_precision
    cdef double[::1] cluster_weights, risk, row_gradient
    # These have an entry for each axis. `position` has one more, which is the offset's coefficient of one.
    cdef double[::1] position, previous, gradient, previous_gradient, step, work, prior_centre, event_sums
    cdef double[:, ::1] covariance  # The present estimate of the inverse of minus the Hessian.

    def __init__(
        self, ProfileLikelihood likelihood, whitening, offset, clusters, n_clusters, seeds, prior_seeds,
        keeps_rates, positions=None,
    ):
        n_rows, self.n_axes = likelihood.n_rows, len(whitening.mode)
        self.likelihood, self.clusters, self.seeds, self.prior_seeds = likelihood, clusters, seeds, prior_seeds
        design = aligned(self.n_axes + 1, whitening.design.shape[1])
        design[:self.n_axes], design[self.n_axes, :n_rows] = whitening.design, offset
        self.design = design
        self.original_weights = np.array(likelihood.weights)
        self.original_mode, self.prior_precision = np.r_[whitening.mode, 1], whitening.prior_precision
        self.cluster_weights = np.zeros(n_clusters)
        self.risk, self.row_gradient = aligned(2, design.shape[1])
        self.position, self.previous, self.gradient, self.previous_gradient = np.zeros((4, self.n_axes + 1))
        self.step, self.work, self.prior_centre, self.event_sums = np.zeros((4, self.n_axes + 1))
        self.covariance = np.zeros((self.n_axes, self.n_axes))
        self.searches = positions is None
        self.positions = self.position_draws = np.zeros((len(seeds), self.n_axes)) if self.searches else positions
        self.rates = self.rate_draws = np.zeros((len(seeds), len(likelihood.rates) if keeps_rates else 0))
        self.position[:] = self.original_mode
        self.find_risks()
        self.original_risk = np.array(self.risk)

    def advance(self, Py_ssize_t n_draws):
        """Make the next `n_draws` draws. How the draws are split over calls does not change them."""
        with nogil:
            for _ in range(n_draws):
                self.draw_weights(self.seeds[self.n_done])
                if self.searches:
                    self.draw_prior_centre(self.prior_seeds[self.n_done])
                    self.n_unfinished += not self.find_mode()
                    self.position_draws[self.n_done, :] = self.position[:self.n_axes]
                else:
                    self.position[:self.n_axes] = self.position_draws[self.n_done, :]
                    self.likelihood.evaluate(self.find_risks(), &self.row_gradient[0])
                self.rate_draws[self.n_done, :] = self.likelihood.rates[:self.rate_draws.shape[1]]
                self.n_done += 1

    cdef int draw_weights(self, uint64_t seed) except -1 nogil:
        """Multiply each cluster's original weights by a standard exponential variate."""
        cdef Py_ssize_t cluster, row
        cdef Stream stream
        cdef bitgen_t* rng = open_stream(&stream, seed)
        for cluster in range(self.cluster_weights.shape[0]):
            # The likelihoods need positive weights.
            self.cluster_weights[cluster] = max(exponential(rng), 1e-20)
        for row in range(self.likelihood.n_rows):
            self.likelihood.weights[row] = self.original_weights[row] * self.cluster_weights[self.clusters[row]]
            self.row_gradient[row] = self.likelihood.weights[row] * self.likelihood.exact_events[row]
        self.project(&self.event_sums[0])
        return self.likelihood.use_new_weights()

    cdef void draw_prior_centre(self, uint64_t seed) noexcept nogil:
        """Centre the prior on a draw from itself.

        Weights cannot move a coefficient about which the rows say nothing. With a fixed centre, all draws of that
        coefficient would be equal, as if it were certain. With a random centre they follow the prior.
        """
        cdef Py_ssize_t axis
        cdef Stream stream
        cdef bitgen_t* rng = open_stream(&stream, seed)
        for axis in range(self.n_axes):
            self.prior_centre[axis] = normal(rng) / sqrt(self.prior_precision[axis])

    cdef bint find_mode(self) except -1 nogil:
        """Move `position` to the mode, and return whether it got there. The likelihood's last evaluation is there."""
        cdef Py_ssize_t axis, n = self.n_axes
        cdef double value, squared_step = 0
        self.position[:] = self.original_mode
        self.covariance[:, :] = 0
        for axis in range(n):
            self.covariance[axis, axis] = 1
        value = self.log_posterior(&self.original_risk[0])
        for _ in range(MOST_STEPS if n else 0):
            vector.project(&self.covariance[0, 0], n, &self.gradient[0], n, &self.step[0], n)
            squared_step = vector.dot(&self.step[0], &self.gradient[0], n)
            if squared_step < LEAST_SQUARED_STEP or not self.take_step(&value, squared_step):
                break
            self.learn_curvature()
        return squared_step < MOST_SQUARED_STEP_LEFT and isfinite(value)

    cdef bint take_step(self, double* value, double slope) except -1 nogil:
        """Add `step` to the position, halved until it raises the log posterior `value`. Return whether it did."""
        cdef Py_ssize_t axis
        cdef double trial, share = 1
        self.previous[:] = self.position
        self.previous_gradient[:] = self.gradient
        for _ in range(MOST_HALVINGS):
            for axis in range(self.n_axes):
                self.position[axis] = self.previous[axis] + share * self.step[axis]
            trial = self.log_posterior(self.find_risks())
            if trial >= value[0] + LEAST_SHARE_OF_GAIN * share * slope:
                value[0] = trial
                return True
            share /= 2
        self.position[:] = self.previous
        self.log_posterior(self.find_risks())
        return False

    cdef void learn_curvature(self) noexcept nogil:
        """Update `covariance`, C, by the formula of BFGS.

        With the last step s and the fall y of the gradient along it, C gains ((1 + y'Cy / s'y) ss' - Cys' - sy'C) /
        s'y.
        """
        cdef Py_ssize_t axis, n = self.n_axes
        cdef double sy, factor
        cdef double* s = &self.step[0]
        cdef double* y = &self.previous_gradient[0]
        cdef double* Cy = &self.work[0]
        for axis in range(n):
            s[axis], y[axis] = self.position[axis] - self.previous[axis], y[axis] - self.gradient[axis]
        sy = vector.dot(s, y, n)
        if not sy > 0:
            return
        vector.project(&self.covariance[0, 0], n, y, n, Cy, n)
        factor = 1 + vector.dot(Cy, y, n) / sy
        for axis in range(n):
            add_multiple((factor * s[axis] - Cy[axis]) / sy, s, &self.covariance[axis, 0], n)
            add_multiple(-s[axis] / sy, Cy, &self.covariance[axis, 0], n)

    cdef const double* find_risks(self) noexcept nogil:
        """Return the rows' relative risks at `position`."""
        cdef Py_ssize_t stride = self.design.shape[1]
        vector.exp_combine(&self.design[0, 0], stride, &self.position[0], self.n_axes + 1, &self.risk[0], stride)
        return &self.risk[0]

    cdef double log_posterior(self, const double* risk) except? -1 nogil:
        """Return the log posterior at `position`, where the rows have these risks, and set `gradient`."""
        cdef Py_ssize_t axis
        cdef double pull, value = self.likelihood.evaluate(risk, &self.row_gradient[0])
        self.project(&self.gradient[0])
        for axis in range(self.n_axes):
            pull = self.prior_precision[axis] * (self.position[axis] - self.prior_centre[axis])
            self.gradient[axis] += self.event_sums[axis] - pull
            value += self.event_sums[axis] * self.position[axis]
            value -= pull * (self.position[axis] - self.prior_centre[axis]) / 2
        return value if isfinite(value) else -INFINITY

    cdef void project(self, double* out) noexcept nogil:
        """Write the product of the design with `row_gradient`, which has a value for each axis, into `out`."""
        cdef Py_ssize_t stride = self.design.shape[1]
        vector.project(&self.design[0, 0], stride, &self.row_gradient[0], self.n_axes, out, stride)
