# Neal's (2003) slice sampler for one variable. It leaves a density invariant and rejects nothing, so it has no
# acceptance rate. The bracket is the range around the present point from which candidates are drawn.

from libc.math cimport INFINITY, exp, log
from numpy.random cimport bitgen_t

from .._numerics.random cimport exponential, pick, uniform

# A log density up to a constant. `context` points to whatever else the function needs. A result of NaN or plus infinity
# means that x is outside the support.
ctypedef double (*LogDensity)(double x, void* context) noexcept nogil

cdef enum:
    MOST_WIDTHS = 32  # Stepping out makes the bracket at most this many times as wide as it started.
    MOST_SHRINKS = 100  # After this many shrinks the bracket has in effect closed on x, and the move returns x.


cdef inline double slice_move(
    bitgen_t* rng, LogDensity density, void* context, double x, double width, double low, double high
) noexcept nogil:
    """Return the point that follows x within (low, high), found by stepping out and shrinking.

    `width` is the bracket's first width, and must not depend on x. Unless x itself is returned, the last call of
    `density` was at the returned point, so a caller may reuse what that call computed.
    """
    cdef double height = density(x, context) - exponential(rng)
    cdef double left = x - width * uniform(rng), right = left + width, proposal
    cdef Py_ssize_t left_steps = pick(rng, MOST_WIDTHS), right_steps = MOST_WIDTHS - 1 - left_steps
    # If (low, high) is narrow, all of it is the bracket, and there is no stepping out.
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
    """Return the next value of a positive parameter, by a slice move of its log.

    `density` and `width` are on the log scale. The bounds of -230 and 230 keep the value between 1e-100 and 1e100.
    """
    return exp(slice_move(rng, density, context, log(value), width, -230, 230))
