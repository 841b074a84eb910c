# A baseline sampler is given risk sets with the rows' weights and events when it is made, and the rows'
# risks g at each update, and moves one baseline. It never learns what the risks are made of.
#
# A subclass gives the four hooks below, and `draws`: a dict of arrays, with the kept iterations one after another
# along the first axis. A hook that is missing raises NotImplementedError when the chain first needs it.


cdef struct Risks:
    const double* values  # one for each of the sampler's rows, valid during the call
    bint changed  # whether they may differ from those of the last update
    bint evaluated  # whether the last `log_likelihood` or update was at these, so that its sums still hold


cdef class BaselineSampler:
    cdef ChainState state
    cdef RiskSums sums
    cdef readonly object event_weights  # w, by default the rows' event counts
    cdef bint settles_soon  # whether, as far as it can tell by now, it forgets its start within some tens of iterations

    # Move the baseline and its hyperparameters given the risks. What `log_likelihood` integrates out is stale by
    # now, and must be drawn again before it is used.
    cdef int update(self, Risks risks) except -1 nogil

    # Make `log_likelihood` that of the present baseline. Returns whether it is now another function of the risks.
    cdef int prepare_likelihood(self) except -1 nogil

    # The log-likelihood at any risks, less the sum of w log g and up to a constant. Unless `gradient` is NULL, it
    # receives the derivative in each row's log g. Risks that overflowed may give NaN or an infinity, which rejects.
    cdef double log_likelihood(self, const double* risk, double* gradient) except? -1 nogil

    # Keep the present state as a draw. It follows an update.
    cdef int record(self) except -1 nogil
