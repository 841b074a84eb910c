# A Markov chain of gamma variables whose successive values are slightly antithetic (negatively correlated). Posterior
# means are then more precise than from independent draws, while tail probabilities lose little precision. The package's
# draws of the regression coefficients are antithetic too.

from libc.math cimport cbrt, log, sqrt
from numpy.random cimport bitgen_t

from .._numerics.random cimport gamma, normal
from .metropolis cimport accept


cdef inline double antithetic_gamma(bitgen_t* rng, double shape, double* root) noexcept nogil:
    """Return the next value G of a Markov chain whose stationary distribution is Ga(shape, 1).

    With d = shape - 1/3, the cube root y = (G / d)^(1/3) has the density y^(3 d) exp(-d y^3), which is near the normal
    density N(1, 1 / (9 d)). `root` holds y between calls, and must be zero before the first call.

    Proposal: y' from an autoregressive step that leaves the normal density invariant.
    Ratio: w(y') / w(y), where w is the true density of y divided by the normal density.
    """
    # G is drawn independently if the shape is small, when y is far from normal, or so huge that rounding error would
    # swamp the acceptance ratio.
    if not 2 <= shape < 1e6:
        return gamma(rng, shape)
    cdef double correlation = -0.25
    cdef double d = shape - 1.0 / 3
    cdef double old = root[0] if root[0] != 0 else cbrt(gamma(rng, shape) / d)
    cdef double new = 1 + correlation * (old - 1) + normal(rng) * sqrt((1 - correlation * correlation) / (9 * d))
    # The changes in y^3 and in (y - 1)^2.
    cdef double cubes = new * new * new - old * old * old, squares = (new - old) * (new + old - 2)
    root[0] = new if new > 0 and accept(rng, d * (3 * log(new / old) - cubes + 4.5 * squares)) else old
    return d * root[0] * root[0] * root[0]
