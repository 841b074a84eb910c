# Neal's (2003) slice sampler. It leaves a density invariant and rejects nothing, so it has no acceptance rate.

from libc.math cimport INFINITY, exp, log
from numpy.random cimport bitgen_t

from .._numerics.random cimport exponential, pick, uniform

# A log density up to a constant. NaN and plus infinity count as outside its support.
ctypedef double (*LogDensity)(double x, void* context) noexcept nogil

cdef enum:
    MOST_WIDTHS = 32  # of the interval, after stepping out
    MOST_SHRINKS = 100  # by then the interval is a single float


cdef inline double slice_move(
    bitgen_t* rng, LogDensity density, void* context, double x, double width, double low, double high
) noexcept nogil:
    """The next x on (low, high), by stepping out and shrinking. The width must not depend on x.

    Unless x itself comes back, the density's last call was at the point returned.
    """
    cdef double height = density(x, context) - exponential(rng)
    cdef double left = x - width * uniform(rng), right = left + width, proposal
    cdef Py_ssize_t left_steps = pick(rng, MOST_WIDTHS), right_steps = MOST_WIDTHS - 1 - left_steps
    if high - low < 2 * width:
        left, right = low, high
    while left_steps > 0 and left > low and density(left, context) > height:
        left -= width
        left_steps -= 1
    while right_steps > 0 and right < high and density(right, context) > height:
        right += width
        right_steps -= 1
    left, right = max(left, low), min(right, high)
    for _ in range(MOST_SHRINKS):
        proposal = left + uniform(rng) * (right - left)
        if height < density(proposal, context) < INFINITY:
            return proposal
        if proposal < x:
            left = proposal
        else:
            right = proposal
    return x


cdef inline double slice_positive(
    bitgen_t* rng, LogDensity density, void* context, double value, double width
) noexcept nogil:
    """Move a hyperparameter, given the density of its log, within 1e-100 and 1e100."""
    return exp(slice_move(rng, density, context, log(value), width, -230, 230))
