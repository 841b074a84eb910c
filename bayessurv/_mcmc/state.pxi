"""What the samplers of one Markov chain share: the random generator, the iteration number and the acceptance counts."""


@cython.final
cdef class Acceptance:
    """How often one kind of Metropolis move was proposed and accepted."""

    @property
    def share(self):
        """The acceptance rate, or NaN if the move was never proposed."""
        return <double>self.n_accepted / self.n_proposed if self.n_proposed else np.nan


cdef class ChainState:
    """One chain's random generator, its progress through warm-up, and the `Acceptance` of each move by name."""

    def __init__(self, uint64_t seed, Py_ssize_t n_warmup):
        self.rng = open_stream(&self.stream, scramble(seed))
        self.n_warmup = n_warmup
        self.warming_up = True
        self.moves = {}

    cdef Hyperparameter hyperparameter(self, prior) except *:
        """Return a fixed hyperparameter if `prior` is a number, and a learned one if it is a `Gamma`.

        A learned one starts at random within a factor e of its prior mean, so that chains start apart. If the prior's
        shape exceeds one, the factor is only exp(1 / sqrt(shape)). The result's fields are the value, whether it is
        learned, and the prior's shape and rate.
        """
        if not isinstance(prior, Gamma):
            return Hyperparameter(prior, False, 0, 0)
        start = prior.shape / prior.rate * exp((2 * uniform(self.rng) - 1) / max(1, prior.shape) ** 0.5)
        return Hyperparameter(min(max(start, 1e-99), 1e99), True, prior.shape, prior.rate)

    cdef Acceptance acceptance(self, str move):
        """Return the counts of the named move. All callers that ask for one name share the counts."""
        return self.moves.setdefault(move, Acceptance())

    cdef int reset_counts(self) except -1:
        cdef Acceptance counts
        for counts in self.moves.values():
            counts.n_proposed = counts.n_accepted = 0
        return 0
