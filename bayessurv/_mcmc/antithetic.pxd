# Gamma variables whose successive values are slightly antithetic, as a `HamiltonianBlock`'s are. Means are then more
# precise than from independent draws, at little cost to the tails.

from libc.math cimport cbrt, log, sqrt
from numpy.random cimport bitgen_t

from .._numerics.random cimport gamma, normal
from .metropolis cimport accept


cdef inline double antithetic_gamma(bitgen_t* rng, double shape, double* root) noexcept nogil:
    """The next of a chain of Ga(shape, 1) variables. `root` is its state, and must start as zero.

    With d = shape - 1/3, the root y = (G / d)^(1/3) has the density y^(3 d) exp(-d y^3), which is near N(1, 1 / (9 d)).
    Proposal: an autoregressive step that keeps that normal. Ratio: that of density / normal.
    """
    if not 2 <= shape < 1e6:  # it is far from normal, or the ratio would lose its digits
        return gamma(rng, shape)
    cdef double correlation = -0.25, d = shape - 1.0 / 3, old = root[0] or cbrt(gamma(rng, shape) / d)
    cdef double new = 1 + correlation * (old - 1) + normal(rng) * sqrt((1 - correlation * correlation) / (9 * d))
    cdef double cubes = new * new * new - old * old * old, squares = (new - old) * (new + old - 2)
    root[0] = new if new > 0 and accept(rng, d * (3 * log(new / old) - cubes + 4.5 * squares)) else old
    return d * root[0] * root[0] * root[0]
