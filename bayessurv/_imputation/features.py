"""The features of the survival model that guides the imputation: the numbers that its coefficients multiply.

Each covariate has a linear feature. A covariate that depends on a missing value also gets the curves of a smooth effect
and a linear trend over time, if the user's model allows it those. For a trend, time is divided into a few *periods*.
The features are scaled so that a standard normal prior suits every coefficient.

In a table with very many covariates, only those most strongly associated with the outcome get features.
"""

import numpy as np

from .._input.predictors import standardised
from .._predictor.effects.smooth_basis import SmoothBasis
from .._predictor.linear.automatic_scale import automatic_scale, ordinary_widths
from .._risk_sets.training import TrainingData

# With fewer events than this for each covariate, the priors are narrowed. Wide priors would let the drawn
# coefficients overfit, and the imputed values would follow that noise.
_EVENTS_FOR_FULL_WIDTH = 10
# The prior standard deviation of the coefficient of each curve in a smooth effect.
_SMOOTH_SD = 0.5
# In the successive periods, a trend's coefficient multiplies the standardised covariate by these numbers.
_TREND = np.array([-0.75, -0.25, 0.25, 0.75])
# At most this many covariates get features, since each sweep factorises a matrix of features by features.
MOST_COVARIATES = 200


class Features:
    """The map from covariates to features. `smooth` and `varying` list the covariates that get curves and trends.

    `data` may have rough values in place of the missing ones, since it only sets the features' scales. If the
    covariates are too many, `strengths` says how strongly each is associated with the outcome.
    """

    def __init__(self, data: TrainingData, smooth: list[int], varying: list[int]) -> None:
        self._centre = data.columns.centre
        self.strengths = _strengths(data) if len(self._centre) > MOST_COVARIATES else np.zeros(len(self._centre))
        self._linear = np.sort(np.argsort(-self.strengths, kind="stable")[:MOST_COVARIATES])
        n_covariates = len(self._linear)
        smooth, varying = (np.intersect1d(some, self._linear).astype(np.intp).tolist() for some in (smooth, varying))
        narrowing = min(np.sqrt(data.y.n_events / _EVENTS_FOR_FULL_WIDTH / n_covariates), 1)
        # A linear feature is the centred covariate times its width, and a trend has the covariate times its unit. Both
        # are about one over the covariate's spread, but the width is larger where a strong effect needs that.
        self._widths, self._units = narrowing * automatic_scale(data).widths, narrowing * ordinary_widths(data.columns)
        self._smooth, self._varying = smooth, varying
        self._basis = SmoothBasis.of(data, np.array(self._smooth), self._centre) if smooth else None
        self._trend = _TREND if varying else np.zeros(1)
        n_curves = self._basis.curves.shape[2] if self._basis else 0
        # The index of the covariate behind each feature. The linear features come first, then curves, then trends.
        self.covariate = np.r_[self._linear, np.repeat(self._smooth, n_curves), self._varying].astype(np.intp)

    @property
    def n_periods(self) -> int:
        return len(self._trend)

    def __call__(self, values: np.ndarray, covariates: list[int]) -> np.ndarray:
        """Return the features (periods, rows, features) of some covariates, which are given by their sorted indices.

        `values` is an array (rows, those covariates). The features are in the order of the attribute `covariate`.
        """
        centred = values - self._centre[covariates]
        constant = centred * self._widths[covariates]
        if len(self._linear) < len(self._centre):
            constant = constant[:, np.isin(covariates, self._linear)]
        if self._basis:
            curves = [
                _SMOOTH_SD * self._basis.curves_at(self._smooth.index(covariate), values[:, place])
                for place, covariate in enumerate(covariates)
                if covariate in self._smooth
            ]
            constant = np.hstack([constant, *curves])
        if not self._varying:
            return constant[None]
        varying = (centred * self._units[covariates])[:, np.isin(covariates, self._varying)]
        return np.array([np.hstack([constant, multiplier * varying]) for multiplier in self._trend])


def _strengths(data: TrainingData) -> np.ndarray:
    """Return the size of each covariate's correlation with the residuals of a model without covariates, up to a factor.

    A residual is a row's event flag less the Nelson-Aalen estimate of the hazard that it accrued while at risk.
    """
    data = data.with_plausible_times
    sets, y = data.sets, data.y
    cumulative = np.r_[0, (sets.n_events / np.where(sets.n_at_risk > 0, sets.n_at_risk, 1)).cumsum()]
    accrued = np.interp(y.time, sets.edges, cumulative) - np.interp(y.entry, sets.edges, cumulative)
    return abs(np.einsum("r,rc->c", y.weights * (y.event - accrued), standardised(data.covariates)))
