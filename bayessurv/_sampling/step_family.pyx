"""Step-shaped hazards under one prior: a round of their moves, and those of the hyperparameters."""

import numpy as np

from libc.math cimport exp, log, sqrt
from libc.stdlib cimport free

from .arrays cimport reserve
from .chain cimport Chain, log_prior
from .random cimport accept, gamma, normal, slice_positive, uniform
from .step_moves cimport move_jumps, move_levels, move_ratios
from .step_path cimport StepPath
from .step_prior cimport Piece, log_gamma_function


cdef double conditional_of_alpha(double log_alpha, void* family) noexcept nogil:
    cdef double alpha = exp(log_alpha)
    return (
        log_prior(&(<StepFamily>family).prior.calm, log_alpha)
        + (<StepFamily>family).prior.n_jumps * (alpha * log_alpha - log_gamma_function(alpha))
        + alpha * ((<StepFamily>family).sum_of_steps - (<StepFamily>family).sum_of_ratios)
    )


cdef double stretched_density(StepPath path, double factor, bint keep) noexcept nogil:
    """The log posterior of the path with its log levels spread by `factor`, Jacobian included.

    They spread about their mean over events, which the data hold most firmly.
    """
    cdef Py_ssize_t index
    cdef Piece before, piece
    cdef double pivot = path.pieces[0].log_level, total = (path.n_pieces - 1) * log(factor)
    for index in range(path.n_pieces):
        pivot += path.events(index) * path.pieces[index].log_level
    pivot /= path.n_events + 1
    for index in range(path.n_pieces):
        piece = path.pieces[index]
        if factor != 1:
            piece.log_level = pivot + factor * (piece.log_level - pivot)
            piece.level = exp(piece.log_level)
        total += path.events(index) * piece.log_level - path.exposure(index) * piece.level
        if index:
            total += path.prior.log_step(&before, &piece)
        else:
            total += path.prior.first_shape * piece.log_level - path.first_rate * piece.level
        before = piece
        if keep:
            path.pieces[index] = piece
    return total


cdef class StepFamily:
    def __init__(self, Chain chain, StepPrior prior, list paths):
        cdef Py_ssize_t index, capacity = 0
        self.rng, self.prior, self.owned, self.n_paths = chain.rng, prior, paths, len(paths)
        reserve(<void**>&self.paths, &capacity, self.n_paths, sizeof(PyObject*))
        for index in range(self.n_paths):
            self.paths[index] = <PyObject*>paths[index]
        self.efforts = np.ones(self.n_paths)
        self.typical_jumps = prior.jump_rate.value * prior.unit_jumps
        self.starts, self.log_levels, self.n_jumps = Tape(), Tape(), Tape()
        self.jump_rates, self.calms = Tape(), Tape()

    def __dealloc__(self):
        free(self.paths)

    cdef int update(self, bint warming_up, double least_moves, double moves_a_jump) except -1 nogil:
        cdef Py_ssize_t index
        if warming_up:
            self.adapt()
        cdef Py_ssize_t n_moves = <Py_ssize_t>(least_moves + moves_a_jump * self.typical_jumps)
        for index in range(self.n_paths):
            for _ in range(<Py_ssize_t>(self.efforts[index] + uniform(self.rng))):
                move_jumps(<StepPath>self.paths[index], n_moves)
                move_ratios(<StepPath>self.paths[index])
                if self.n_paths == 1 or uniform(self.rng) < 0.3:  # with allocated events, ratios mostly do
                    move_levels(<StepPath>self.paths[index])
        if self.prior.calm.learned:
            self.move_calm()
            self.stretch()
        if self.prior.jump_rate.learned:
            self.prior.jump_rate.value = gamma(self.rng, self.prior.jump_rate.shape + self.prior.n_jumps) / (
                self.prior.jump_rate.rate + self.n_paths * self.prior.unit_jumps
            )
        return 0

    cdef void adapt(self) noexcept nogil:
        cdef Py_ssize_t path, index
        cdef const Piece* pieces
        self.typical_jumps += 0.02 * (<double>self.prior.n_jumps / self.n_paths - self.typical_jumps)
        for path in range(self.n_paths):
            pieces = (<StepPath>self.paths[path]).pieces
            for index in range(1, (<StepPath>self.paths[path]).n_pieces):
                self.prior.birth_times.observe(pieces[index].start, self.efforts[path] ** 2)
        self.prior.birth_times.finish_round()

    cdef void move_calm(self) noexcept nogil:
        """Given the paths."""
        cdef Py_ssize_t path, index
        cdef const Piece* pieces
        cdef double step, value
        self.sum_of_steps = self.sum_of_ratios = 0
        for path in range(self.n_paths):
            pieces = (<StepPath>self.paths[path]).pieces
            for index in range(1, (<StepPath>self.paths[path]).n_pieces):
                step = pieces[index].log_level - pieces[index - 1].log_level
                self.sum_of_steps += pieces[index].level - pieces[index - 1].level if self.prior.trend > 0 else step
                self.sum_of_ratios += exp(step)
        if self.prior.trend:
            value = gamma(self.rng, self.prior.calm.shape + self.prior.n_jumps)
            value = max(value / (self.prior.calm.rate + self.prior.trend * self.sum_of_steps), 1e-100)
        else:
            value = slice_positive(self.rng, conditional_of_alpha, <void*>self, self.prior.calm.value, 1.5)
        self.prior.set_calm(value)

    cdef void stretch(self) noexcept nogil:
        """Move `calm` and the sizes of all jumps together, since many jumps pin it down given the paths."""
        cdef Py_ssize_t index
        cdef double old = self.prior.calm.value, log_factor = normal(self.rng) / sqrt(self.prior.calm.shape + 1)
        log_factor *= uniform(self.rng)
        cdef double factor = exp(log_factor), new = old / (factor if self.prior.trend else factor * factor)
        if not 1e-100 < new < 1e100:
            return
        cdef double log_ratio = log_prior(&self.prior.calm, log(new)) - log_prior(&self.prior.calm, log(old))
        for index in range(self.n_paths):
            log_ratio -= stretched_density(<StepPath>self.paths[index], 1, False)
        self.prior.set_calm(new)
        for index in range(self.n_paths):
            log_ratio += stretched_density(<StepPath>self.paths[index], factor, False)
        if not accept(self.rng, log_ratio):
            self.prior.set_calm(old)
            return
        for index in range(self.n_paths):
            stretched_density(<StepPath>self.paths[index], factor, True)

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t path, index, n_pieces
        cdef const Piece* pieces
        for path in range(self.n_paths):
            pieces, n_pieces = (<StepPath>self.paths[path]).pieces, (<StepPath>self.paths[path]).n_pieces
            self.n_jumps.write(n_pieces - 1)
            for index in range(n_pieces):
                self.starts.write(pieces[index].start)
                self.log_levels.write(pieces[index].log_level)
        self.jump_rates.write(self.prior.jump_rate.value)
        return self.calms.write(self.prior.calm.value)

    cdef dict draws(self):
        return {
            "starts": self.starts.array(),
            "log_levels": self.log_levels.array(),
            "n_jumps": self.n_jumps.array().astype(int).reshape(-1, self.n_paths),
            "jump_rate": self.jump_rates.array(),
            "calm": self.calms.array(),
        }
