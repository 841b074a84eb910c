# Random numbers. Every `rng` comes from `open_stream`, and must be used by one thread at a time. NumPy's C interface
# turns its bits into variates.

from libc.math cimport log
from libc.stdint cimport uint32_t, uint64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    binomial_t,
    random_binomial,
    random_standard_exponential,
    random_standard_gamma,
    random_standard_normal,
)


# A stream is a generator (SplitMix64) that costs nothing to start, so that each chain, each draw, and each node of a
# path can have its own: that is what makes a path one fixed function of time.
cdef struct Stream:
    bitgen_t rng
    uint64_t counter


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline uint64_t child_seed(uint64_t seed, uint64_t index) noexcept nogil:
    """The seed of a stream that is independent of its parent's, and of those with another index."""
    return scramble(seed ^ scramble((index + 1) * 0xD1B54A32D192ED03ULL))


cdef inline uint64_t stream_uint64(void* counter) noexcept nogil:
    (<uint64_t*>counter)[0] += 0x9E3779B97F4A7C15ULL
    return scramble((<uint64_t*>counter)[0])


cdef inline uint32_t stream_uint32(void* counter) noexcept nogil:
    return stream_uint64(counter) >> 32


cdef inline double stream_double(void* counter) noexcept nogil:
    return <long long>(stream_uint64(counter) >> 11) / 9007199254740992.0


cdef inline bitgen_t* open_stream(Stream* stream, uint64_t seed) noexcept nogil:
    """A generator at the start of the seed's stream. It is valid while `stream` stays where it is."""
    stream.counter = seed
    stream.rng.state = &stream.counter
    stream.rng.next_uint64 = stream_uint64
    stream.rng.next_raw = stream_uint64
    stream.rng.next_uint32 = stream_uint32
    stream.rng.next_double = stream_double
    return &stream.rng


cdef inline double uniform(bitgen_t* rng) noexcept nogil:
    """Strictly between 0 and 1."""
    return (<long long>(stream_uint64(rng.state) >> 12) + 0.5) / 4503599627370496.0


cdef inline Py_ssize_t pick(bitgen_t* rng, Py_ssize_t n) noexcept nogil:
    """One of 0, ..., n - 1, for n >= 1."""
    return min(<Py_ssize_t>(uniform(rng) * n), n - 1)


cdef inline double normal(bitgen_t* rng) noexcept nogil:
    """N(0, 1)."""
    return random_standard_normal(rng)


cdef inline double exponential(bitgen_t* rng) noexcept nogil:
    """Exp(1)."""
    return random_standard_exponential(rng)


cdef inline double gamma(bitgen_t* rng, double shape) noexcept nogil:
    """Ga(shape, 1), for shape >= 0. A tiny shape may give exactly zero."""
    return random_standard_gamma(rng, shape)


cdef inline double log_gamma(bitgen_t* rng, double shape) noexcept nogil:
    """The log of a Ga(shape, 1) variable, for shape > 0. It stays finite where the variable underflows."""
    if shape >= 1:
        return log(gamma(rng, shape))
    cdef double boosted = log(gamma(rng, shape + 1))
    return boosted - exponential(rng) / shape


cdef inline Py_ssize_t binomial(bitgen_t* rng, Py_ssize_t n, double chance) noexcept nogil:
    """Binomial(n, chance). A chance that is NaN counts as zero."""
    cdef binomial_t cache
    if n <= 0 or not chance > 0:
        return 0
    if chance >= 1:
        return n
    cache.has_binomial = 0
    return random_binomial(rng, chance, n, &cache)
