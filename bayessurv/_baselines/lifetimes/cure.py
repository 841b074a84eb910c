"""The prior of the cured fraction p, with logit p = cure_intercept + (x - centre) . cure_coef.

The intercept has the standard logistic prior, under which p is uniform at the centre. Each coefficient has a normal
prior with a mean of zero.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import logit

from ... import _automatic as auto
from ..._input.arguments import argument_error, as_array_of_length, check_positive, is_auto, is_number
from ..._input.columns import ColumnSummaries
from ..._input.design import Design
from ..._input.hyperparameters import draw
from ..._input.labels import listed
from ..._input.naming import entries_by_covariates
from ..._input.rows import Rows
from ..._mcmc.runner import Arrays
from ..._numerics.blas import single_threaded_blas
from ..._posterior.cure import CureCurves
from ..._posterior.factorised import FactorisedCurves
from ..._posterior.parameters import Dimension, Parameter, if_learned
from ..._predictor.column_arguments import is_by_column, listed_numbers
from ..._predictor.linear.automatic_scale import ordinary_widths
from ..._predictor.linear.term import LinearTerm
from ..._predictor.proportional_link import ProportionalLink
from ..._risk_sets.excess import rough_cured_fraction
from ..._risk_sets.training import TrainingData
from ...priors import Gamma

# Warm-up starts by assuming that each subject has this much information about its log odds of cure.
_INFORMATION_OF_SUBJECT = 0.15
# A chain starts from a cured fraction between this number and one less this number.
_LEAST_ROUGH_FRACTION = 0.05


class CureAxes(NamedTuple):
    """The coordinates in which the parameters of cure move, and whose posterior is nearly uncorrelated.

    Axis 0 is the log odds of cure of the mean subject. The other axes are rotated coefficients, each with the prior
    N(0, scale^2).
    """

    # An array (axes, subjects): the subjects' log odds of cure are position @ design.
    design: np.ndarray
    # The intercept is position @ intercept_by_axis.
    intercept_by_axis: np.ndarray
    # An array (axes, covariates): the coefficients are position @ basis.
    basis: np.ndarray
    scale: float | Gamma
    # Guesses at the log-likelihood's curvature along each axis, and at the position on axis 0.
    curvatures: np.ndarray
    rough_log_odds: float


@dataclass(frozen=True)
class CurePrior:
    """The prior as the user wrote it, which has only `cure_scale`, or resolved for some data.

    In a resolved prior, `cure_scale` is a `Gamma`, or has a standard deviation for each covariate.
    """

    cure_scale: Any
    # The covariates of the row whose log odds of cure are the intercept.
    centre: Any = None
    # The labels of the coefficients.
    dimension: Any = None
    rough_log_odds: float = 0.0

    def check(self) -> None:
        """Raise a ValueError if `cure_scale` is invalid, as far as that can be told without the data."""
        scale = self.cure_scale
        if is_number(scale) or isinstance(scale, Gamma):
            check_positive(self, "cure_scale", auto=True, learnable=True)
        elif not is_auto(scale) and ((scales := listed_numbers(scale, allow_auto=True)) is None or (scales < 0).any()):
            wanted = "'auto', a positive number, a Gamma prior, or a list or dict of numbers that are not negative"
            raise argument_error("cure_scale", wanted, scale)

    def resolved(self, data: TrainingData, hazard_centre: np.ndarray, is_centred: bool) -> Self:
        """Return the prior for the study's `data`.

        A covariate that the hazard has too is centred as there, on its entry of `hazard_centre`. Any other is centred
        on its mean if `is_centred`.
        """
        assert data.design.cure is not None
        cure, covariates = data.design.cure, _covariates(data.rows)
        columns = ColumnSummaries.of(covariates, data.y.weights)
        shared = [index if index < cure.n_hazard else None for index in cure.indices]
        means = columns.centre if is_centred else np.zeros(len(shared))
        centre = [mean if index is None else hazard_centre[index] for index, mean in zip(shared, means, strict=True)]
        # A shared covariate gets its label later, from the hazard's names, which a pipeline may supply.
        names = cure.names(data.design.names)
        labels = [name if index is None else "" for index, name in zip(shared, names, strict=True)]
        fraction = np.clip(rough_cured_fraction(data), _LEAST_ROUGH_FRACTION, 1 - _LEAST_ROUGH_FRACTION)
        return replace(
            self,
            cure_scale=self._scales(data.design, _automatic_widths(covariates, columns, data.y.weights)),
            centre=np.array(centre, float),
            dimension=Dimension("cure_feature", labels, shared),
            rough_log_odds=float(logit(fraction)),
        )

    def axes(self, rows: Rows, weights: np.ndarray) -> CureAxes:
        """Return the axes for subjects with these rows and weights."""
        widths = self._widths
        basis = np.diag(widths)[widths > 0]
        centred = _covariates(rows) - self.centre
        mean = np.average(centred, axis=0, weights=weights)
        with single_threaded_blas():
            design = basis @ (centred - mean).T
            variances, rotation = np.linalg.eigh((design * weights) @ design.T)
            basis, design = rotation.T @ basis, rotation.T @ design
            intercept_by_axis = np.r_[1, -basis @ mean]
        return CureAxes(
            np.ascontiguousarray(np.vstack([np.ones(len(rows)), design])),
            intercept_by_axis,
            np.vstack([np.zeros(len(widths)), basis]),
            self.cure_scale if isinstance(self.cure_scale, Gamma) else 1.0,
            _INFORMATION_OF_SUBJECT * np.r_[weights.sum(), variances.clip(min=0)],
            self.rough_log_odds,
        )

    def draw(self, rng: np.random.Generator) -> Arrays:
        """Return one draw from the prior, as the arrays that a chain records."""
        scale = draw(self.cure_scale if isinstance(self.cure_scale, Gamma) else 1.0, rng)
        coef = scale * self._widths * rng.standard_normal((1, len(self.centre)))
        return {"intercept": rng.logistic(size=1), "coef": coef, "scale": np.array([scale])}

    def collect(self, draws: Arrays, uncured: FactorisedCurves) -> tuple[list[Parameter], CureCurves]:
        """Return the entries of `posterior_`, and the population's curves, given those of the `uncured`."""
        parameters = [Parameter("cure_intercept", draws["intercept"], checked=True)]
        if len(self.centre):
            parameters.append(Parameter("cure_coef", draws["coef"], (self.dimension,), checked=self._widths > 0))
            parameters += if_learned("cure_scale", self.cure_scale, draws["scale"])
        link = ProportionalLink((LinearTerm(self.centre, draws["coef"]),))
        return parameters, CureCurves(uncured, draws["intercept"], link)

    @property
    def _widths(self) -> np.ndarray:
        """The standard deviations of the coefficients' priors, or ones if those are a learned scale."""
        return np.ones(len(self.centre)) if isinstance(self.cure_scale, Gamma) else self.cure_scale

    def _scales(self, design: Design, automatic: np.ndarray) -> Any:
        """Return the `Gamma` prior, or else a standard deviation for each coefficient, given those of "auto"."""
        scale = self.cure_scale
        if isinstance(scale, Gamma) or is_auto(scale):
            return automatic if is_auto(scale) else scale
        if is_number(scale):
            return np.full(len(automatic), float(scale))
        if not is_by_column(scale):
            return as_array_of_length("cure_scale", scale, len(automatic), "coefficient of cure")
        scales = automatic.copy()
        for indices, entry in entries_by_covariates(scale, lambda key: _named_covariates(design, key)):
            scales[indices] = automatic[indices] if is_auto(entry) else entry
        return scales


def _covariates(rows: Rows) -> np.ndarray:
    assert rows.cure is not None
    return rows.cure.covariates


def _named_covariates(design: Design, key: Any) -> list[int]:
    """Return the indices of the covariates of cure that a key of `cure_scale` names: a coefficient, or a factor."""
    assert design.cure is not None
    names = design.cure.names(design.names)
    if not isinstance(key, str) and key in range(design.n_columns):
        key = design.column_names[key]
    if indices := [i for i, name in enumerate(names) if name == key or name.startswith((f"{key}[", f"C({key})["))]:
        return indices
    raise ValueError(f"cure_scale names {key!r}, which is not among the coefficients of cure: {listed(names)}.")


def _automatic_widths(covariates: np.ndarray, columns: ColumnSummaries, weights: np.ndarray) -> np.ndarray:
    """Return the standard deviations of cure_scale="auto", which depend on the covariates alone.

    They are the ordinary widths of coef_scale="auto", widened for a covariate that the others nearly determine, such as
    the product of a treatment and a calendar year. The factor is the square root of its variance inflation.
    """
    widths = ordinary_widths(columns)
    varying = np.flatnonzero(widths)
    if len(varying) < 2 or weights.sum() < auto.LEAST_SUBJECTS_TO_WIDEN_CURE * len(varying):
        return widths
    with single_threaded_blas():
        standardised = (columns.tame(covariates) - columns.centre)[:, varying] / columns.spread[varying]
        covariance = np.cov(standardised.T, aweights=weights, ddof=0)
        # The pseudo-inverse leaves out the combinations that are exactly collinear, which no width would help.
        inflation = np.diag(np.linalg.pinv(covariance, 1e-10, hermitian=True)) * np.diag(covariance)
    widths[varying] *= np.sqrt(inflation.clip(min=1))
    return widths
