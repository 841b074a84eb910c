"""The move of all coefficients at once, for any likelihood that sees them only through the rows' risks.

On the axes of a `Whitening` the posterior is a Gaussian with independent axes, the reference, times a
remainder. A Hamiltonian move rotates the Gaussian part exactly and kicks by the remainder's gradient.
The reference only proposes: the true density accepts.
"""

import numpy as np

from .vector import padded

from libc.math cimport INFINITY, M_PI, NAN, cos, exp, fabs, isfinite, sin, sqrt, tan

from . cimport vector
from .chain cimport Chain, log_prior
from .random cimport accept, normal, slice_positive, uniform

# A little over a quarter turn makes successive draws slightly antithetic, at little cost to the tails.
cdef double LEAST_TURN = 0.5 * M_PI, MOST_TURN = 0.68 * M_PI
cdef double TARGET_ACCEPTANCE = 0.88
cdef Py_ssize_t MOST_STEPS = 48
cdef Py_ssize_t CACHED_VALUES = 250_000  # a larger design comes from memory in every pass over it

cdef enum:  # rows of `sums`, which collect what refitting the reference needs
    SUM_POSITION, SUM_GRADIENT, SUM_SQUARED_MOVE, SUM_MOVE_TIMES_CHANGE


cdef class Likelihood:
    cdef double evaluate(self, const double* risk, double* slope) noexcept nogil:
        """The log-likelihood at the risks g, and in `slope` its derivative in each row's log g, unless NULL.

        A term that is linear in log g is left out, and reaches the move as `Whitening.linear`.
        """
        return NAN


cdef double marginal_of_scale(double log_scale, void* context) noexcept nogil:
    """The density of the log of `coef_scale`, with the reference standing in for the likelihood."""
    cdef Py_ssize_t n = (<CoefficientMove>context).n_axes
    (<CoefficientMove>context).set_reference(exp(log_scale))
    return (
        log_prior(&(<CoefficientMove>context).scale, log_scale)
        - n * log_scale
        - vector.sum_log(&(<CoefficientMove>context).precision[0], n) / 2
        + vector.dot(&(<CoefficientMove>context).pull[0], &(<CoefficientMove>context).mean[0], n) / 2
    )


cdef double conditional_of_scale(double log_scale, void* context) noexcept nogil:
    return (
        log_prior(&(<CoefficientMove>context).scale, log_scale)
        - (<CoefficientMove>context).n_axes * log_scale
        - (<CoefficientMove>context).squared_length * exp(-2 * log_scale) / 2
    )


cdef class CoefficientMove:
    def __init__(self, Chain chain, Likelihood likelihood, whitening):
        self.n_axes, self.n_rows = whitening.design.shape
        self.rng = chain.rng
        self.likelihood = likelihood
        self.scale = chain.hyperparameter(whitening.scale)
        self.design, self.linear = whitening.design, whitening.linear
        self.prior_precision = whitening.prior_precision
        self.curvature, self.pull = whitening.curvature.copy(), whitening.pull.copy()
        self.precision, self.mean, self.spread, self.offset, self.momentum = np.zeros((5, self.n_axes))
        self.slope = padded(np.zeros((1, self.n_rows)))[0]
        self.sums = np.zeros((4, self.n_axes))
        self.vectors = np.tile(np.r_[whitening.mode, 0], (4, 1))
        self.risks = padded(np.ones((2, self.n_rows)))
        self.current = Point(&self.vectors[0, 0], &self.vectors[1, 0], &self.risks[0, 0], 0)
        self.trial = Point(&self.vectors[2, 0], &self.vectors[3, 0], &self.risks[1, 0], 0)
        self.step_size = 0.7
        if self.n_axes:
            self.place(&self.current)

    cdef void set_reference(self, double scale) noexcept nogil:
        """The likelihood's stand-in, exp(pull x - curvature x^2 / 2) on each axis, times the prior."""
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            self.precision[k] = self.curvature[k] + self.prior_precision[k] / (scale * scale)
            self.mean[k] = self.pull[k] / self.precision[k]
            self.spread[k] = 1 / sqrt(self.precision[k])

    cdef void place(self, Point* point) noexcept nogil:
        vector.combine(&self.design[0, 0], self.n_rows, point.position, self.n_axes, point.risk, self.n_rows)
        vector.exp(point.risk, point.risk, self.n_rows)

    cdef void evaluate(self, Point* point) noexcept nogil:
        cdef Py_ssize_t k
        point.log_likelihood = self.likelihood.evaluate(point.risk, NULL if self.coasting else &self.slope[0])
        point.log_likelihood += vector.dot(&self.linear[0], point.position, self.n_axes)
        if self.coasting:
            return
        vector.project(&self.design[0, 0], self.n_rows, &self.slope[0], self.n_axes, point.gradient, self.n_rows)
        for k in range(self.n_axes):
            point.gradient[k] += self.linear[k]

    cdef double remainder(self, const Point* point) noexcept nogil:
        """The log-likelihood less its stand-in."""
        cdef Py_ssize_t k
        cdef double total = point.log_likelihood
        for k in range(self.n_axes):
            total -= point.position[k] * (self.pull[k] - self.curvature[k] * point.position[k] / 2)
        return total

    cdef void kick(self, const Point* point, double size) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(0 if self.coasting else self.n_axes):
            self.momentum[k] += size * self.spread[k] * (
                point.gradient[k] - self.pull[k] + self.curvature[k] * point.position[k]
            )

    cdef double energy(self, const Point* point) noexcept nogil:
        return (
            vector.dot(&self.offset[0], &self.offset[0], self.n_axes) / 2
            + vector.dot(&self.momentum[0], &self.momentum[0], self.n_axes) / 2
            - self.remainder(point)
        )

    cdef bint decide(self, double log_ratio) noexcept nogil:
        self.likelihood.at_current = accept(self.rng, log_ratio)
        if self.likelihood.at_current:
            self.current, self.trial = self.trial, self.current
        return self.likelihood.at_current

    cdef void start_apart(self) noexcept nogil:
        """Leave the mode by two standard deviations an axis, or by less where the posterior has a wall."""
        cdef Py_ssize_t k
        cdef double reach = 2
        self.set_reference(self.scale.value)
        self.evaluate(&self.current)
        for _ in range(20):
            for k in range(self.n_axes):
                self.trial.position[k] = self.current.position[k] + reach * self.spread[k] * normal(self.rng)
            self.place(&self.trial)
            self.evaluate(&self.trial)
            if self.decide(self.remainder(&self.trial) - self.remainder(&self.current) + 5 + self.n_axes / 4):
                return
            reach *= 0.7

    cdef bint update(self, Py_ssize_t iteration, Py_ssize_t n_warmup) noexcept nogil:
        """One move, and one of a learned scale. Returns whether the risks changed."""
        if self.likelihood.changed:
            self.evaluate(&self.current)
            self.likelihood.changed = False
        cdef double log_ratio = self.propose()
        cdef bint moved = self.decide(log_ratio)
        if iteration < n_warmup and not self.coasting:
            self.adapt(log_ratio, moved, iteration, n_warmup)
        if self.scale.learned:
            moved |= self.move_scale()
        return moved

    cdef double propose(self) noexcept nogil:
        """Follow a trajectory from `current` to `trial`, and return the log of the Metropolis ratio."""
        cdef double turn = LEAST_TURN + (MOST_TURN - LEAST_TURN) * uniform(self.rng)
        # An occasional fine trajectory gets out of corners too steep for the usual step.
        cdef double step = self.step_size * (0.25 if uniform(self.rng) < 0.03 else 1)
        cdef Py_ssize_t k, n_steps = <Py_ssize_t>min(max(turn / step + uniform(self.rng), 1), MOST_STEPS)
        if self.coasting:
            n_steps = 1
        if n_steps < MOST_STEPS:
            step = turn / n_steps
        # tan(step / 2) in place of step / 2 makes the trajectory exact when the reference's mean is off.
        cdef double cosine = cos(step), sine = sin(step), half_kick = tan(step / 2), offset
        for k in range(self.n_axes):
            self.offset[k] = (self.current.position[k] - self.mean[k]) / self.spread[k]
            self.momentum[k] = normal(self.rng)
        cdef double before = self.energy(&self.current)
        cdef Point* point = &self.current
        for _ in range(n_steps):
            self.kick(point, half_kick)
            point = &self.trial
            for k in range(self.n_axes):
                offset = self.offset[k]
                self.offset[k] = cosine * offset + sine * self.momentum[k]
                self.momentum[k] = cosine * self.momentum[k] - sine * offset
                point.position[k] = self.mean[k] + self.spread[k] * self.offset[k]
            self.place(point)
            self.evaluate(point)
            if not isfinite(point.log_likelihood):
                return -INFINITY
            self.kick(point, half_kick)
        return before - self.energy(point)

    cdef bint move_scale(self) noexcept nogil:
        """Move `coef_scale` with the coefficients in tow, which mixes in wide tables, then given them."""
        cdef Py_ssize_t k
        for k in range(self.n_axes):
            self.offset[k] = (self.current.position[k] - self.mean[k]) / self.spread[k]
        cdef double scale = slice_positive(self.rng, marginal_of_scale, <void*>self, self.scale.value, 1)
        self.set_reference(scale)
        for k in range(self.n_axes):
            self.trial.position[k] = self.mean[k] + self.spread[k] * self.offset[k]
        self.place(&self.trial)
        self.evaluate(&self.trial)
        cdef bint moved = self.decide(self.remainder(&self.trial) - self.remainder(&self.current))
        if not moved:
            scale = self.scale.value
        self.squared_length = 0
        for k in range(self.n_axes):
            self.squared_length += self.prior_precision[k] * self.current.position[k] ** 2
        self.scale.value = slice_positive(self.rng, conditional_of_scale, <void*>self, scale, 1)
        self.set_reference(self.scale.value)
        return moved

    cdef void adapt(self, double log_ratio, bint moved, Py_ssize_t iteration, Py_ssize_t total) noexcept nogil:
        """Steer the step size, and twice refit the stand-in to the gradients seen along the way."""
        cdef Py_ssize_t k
        cdef double move, weight
        cdef double acceptance = exp(min(log_ratio, 0)) if isfinite(log_ratio) else 0
        self.n_adapted += 1
        self.step_size *= exp((acceptance - TARGET_ACCEPTANCE) * 3 / (self.n_adapted + 5.0) ** 0.7)
        self.step_size = min(max(self.step_size, 1e-4), 2 * MOST_TURN)
        if 10 * iteration < total:
            return
        self.n_observed += 1
        if isfinite(log_ratio):
            self.passes_without_kicks += exp(-fabs(self.remainder(&self.current) - self.remainder(&self.trial)))
        for k in range(self.n_axes):
            self.sums[<int>SUM_POSITION, k] += self.current.position[k]
            self.sums[<int>SUM_GRADIENT, k] += self.current.gradient[k]
            if moved:
                move = self.current.position[k] - self.trial.position[k]
                self.sums[<int>SUM_SQUARED_MOVE, k] += move * move
                self.sums[<int>SUM_MOVE_TIMES_CHANGE, k] -= move * (
                    self.current.gradient[k] - self.trial.gradient[k]
                )
        if self.n_observed < 30 or iteration not in (3 * total // 10, 7 * total // 10):
            return
        for k in range(self.n_axes):
            weight = 20 / self.precision[k]  # the old curvature counts as ten moves
            self.curvature[k] = max(
                (weight * self.curvature[k] + self.sums[<int>SUM_MOVE_TIMES_CHANGE, k])
                / (weight + self.sums[<int>SUM_SQUARED_MOVE, k]),
                self.curvature[k] / 20,
            )
            self.pull[k] = (
                self.sums[<int>SUM_GRADIENT, k] + self.curvature[k] * self.sums[<int>SUM_POSITION, k]
            ) / self.n_observed
        self.set_reference(self.scale.value)
        self.n_adapted = min(self.n_adapted, 30)
        # With very many rows the reference is nearly exact, and the gradient is not worth its pass over them.
        self.coasting = (
            self.n_rows * self.n_axes > CACHED_VALUES and self.passes_without_kicks > 0.85 * self.n_observed
        )
