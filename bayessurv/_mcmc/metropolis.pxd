# The Metropolis-Hastings test, and the tuning of a proposal's step size in warm-up.

from libc.math cimport INFINITY, exp
from numpy.random cimport bitgen_t

from .._numerics.random cimport exponential


cdef inline bint accept(bitgen_t* rng, double log_ratio) noexcept nogil:
    """Return True with probability min(1, exp(log_ratio)). A log ratio that overflowed or is NaN gives False."""
    # The uniform number is drawn even if the ratio exceeds one. That avoids a branch that the processor cannot predict.
    cdef double log_uniform = -exponential(rng)
    return (log_ratio < INFINITY) & (log_ratio >= log_uniform)


cdef inline double acceptance_chance(double log_ratio) noexcept nogil:
    """Return the probability with which `accept` returns True."""
    return exp(min(log_ratio, 0)) if log_ratio < INFINITY else 0


# A Robbins-Monro rule that tunes a step size until proposals are accepted at the rate `target`.
# The rule's nth update adds  gain (acceptance probability - target) / (n + delay)^decay  to the log of the step size.
cdef struct StepAdaptation:
    double target, gain, delay, decay


cdef inline double adapted_step(const StepAdaptation* rule, double step, double acceptance, double n) noexcept nogil:
    """Return the step size after the nth update, given an acceptance probability in [0, 1]. Use it only in warm-up."""
    return step * exp((acceptance - rule.target) * rule.gain / (n + rule.delay) ** rule.decay)
