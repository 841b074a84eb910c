"""The density from which a reversible-jump birth proposes the time of a new jump in the hazard.

Hazards often change early and fast, so evenly spread proposals would mostly be wasted. The density is a mixture of a
fixed starting density and a histogram of the jump times seen in warm-up. The mixture is approximated on slots: N_SLOTS
stretches of time that are equally likely.
"""

# The starting density always keeps at least this share of the mixture, so that a jump can be proposed at any time.
cdef double UNLEARNED_SHARE = 0.3
# On top of UNLEARNED_SHARE, the starting density has the weight of this many observed jumps.
cdef double PRIOR_COUNT = 20
# Each refit multiplies the histogram's counts by this factor, so that early warm-up is gradually forgotten.
cdef double COUNT_RETENTION = 0.9
# The density is refitted after this many rounds. In a round, the sampler passes each present jump to `observe`.
cdef Py_ssize_t ROUNDS_PER_REFIT = 20
# The histogram has this many bins.
cdef Py_ssize_t N_BINS = 128


cdef class BirthTimes:
    """A density on (0, end) that is uniform within each of N_SLOTS equally likely stretches of time, the slots.

    The starting density leans toward zero. It spreads half of its mass evenly over time, and half evenly over the
    histogram's bins, which are narrowest near zero.
    """

    def __init__(self, double end):
        self.bin_edges = end * np.linspace(0, 1, N_BINS + 1) ** 2
        self.bin_counts = np.zeros(N_BINS)
        self.refit()

    cdef void observe(self, double time, double weight) noexcept nogil:
        """Add `weight` to the histogram's count at a jump's time."""
        self.bin_counts[count_up_to(&self.bin_edges[1], self.bin_counts.shape[0] - 1, time)] += weight

    cdef void finish_round(self) noexcept nogil:
        """Count one round of observations, and refit the density if that is due."""
        self.n_rounds += 1
        if self.n_rounds % ROUNDS_PER_REFIT == 0:
            self.refit()

    cdef void refit(self) noexcept nogil:
        """Put the slots' edges at the quantiles of the mixture of the histogram and the starting density.

        This also multiplies the histogram's counts by COUNT_RETENTION.
        """
        cdef Py_ssize_t index, slot = 1, n_bins = self.bin_counts.shape[0]
        cdef double n_observed = 0, mass_below = 0, mass, width, end = self.bin_edges[n_bins]
        for index in range(n_bins):
            n_observed += self.bin_counts[index]
        # The starting density counts as this many jumps.
        cdef double n_pseudo = PRIOR_COUNT + n_observed * UNLEARNED_SHARE / (1 - UNLEARNED_SHARE)
        # Mass is scaled to a total of N_SLOTS, so slot number i starts where the cumulative mass reaches i.
        for index in range(n_bins):
            width = self.bin_edges[index + 1] - self.bin_edges[index]
            mass = (
                (self.bin_counts[index] + n_pseudo * (width / end + 1.0 / n_bins) / 2) / (n_observed + n_pseudo)
                * N_SLOTS
            )
            while slot < N_SLOTS and slot <= mass_below + mass:
                self.slot_edges[slot] = self.bin_edges[index] + (slot - mass_below) / mass * width
                slot += 1
            mass_below += mass
            self.bin_counts[index] *= COUNT_RETENTION
        self.slot_edges[0], self.slot_edges[N_SLOTS] = 0, end
