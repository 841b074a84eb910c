# What the parts of one chain share: its generator, its place in the schedule, and its acceptance counts.


cdef struct Hyperparameter:
    double value
    bint learned
    double shape  # of its gamma prior, if learned
    double rate


cdef inline double log_prior(const Hyperparameter* parameter, double log_value) noexcept nogil:
    """The gamma prior as a density of the log, up to a constant."""
    return parameter.shape * log_value - parameter.rate * exp(log_value)


@cython.final
cdef class Acceptance:
    cdef readonly long long n_proposed, n_accepted

    cdef inline bint count(self, bint accepted) noexcept nogil:
        """Note one proposal's fate, and hand it back. A proposal outside the support counts as rejected."""
        self.n_proposed += 1
        self.n_accepted += accepted
        return accepted


cdef class ChainState:
    cdef Stream stream
    cdef bitgen_t* rng
    cdef readonly Py_ssize_t iteration, n_warmup
    cdef bint warming_up  # a move may tune itself only while this holds
    cdef readonly dict moves

    # From a number, or from a `Gamma`: that starts at random within a factor e of its mean, so chains start apart.
    cdef Hyperparameter hyperparameter(self, prior) except *

    # The counts behind this row of `acceptance_`. All who ask for one name share them.
    cdef Acceptance acceptance(self, str move)

    # Forget the proposals counted so far.
    cdef int reset_counts(self) except -1
