"""What every chain has: a generator, a schedule of warm-up and thinning, and tapes for its draws."""

import numpy as np

from ..priors import Gamma

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdlib cimport free
from libc.string cimport memcpy

from .arrays cimport reserve
from .random cimport uniform


cdef class Tape:
    """A list of numbers that grows without the GIL."""

    def __dealloc__(self):
        free(self.data)

    cdef int write(self, double value) except -1 nogil:
        reserve(<void**>&self.data, &self.capacity, self.size + 1, sizeof(double))
        self.data[self.size] = value
        self.size += 1
        return 0

    cdef object array(self):
        out = np.empty(self.size)
        cdef double[::1] view = out
        if self.size:
            memcpy(&view[0], self.data, self.size * sizeof(double))
        return out


cdef class Chain:
    """A subclass gives `step`, one iteration; `record`, which keeps the state; and `draws`."""

    def __init__(self, seed):
        self.generator = np.random.SFC64(seed)
        self.rng = <bitgen_t*>PyCapsule_GetPointer(self.generator.capsule, "BitGenerator")
        self.thin = 1
        self.warming_up = True

    def schedule(self, Py_ssize_t n_warmup, Py_ssize_t thin):
        self.n_warmup, self.thin = n_warmup, thin

    def advance(self, Py_ssize_t n_iterations):
        """Run on. How the iterations are split over calls does not change the draws."""
        with nogil:
            for _ in range(n_iterations):
                self.warming_up = self.iteration < self.n_warmup
                self.step()
                self.iteration += 1
                if not self.warming_up and (self.iteration - self.n_warmup) % self.thin == 0:
                    self.record()

    def draws(self):
        """Name to array, with the kept iterations one after another along the first axis."""
        raise NotImplementedError

    cdef Hyperparameter hyperparameter(self, prior) except *:
        """A fixed number, or a start within a factor e of the prior mean, so that chains start apart."""
        if not isinstance(prior, Gamma):
            return Hyperparameter(prior, False, 0, 0)
        start = prior.shape / prior.rate * exp((2 * uniform(self.rng) - 1) / max(1, prior.shape) ** 0.5)
        return Hyperparameter(min(max(start, 1e-99), 1e99), True, prior.shape, prior.rate)

    cdef int step(self) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int record(self) except -1 nogil:
        with gil:
            raise NotImplementedError
