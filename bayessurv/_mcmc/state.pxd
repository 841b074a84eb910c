# What the samplers of one Markov chain share: the random generator, the iteration number and the acceptance counts.


# A positive parameter of a prior. It is either fixed, or learned under the prior Ga(shape, rate).
cdef struct Hyperparameter:
    double value
    bint learned
    double shape
    double rate


cdef inline double log_prior(const Hyperparameter* parameter, double log_value) noexcept nogil:
    """Return the log prior density of log(value) at `log_value`, up to a constant, for a learned hyperparameter."""
    return parameter.shape * log_value - parameter.rate * exp(log_value)


# How often one kind of Metropolis move was proposed and accepted.
@cython.final
cdef class Acceptance:
    cdef readonly long long n_proposed, n_accepted

    cdef inline bint count(self, bint accepted) noexcept nogil:
        """Count one proposal, and return `accepted`. Callers count a proposal outside the support as rejected."""
        self.n_proposed += 1
        self.n_accepted += accepted
        return accepted


cdef class ChainState:
    cdef Stream stream  # The state of the generator that `rng` points to.
    cdef bitgen_t* rng
    cdef readonly Py_ssize_t iteration, n_warmup
    cdef bint warming_up  # A move may tune itself only while this is true.
    cdef readonly dict moves  # This maps the name of each move to its `Acceptance`.

    # Return a fixed hyperparameter if `prior` is a number, and a learned one if it is a `Gamma`. A learned one starts
    # at random within a factor e of its prior mean, so that chains start apart.
    cdef Hyperparameter hyperparameter(self, prior) except *

    # Return the counts of the named move, which become a row of the fitted model's `acceptance_` table. All callers
    # that ask for one name share the counts.
    cdef Acceptance acceptance(self, str move)

    # Forget the proposals counted so far.
    cdef int reset_counts(self) except -1
