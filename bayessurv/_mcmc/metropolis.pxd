# The Metropolis-Hastings test, and the tuning of a proposal's step in warm-up.

from libc.math cimport INFINITY, exp
from numpy.random cimport bitgen_t

from .._numerics.random cimport exponential


cdef inline bint accept(bitgen_t* rng, double log_ratio) noexcept nogil:
    """True with probability min(1, exp(log_ratio)). A ratio that overflowed or is NaN rejects."""
    cdef double least = -exponential(rng)  # even if it is not needed, which spares a branch that none can predict
    return (log_ratio < INFINITY) & (log_ratio >= least)


cdef inline double acceptance_chance(double log_ratio) noexcept nogil:
    return exp(min(log_ratio, 0)) if log_ratio < INFINITY else 0


cdef struct StepAdaptation:
    # The nth update adds gain (acceptance - target) / (n + delay)^decay to the log of the step (Robbins-Monro).
    double target, gain, delay, decay


cdef inline double adapted_step(const StepAdaptation* rule, double step, double acceptance, double n) noexcept nogil:
    """The step after the nth update, for an acceptance probability in [0, 1]. For warm-up only."""
    return step * exp((acceptance - rule.target) * rule.gain / (n + rule.delay) ** rule.decay)
