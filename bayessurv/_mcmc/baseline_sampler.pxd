# The interface of a baseline sampler, which updates one baseline hazard given the relative risks of its rows of data.
#
# A sampler is made from risk sets, which include the rows' weights and events. At each update it receives the rows'
# relative risks g = exp(log risk), but never learns how they were computed.
#
# A subclass defines the four methods below, and the Python method `draws`. That returns a dict of arrays, with the kept
# iterations one after another along the first axis. A missing method raises NotImplementedError when the chain first
# calls it.


# The relative risks that a sampler receives for one update.
cdef struct Risks:
    const double* values  # There is one for each of the sampler's rows. They are valid only during the call.
    bint changed  # True if the risks may differ from those of the last update.
    # True if the last call of `log_likelihood` or `update` had these risks, so that the sums it computed still hold.
    bint evaluated


cdef class BaselineSampler:
    cdef ChainState state  # The chain's random generator, iteration number and acceptance counts.
    cdef RiskSums sums  # Computes sums over the risk sets.
    # Each row's w in the term w log g of the log-likelihood. By default w is the row's number of events.
    cdef readonly object event_weights
    # True if, as far as the sampler can tell so far, it forgets its starting point within some tens of iterations.
    # The chain may then shorten its warm-up.
    cdef bint settles_soon

    # Move the baseline and its hyperparameters given the risks. The risks may have moved since the last update, so any
    # parameter that `log_likelihood` integrates out must be drawn again before it is used.
    cdef int update(self, Risks risks) except -1 nogil

    # Bring `log_likelihood` up to date with the present baseline. Return whether that changed it as a function of the
    # risks.
    cdef int prepare_likelihood(self) except -1 nogil

    # Return the log-likelihood at any risks, without the sum of w log g and up to a constant. Unless `gradient` is
    # NULL, it receives the derivative in each row's log g. Risks that overflowed may give NaN or an infinity, and the
    # proposal that led to them is then rejected.
    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil

    # Keep the present state as a posterior draw. The chain calls this after an update.
    cdef int record(self) except -1 nogil
