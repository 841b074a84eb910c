# Random numbers for compiled code. Every argument `rng` is a generator that `open_stream` returned, and must be used by
# one thread at a time. The random bits come from this file, and NumPy's C interface turns them into variates.

from libc.math cimport log, log1p
from libc.stdint cimport uint32_t, uint64_t
from numpy.random cimport bitgen_t
from numpy.random.c_distributions cimport (
    binomial_t,
    random_binomial,
    random_negative_binomial,
    random_standard_exponential,
    random_standard_gamma,
    random_standard_normal,
)


# A stream is the state of a SplitMix64 generator: a counter that advances by a fixed step, and whose scrambled values
# are the random bits. A stream costs nothing to start, so there can be a separate one for each chain, for each
# posterior draw, and for each stretch of time in a random function such as a hazard. Because each stretch has a
# separate stream, the function has the same values whichever times are asked for, and in whatever order.
cdef struct Stream:
    bitgen_t rng
    uint64_t counter


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    """Return a one-to-one hash of 64 bits, by the output function of SplitMix64."""
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline uint64_t child_seed(uint64_t seed, uint64_t index) noexcept nogil:
    """Return a seed whose stream is independent of the stream of `seed`, and of those for other indices."""
    return scramble(seed ^ scramble((index + 1) * 0xD1B54A32D192ED03ULL))


cdef inline uint64_t stream_uint64(void* counter) noexcept nogil:
    """Advance a stream's counter, and return 64 random bits."""
    (<uint64_t*>counter)[0] += 0x9E3779B97F4A7C15ULL
    return scramble((<uint64_t*>counter)[0])


cdef inline uint32_t stream_uint32(void* counter) noexcept nogil:
    """Advance a stream's counter, and return 32 random bits."""
    return stream_uint64(counter) >> 32


cdef inline double stream_double(void* counter) noexcept nogil:
    """Advance a stream's counter, and return a uniform number in [0, 1): 53 random bits, divided by 2^53."""
    return <long long>(stream_uint64(counter) >> 11) / 9007199254740992.0


cdef inline bitgen_t* open_stream(Stream* stream, uint64_t seed) noexcept nogil:
    """Start `stream` from the seed, and return its generator, which is valid until `stream` is moved or freed."""
    stream.counter = seed
    stream.rng.state = &stream.counter
    stream.rng.next_uint64 = stream_uint64
    stream.rng.next_raw = stream_uint64
    stream.rng.next_uint32 = stream_uint32
    stream.rng.next_double = stream_double
    return &stream.rng


cdef inline double uniform(bitgen_t* rng) noexcept nogil:
    """Draw a uniform number strictly between 0 and 1: the midpoint of one of 2^52 equal parts."""
    return (<long long>(stream_uint64(rng.state) >> 12) + 0.5) / 4503599627370496.0


cdef inline Py_ssize_t pick(bitgen_t* rng, Py_ssize_t n) noexcept nogil:
    """Draw one of 0, ..., n - 1 with equal chances, for n >= 1."""
    return min(<Py_ssize_t>(uniform(rng) * n), n - 1)


cdef inline double normal(bitgen_t* rng) noexcept nogil:
    """Draw a standard normal variate."""
    return random_standard_normal(rng)


cdef inline double exponential(bitgen_t* rng) noexcept nogil:
    """Draw an exponential variate with rate one."""
    return random_standard_exponential(rng)


cdef inline double gamma(bitgen_t* rng, double shape) noexcept nogil:
    """Draw a gamma variate with rate one, for shape >= 0. A tiny shape may give exactly zero."""
    return random_standard_gamma(rng, shape)


cdef inline double log_gamma(bitgen_t* rng, double shape) noexcept nogil:
    """Draw the log of a gamma variate with rate one, for shape > 0. It is finite even if the variate underflows."""
    if shape >= 1:
        return log(gamma(rng, shape))
    # A Gamma(shape) variate is a Gamma(shape + 1) variate times U^(1 / shape), where -log U is exponential.
    cdef double boosted = log(gamma(rng, shape + 1))
    return boosted - exponential(rng) / shape


cdef inline Py_ssize_t binomial(bitgen_t* rng, Py_ssize_t n, double chance) noexcept nogil:
    """Draw the number of successes in n trials with this chance each. A chance that is NaN counts as zero."""
    cdef binomial_t cache
    if n <= 0 or not chance > 0:
        return 0
    if chance >= 1:
        return n
    cache.has_binomial = 0
    return random_binomial(rng, chance, n, &cache)


cdef inline Py_ssize_t negative_binomial(bitgen_t* rng, Py_ssize_t n, double chance) noexcept nogil:
    """Draw the number of failures before the nth success, for n >= 1 and a positive chance of success."""
    if chance >= 1:
        return 0
    if n == 1:
        return <Py_ssize_t>(exponential(rng) / -log1p(-chance))
    return random_negative_binomial(rng, n, chance)
