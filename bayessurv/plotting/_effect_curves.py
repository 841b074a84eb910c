"""The effects of a proportional-hazards model as `plot_effects` draws them: a ratio or a curve for each covariate.

With trees, a covariate's effect depends on the others. Its log hazard ratio is then averaged over a sample of the
training rows.
"""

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


class Effects:
    """The effects in a fit's `link`, which holds their posterior draws."""

    def __init__(self, design: Design, link: ProportionalLink) -> None:
        self._design, self._link, self._forests = design, link, link.forests

    def curves(self) -> list[EffectCurve]:
        """Return a curve for each ``smooth`` covariate, each column in a spline, and each that trees may bend."""
        design = self._design
        curves = [self._smooth_curve(index) for index in range(len(self._link.smooth_columns))]
        curves += [self._spline_curve(variable) for variable in (design.encoding.rugs if design.encoding else ())]
        if self._forests:
            bins = self._forests[0].bins
            plain = {index for term in design.terms if term.is_plain and not term.levels for index in term.covariates}
            plain -= {index for curve in curves for index in curve.covariates}
            curves += [
                self._curve_of_trees(index) for index in bins.covariates[bins.n_bins > 2].tolist() if index in plain
            ]
        return [curve for curve in curves if curve.covariates]

    def log_ratios(self, covariates: np.ndarray) -> np.ndarray:
        """Return the log hazard ratios for one unit of these covariates, as an array (draws, covariates)."""
        coef = self._link.linear.coef[:, covariates]
        if self._forests:
            for draws, index in zip(coef.T, covariates, strict=True):
                draws += self._slope_of_trees(index).mean(axis=0)
        return coef

    def path(self, covariate: int) -> np.ndarray:
        """Return a time-varying covariate's log hazard ratio for one unit, as an array (pieces, draws).

        Of a smooth effect this has only the linear term.
        """
        link = self._link
        assert link.time_varying is not None
        deviations = link.time_varying.deviations[:, link.varying_columns.index(covariate)].T
        return link.linear.coef[:, covariate] + deviations + (self._slope_of_trees(covariate) if self._forests else 0)

    def is_in_interaction(self, curve: EffectCurve) -> bool:
        """Return whether the curve's column is in a formula's interaction, so that it holds only for some rows."""
        (positions,) = (term.positions for term in self._design.terms if curve.covariates[0] in term.covariates)
        return any(positions < term.positions for term in self._design.terms)

    def _smooth_curve(self, index: int) -> EffectCurve:
        """Return the effect of the smooth covariate number `index`, relative to its mean without extreme outliers.

        The effect is piecewise linear, with corners at values called knots. So it is computed only there and at the
        mean. The steps of any trees are evaluated at the same points.
        """
        link = self._link
        assert link.smooth is not None
        basis, column = link.smooth.basis, link.smooth_columns[index]
        reference = self._design.centre[column]
        values = np.union1d(basis.knots[index], reference)
        draws = link.smooth_effects(column, values) - link.smooth_effects(column, np.array([reference]))
        draws += self._of_trees([column], np.r_[reference, values][:, None]).mean(axis=1)
        rug = np.empty(0) if basis.rugs is None else np.unique(basis.rugs[index])
        return EffectCurve(self._design.names[column], [column], values, reference, draws, rug)

    def _spline_curve(self, variable: int) -> EffectCurve:
        """Return the sum of the formula's terms that use only this variable, relative to the variable's median."""
        encoding = self._design.encoding
        assert encoding is not None
        reference, rug = encoding.rugs[variable]
        values = np.union1d(np.linspace(rug[0], rug[-1], _N_GRID_VALUES), rug)
        covariates, encoded = encoding.main_effect(variable, np.r_[reference, values])
        draws = np.einsum("vc,dc->vd", encoded[1:] - encoded[0], self._link.linear.coef[:, covariates])
        draws += self._of_trees(covariates, encoded).mean(axis=1)
        return EffectCurve(encoding.variables[variable].name, covariates, values, reference, draws, np.unique(rug))

    def _curve_of_trees(self, column: int) -> EffectCurve:
        """Return the effect of a covariate that has only a coefficient and trees, relative to its mean."""
        assert self._design.ranges is not None
        reference = self._design.centre[column]
        bins = self._forests[0].bins
        thresholds = bins.thresholds[np.searchsorted(bins.covariates, column)]
        values = np.unique(np.r_[reference, self._design.ranges[:, column], thresholds[thresholds < np.inf]])
        draws = np.outer(values - reference, self._link.linear.coef[:, column])
        draws += self._of_trees([column], np.r_[reference, values][:, None]).mean(axis=1)
        return EffectCurve(self._design.names[column], [column], values, reference, draws, np.empty(0))

    def _slope_of_trees(self, covariate: int) -> np.ndarray:
        """Return what the trees add for one unit of a covariate, as an array (pieces or 1, draws).

        A level of a factor is compared with the reference level. For numbers, the slope runs between the outermost
        tenths of the column's bins, or between its two values.
        """
        design, bins = self._design, self._forests[0].bins
        assert design.ranges is not None
        if covariate not in bins.covariates:
            return np.zeros((1, 1))
        (term,) = (term for term in design.terms if covariate in term.covariates)
        together = term.covariates if term.levels else [covariate]
        # At the reference level, all of a factor's indicators are lowest.
        ends, place = design.ranges[[0, 0]][:, together], together.index(covariate)
        ends[1, place] = design.ranges[1, covariate]
        column = np.searchsorted(bins.covariates, covariate)
        if skipped := bins.n_bins[column] // 10:
            ends[:, place] = bins.thresholds[column, [skipped - 1, bins.n_bins[column] - 1 - skipped]]
        return self._of_trees(together, ends)[0] / np.ptp(ends[:, place])

    def _of_trees(self, covariates: list[int], values: np.ndarray) -> np.ndarray:
        """Return what any trees add to the rows' mean log risk when some of their `covariates` change.

        `values` is an array (settings, those covariates). Each later setting is compared with the first, which gives an
        array (later settings, pieces or 1, draws).
        """
        levels = np.array(
            [sum((forest.levels_with(covariates, row) for forest in self._forests), np.zeros((1, 1))) for row in values]
        )
        return levels[1:] - levels[0]
