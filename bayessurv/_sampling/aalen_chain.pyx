"""The chain of MonotoneAalen.

Each event is allocated to one term of the hazard; given that, every term is a path as in JumpHazard.
Allocation alone moves level between correlated terms slowly, so first they exchange it directly.
"""

import numpy as np

from libc.math cimport log

from .chain cimport Chain
from .pairing cimport Pairing
from .random cimport uniform
from .risk_sums cimport RiskSums
from .step_family cimport StepFamily
from .step_path cimport StepPath
from .step_prior cimport StepPrior
from .term_moves cimport TermMoves

cdef Py_ssize_t MOST_TRADES = 3, SWAPS_A_TRADE = 4  # in a round; more cost as much as they gain


cdef class AalenChain(Chain):
    cdef StepFamily family
    cdef TermMoves terms
    cdef Pairing pairing

    def __init__(self, seed, sets, const double[:, ::1] loadings, *, double a0, b0, a, double c, d):
        """`loadings` holds z, a term a row; `b0` has one rate for each term."""
        cdef StepPath path
        Chain.__init__(self, seed)
        sums, prior = RiskSums(sets), StepPrior(self, d, c, a, 0, a0, sets.edges.max())
        paths = []
        for term in range(len(b0)):
            path = StepPath(self, prior, sums, b0[term], sets.event_times)
            path.set_risks(&loadings[term, 0])
            path.scale_from(0, log(a0 / b0[term]) + 3 * (uniform(self.rng) - 0.5))
            paths.append(path)
        self.family = StepFamily(self, prior, paths)
        self.terms = TermMoves(self.family, sets, np.asarray(loadings))
        self.pairing = Pairing(len(paths))

    def draws(self):
        return self.family.draws()

    cdef int step(self) except -1 nogil:
        """A kept draw gets two rounds, since successive rounds are far from independent."""
        if not self.warming_up:
            self.run_round()
        return self.run_round()

    cdef int run_round(self) except -1 nogil:
        cdef const int* sides = &self.pairing.sides[0]
        self.terms.take_stock()
        for _ in range(min(MOST_TRADES, self.family.n_paths - 1) if self.terms.n_events else 0):
            for _ in range(SWAPS_A_TRADE):
                self.pairing.choose(self.rng)
                self.terms.swap(self.pairing.first, self.pairing.second, sides, uniform(self.rng))
            self.terms.trade(sides)
        self.terms.allocate()
        if self.warming_up:
            self.pairing.observe(self.family)
        # A path move costs O(log n) and an allocation O(n), so larger data afford more of them.
        for _ in range(min(1 + self.terms.n_events // 1000, 40)):
            self.family.update(self.warming_up, 4 + 16 // self.family.n_paths, 0.3)
        return 0

    cdef int record(self) except -1 nogil:
        return self.family.record()
