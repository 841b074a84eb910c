"""Where to propose new jumps: mostly where warm-up has seen them, since hazards often change early and fast."""

cdef double UNLEARNED_SHARE = 0.3  # of the density, which keeps every time within reach
cdef double PRIOR_COUNT = 20  # the jumps that the starting density counts for, besides that share
cdef double COUNT_RETENTION = 0.9  # at each refit, so that early warm-up fades
cdef Py_ssize_t ROUNDS_A_REFIT = 20
cdef Py_ssize_t N_BINS = 128  # of the histogram of the times observed


cdef class BirthTimes:
    """A density on (0, end) made of equally likely slots. It starts out leaning toward zero."""

    def __init__(self, double end):
        self.bins = end * np.linspace(0, 1, N_BINS + 1) ** 2
        self.counts = np.zeros(N_BINS)
        self.refit()

    cdef void observe(self, double time, double weight) noexcept nogil:
        self.counts[count_up_to(&self.bins[1], self.counts.shape[0] - 1, time)] += weight

    cdef void finish_round(self) noexcept nogil:
        self.n_rounds += 1
        if self.n_rounds % ROUNDS_A_REFIT == 0:
            self.refit()

    cdef void refit(self) noexcept nogil:
        cdef Py_ssize_t index, slot = 1, n_bins = self.counts.shape[0]
        cdef double seen = 0, below = 0, mass, width, end = self.bins[n_bins]
        for index in range(n_bins):
            seen += self.counts[index]
        cdef double even = PRIOR_COUNT + seen * UNLEARNED_SHARE / (1 - UNLEARNED_SHARE)
        for index in range(n_bins):
            width = self.bins[index + 1] - self.bins[index]
            mass = (self.counts[index] + even * (width / end + 1.0 / n_bins) / 2) / (seen + even) * N_SLOTS
            while slot < N_SLOTS and slot <= below + mass:
                self.edges[slot] = self.bins[index] + (slot - below) / mass * width
                slot += 1
            below += mass
            self.counts[index] *= COUNT_RETENTION
        self.edges[0], self.edges[N_SLOTS] = 0, end
