"""The non-linear effects of a proportional-hazards model, as draws of curves for `plot_effects`."""

from typing import NamedTuple

import numpy as np

from .._input.design import Design
from .._predictor.proportional_link import ProportionalLink

# A spline is drawn at this many evenly spaced values, and at the training values in its rug.
_N_GRID_VALUES = 100


class EffectCurve(NamedTuple):
    """One column's log hazard ratio over its training range, relative to the value `reference`."""

    name: str
    # The indices of the covariates that make up the effect.
    covariates: list[int]
    values: np.ndarray
    reference: float
    # An array (values, draws).
    draws: np.ndarray
    # A sample of the column's training values.
    rug: np.ndarray


def effect_curves(design: Design, link: ProportionalLink) -> list[EffectCurve]:
    """Return a curve for each ``smooth`` covariate, and then for each column in a formula's spline or polynomial."""
    curves = [_smooth_curve(design, link, index) for index in range(len(link.smooth_columns))]
    splines = [_spline_curve(design, link, variable) for variable in (design.encoding.rugs if design.encoding else ())]
    return curves + [curve for curve in splines if curve.covariates]


def is_in_interaction(design: Design, curve: EffectCurve) -> bool:
    """Return whether the curve's column is in an interaction, so that the curve holds only for some rows."""
    (positions,) = (term.positions for term in design.terms if curve.covariates[0] in term.covariates)
    return any(positions < term.positions for term in design.terms)


def _smooth_curve(design: Design, link: ProportionalLink, index: int) -> EffectCurve:
    """Return the effect of the smooth covariate number `index`, relative to its mean without extreme outliers.

    The effect is piecewise linear, with corners at values called knots, so it is computed only there and at the mean.
    """
    assert link.smooth is not None
    basis, column = link.smooth.basis, link.smooth_columns[index]
    reference = design.centre[column]
    values = np.union1d(basis.knots[index], reference)
    draws = link.smooth_effects(column, values) - link.smooth_effects(column, np.array([reference]))
    rug = np.empty(0) if basis.rugs is None else np.unique(basis.rugs[index])
    return EffectCurve(design.names[column], [column], values, reference, draws, rug)


def _spline_curve(design: Design, link: ProportionalLink, variable: int) -> EffectCurve:
    """Return the sum of the formula's terms that use only this variable, relative to the variable's median."""
    assert design.encoding is not None
    reference, rug = design.encoding.rugs[variable]
    values = np.union1d(np.linspace(rug[0], rug[-1], _N_GRID_VALUES), rug)
    covariates, encoded = design.encoding.main_effect(variable, np.r_[reference, values])
    draws = np.einsum("vc,dc->vd", encoded[1:] - encoded[0], link.linear.coef[:, covariates])
    return EffectCurve(design.encoding.variables[variable].name, covariates, values, reference, draws, np.unique(rug))
