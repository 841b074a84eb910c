# Random numbers from NumPy's C interface, and the two generic moves: Metropolis and slice.

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport uint32_t, uint64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    random_standard_exponential,
    random_standard_gamma,
    random_standard_normal,
)

ctypedef double (*LogDensity)(double x, void* context) noexcept nogil


cdef inline double uniform(bitgen_t* rng) noexcept nogil:
    """Strictly between 0 and 1."""
    return (<long long>(rng.next_uint64(rng.state) >> 12) + 0.5) / 4503599627370496.0


cdef inline Py_ssize_t pick(bitgen_t* rng, Py_ssize_t n) noexcept nogil:
    """One of 0, ..., n - 1."""
    return min(<Py_ssize_t>(uniform(rng) * n), n - 1)


cdef inline double normal(bitgen_t* rng) noexcept nogil:
    return random_standard_normal(rng)


cdef inline double exponential(bitgen_t* rng) noexcept nogil:
    return random_standard_exponential(rng)


cdef inline double gamma(bitgen_t* rng, double shape) noexcept nogil:
    return random_standard_gamma(rng, shape)


cdef inline double log_gamma(bitgen_t* rng, double shape) noexcept nogil:
    """The log of a Ga(shape, 1) variable, which itself underflows for small shapes."""
    if shape >= 1:
        return log(gamma(rng, shape))
    cdef double boosted = log(gamma(rng, shape + 1))
    return boosted - exponential(rng) / shape


cdef inline bint accept(bitgen_t* rng, double log_ratio) noexcept nogil:
    """The Metropolis test. A ratio that overflowed or is NaN rejects."""
    return log_ratio < INFINITY and (log_ratio >= 0 or log_ratio > -exponential(rng))


cdef inline double slice_move(
    bitgen_t* rng, LogDensity density, void* context, double x, double width, double low, double high
) noexcept nogil:
    """Neal's slice sampler with stepping out, on (low, high). The width must not depend on x."""
    cdef double height = density(x, context) - exponential(rng)
    cdef double left = x - width * uniform(rng), right = left + width, proposal
    cdef Py_ssize_t left_steps = pick(rng, 32), right_steps = 31 - left_steps
    if high - low < 2 * width:
        left, right = low, high
    while left_steps > 0 and left > low and density(left, context) > height:
        left -= width
        left_steps -= 1
    while right_steps > 0 and right < high and density(right, context) > height:
        right += width
        right_steps -= 1
    left, right = max(left, low), min(right, high)
    for _ in range(100):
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


# A stream is a generator (SplitMix64) that costs nothing to start, so that each draw, and each node of a
# path, can have its own: that is what makes a path one fixed function of time.
cdef struct Stream:
    bitgen_t rng
    uint64_t counter


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline uint64_t child_seed(uint64_t seed, uint64_t index) noexcept nogil:
    return scramble(seed ^ scramble((index + 1) * 0xD1B54A32D192ED03ULL))


cdef inline uint64_t stream_uint64(void* counter) noexcept nogil:
    (<uint64_t*>counter)[0] += 0x9E3779B97F4A7C15ULL
    return scramble((<uint64_t*>counter)[0])


cdef inline uint32_t stream_uint32(void* counter) noexcept nogil:
    return stream_uint64(counter) >> 32


cdef inline double stream_double(void* counter) noexcept nogil:
    return <long long>(stream_uint64(counter) >> 11) / 9007199254740992.0


cdef inline bitgen_t* open_stream(Stream* stream, uint64_t seed) noexcept nogil:
    stream.counter = seed
    stream.rng.state = &stream.counter
    stream.rng.next_uint64 = stream_uint64
    stream.rng.next_raw = stream_uint64
    stream.rng.next_uint32 = stream_uint32
    stream.rng.next_double = stream_double
    return &stream.rng
