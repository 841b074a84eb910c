"""The block of effects that have scales of their own: coefficients, smooth functions and paths over time.

They can stand in for each other, so all move at once given their scales. Then each moves with its own.
"""

from dataclasses import replace

import numpy as np

from .._numerics.vector import aligned
from .dense_approximation import DenseApproximation

cimport cython
from libc.string cimport memset

from .._mcmc.containers cimport ObjectList
from .._mcmc.likelihood cimport Likelihood
from .._mcmc.state cimport ChainState
from .effect_moves cimport EffectMoves
from .effect_scales cimport EffectScales
from .effects_design cimport EffectsDesign
from .hamiltonian_block cimport HamiltonianBlock

cdef Py_ssize_t SHARED_MOVES = 2


@cython.final
cdef class EffectsBlock(HamiltonianBlock):
    cdef object proposals
    cdef EffectsDesign design
    cdef EffectMoves moves
    cdef ObjectList families
    cdef Py_ssize_t period  # iterations for each move of all at once
    cdef double[::1] precisions, by_piece

    def __init__(self, ChainState state, proposals):
        self.precisions = np.ones(len(proposals.axes.mode) + 1)  # never empty
        axes = replace(proposals.axes, prior_precision=self.precisions)
        HamiltonianBlock.__init__(self, state, proposals.n_rows, axes, "coefficients", "coef_scale")
        self.gaussian, self.empty = DenseApproximation(axes, proposals.dense_curvature), False
        self.proposals, self.design, self.period = proposals, proposals.layout.design(), proposals.period
        self.moves = EffectMoves(state, self.design, axes, self.n_rows)
        self.by_piece = aligned(self.design.by_piece.size)
        families = zip(proposals.layout.families, proposals.layout.first_axes, proposals.starts)
        self.families = ObjectList([EffectScales(state, *each) for each in families], EffectScales)
        self.write_precisions()

    def draws(self):
        draws, effects = {}, self.proposals.layout.effects(HamiltonianBlock.draws(self)["position"])
        for index, scales in enumerate(self.families.objects):
            draws[f"effects {index}"] = effects[index]
            draws[f"shared {index}"], draws[f"own {index}"] = scales.draws()
        return draws

    cdef int term_at(self, const double* position, double* log_risk) except -1 nogil:
        memset(log_risk, 0, self.n_rows * sizeof(double))
        self.design.add_term(position, 0, self.n_axes, log_risk)
        return 0

    cdef int project(self, const double* rows, double* axes) except -1 nogil:
        self.design.spread(rows, &self.by_piece[0])
        self.design.project(&self.by_piece[0], 0, self.n_axes, axes)
        return 0

    cdef int disperse(self, Likelihood likelihood) except -1 nogil:
        return HamiltonianBlock.disperse(self, likelihood) if self.n_axes else 0

    cdef int update(self, Likelihood likelihood) except -1 nogil:
        cdef Py_ssize_t index
        if self.n_axes and self.state.iteration % self.period == 0:
            self.gaussian.set_scale(1)
            likelihood.changed = True  # the moves below leave its stored value stale
            HamiltonianBlock.update(self, likelihood)
        self.moves.begin(likelihood, self.current.position)
        for index in range(self.families.size):
            self.move_effects(likelihood, <EffectScales>self.families.items[index])
        for index in range(self.families.size):
            self.move_scales(likelihood, <EffectScales>self.families.items[index])
        self.write_precisions()
        return 0

    cdef int move_effects(self, Likelihood likelihood, EffectScales scales) except -1 nogil:
        """Even under a fixed scale, so that one column with a wild value cannot hold up the others."""
        cdef Py_ssize_t effect
        for effect in range(scales.n_effects):
            self.moves.move_effect(likelihood, scales, effect)
        return 0

    cdef int move_scales(self, Likelihood likelihood, EffectScales scales) except -1 nogil:
        for _ in range(SHARED_MOVES if scales.shared.learned else 0):
            self.moves.move_shared(likelihood, scales)
            scales.move_given(self.current.position)
        if not scales.shared.learned:
            scales.move_given(self.current.position)
        return 0

    cdef void write_precisions(self) noexcept nogil:
        cdef Py_ssize_t index
        for index in range(self.families.size):
            (<EffectScales>self.families.items[index]).write_precisions(&self.precisions[0])

    cdef int record(self) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.families.size):
            (<EffectScales>self.families.items[index]).record()
        return HamiltonianBlock.record(self)
