"""Drawing a regression's parameters from the normal approximation at their posterior mode."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

# A function from the parameters to the log-likelihood, its gradient, and minus its Hessian.
LikelihoodAndDerivatives = Callable[[np.ndarray], tuple[float, np.ndarray, np.ndarray]]

# The search for the mode tries at most this many steps, counting those that it has to shorten.
_MOST_STEPS = 100
# A Newton step is taken to end at the mode if it is small in two senses. First, its mean square over the parameters, in
# posterior standard deviations, is below this.
_SMALL_MEAN_SQUARE = 2.0
# Second, it changes no parameter by as much as this.
_SMALL_CHANGE = 1.0


def mode_and_draw(
    log_likelihood: LikelihoodAndDerivatives, start: np.ndarray, prior_precision: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior mode, found by Newton's method from `start`, and a draw from the normal approximation there.

    The parameters have independent normal priors about zero, with the precisions `prior_precision`.
    """
    position, step, best = start, np.zeros_like(start), -np.inf
    root = np.diag(np.sqrt(prior_precision))
    for _ in range(_MOST_STEPS):
        trial = position + step
        value, gradient, information = log_likelihood(trial)
        value -= prior_precision @ trial**2 / 2
        # LAPACK is called directly, since the checks in SciPy's usual functions cost more than such small systems do.
        trial_root, failed = dpotrf(information + np.diag(prior_precision))
        if failed or not value >= best:
            step = step / 2
            continue
        position, best, root = trial, value, trial_root
        gradient = gradient - prior_precision * position
        step = dpotrs(root, gradient)[0]
        if step @ gradient < _SMALL_MEAN_SQUARE * len(step) and abs(step).max() < _SMALL_CHANGE:
            position = position + step
            break
    return position, position + dtrtrs(root, rng.standard_normal(len(start)))[0]
