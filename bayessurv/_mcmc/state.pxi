"""What the parts of one chain share."""


@cython.final
cdef class Acceptance:
    """How often one kind of Metropolis move was proposed and accepted."""

    @property
    def share(self):
        return <double>self.n_accepted / self.n_proposed if self.n_proposed else np.nan


cdef class ChainState:
    def __init__(self, uint64_t seed, Py_ssize_t n_warmup):
        self.rng = open_stream(&self.stream, scramble(seed))
        self.n_warmup, self.warming_up, self.moves = n_warmup, True, {}

    cdef Hyperparameter hyperparameter(self, prior) except *:
        if not isinstance(prior, Gamma):
            return Hyperparameter(prior, False, 0, 0)
        start = prior.shape / prior.rate * exp((2 * uniform(self.rng) - 1) / max(1, prior.shape) ** 0.5)
        return Hyperparameter(min(max(start, 1e-99), 1e99), True, prior.shape, prior.rate)

    cdef Acceptance acceptance(self, str move):
        return self.moves.setdefault(move, Acceptance())

    cdef int reset_counts(self) except -1:
        cdef Acceptance counts
        for counts in self.moves.values():
            counts.n_proposed = counts.n_accepted = 0
        return 0
