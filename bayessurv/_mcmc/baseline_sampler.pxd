# The interface of a baseline sampler, which updates one baseline hazard given the relative risks of its rows of data.
#
# A sampler is made from a `RiskSets` object, which holds the rows' times at risk, weights and events. At each update it
# receives the rows' relative risks g = exp(log risk), but never learns how they were computed.
#
# A subclass defines the four methods below, and the Python method `draws`. `draws` returns a dict of arrays, with the
# kept iterations one after another along the first axis. A missing method raises NotImplementedError when the chain
# first calls it.


# The relative risks that a sampler receives for one update.
cdef struct Risks:
    const double* values  # One risk for each of the sampler's rows. The pointer is valid only during `update`.
    bint changed  # True if the risks may differ from those of the last update.
    # True if the last call of `log_likelihood` or `update` had these risks, so that sums over the risk sets that were
    # stored then are still valid.
    bint evaluated


cdef class BaselineSampler:
    cdef ChainState state  # The chain's random generator, iteration number and acceptance counts.
    cdef RiskSums sums  # Computes sums over the risk sets.
    # Each row's w in the term w log g of the log-likelihood. By default w is the row's number of events.
    cdef readonly object event_weights
    # True if, judging by the iterations run until now, the sampler forgets its starting point within some tens of
    # iterations. The chain may then shorten its warm-up.
    cdef bint settles_soon

    # Move the baseline and its hyperparameters given the risks. If `log_likelihood` integrates a parameter out, the
    # risks have moved without regard to that parameter, so it must be drawn again here before any other move uses it.
    cdef int update(self, Risks risks) except -1 nogil

    # Store what `log_likelihood` needs to know of the present baseline. Return True if the log-likelihood, as a
    # function of the risks, may differ from what it was before the last update.
    cdef int prepare_likelihood(self) except -1 nogil

    # Return the log-likelihood at the relative risks in `risk`, without the sum of w log g and up to a constant. A
    # subclass may integrate out some of the baseline's parameters. Unless `gradient` is NULL, it receives the
    # derivative in each row's log g. Risks that overflowed may give NaN or an infinity, and the proposal that led to
    # them is then rejected.
    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil

    # Keep the present state as a posterior draw. The chain calls this after an update.
    cdef int record(self) except -1 nogil
