"""The widths, or standard deviations, that coef_scale="auto" gives to the coefficients' normal priors.

The ordinary width is one over a column's spread, which is a standard deviation that ignores extreme outliers. That
prior is weak for an ordinary column. It is far too narrow for a very strong effect, or for a column that the others or
the strata nearly determine, such as the product of a treatment and a calendar year. So a rough Cox fit is made. Where
the data determine a coefficient, that fit gives its order of magnitude, and its prior is widened to suit. No prior is
centred on that fit.
"""

from numbers import Real
from typing import NamedTuple

import numpy as np

from ... import _automatic as auto
from ..._input.columns import ColumnSummaries
from ..._numerics.blas import single_threaded_blas
from ..._risk_sets.partial_likelihood import PartialLikelihood, weak_widths
from ..._risk_sets.training import TrainingData

# A user's prior counts as ruling out a rough coefficient that lies more than this many standard deviations from the
# prior mean.
_MOST_PRIOR_SDS = 3


class AutomaticScale(NamedTuple):
    """The automatic widths of the priors, and the rough coefficients that were found along the way."""

    # The width of each coefficient's prior, which is zero for a constant column.
    widths: np.ndarray
    # The posterior mode under Cox's partial likelihood and those widths, or zeros if the events are too few to widen
    # any prior.
    rough_coef: np.ndarray

    def rough_coef_if_allowed(self, means: np.ndarray, scales: object) -> np.ndarray:
        """Return `rough_coef`, or zeros if the user's priors rule out any of its entries.

        `means` and `scales` are the estimator's `coef_mean` and `coef_scale`, with any "auto" replaced by numbers. A
        scale that is learned allows anything.
        """
        if (
            isinstance(scales, np.ndarray | Real)
            and (abs(self.rough_coef - means) > _MOST_PRIOR_SDS * np.asarray(scales))[self.widths > 0].any()
        ):
            return np.zeros_like(self.rough_coef)
        return self.rough_coef


def ordinary_widths(columns: ColumnSummaries) -> np.ndarray:
    """Return one over each column's spread, and zero for a constant column.

    A rare category has a small spread, but no larger an effect for that. So the spread is raised to at least half the
    usual distance, which is the median distance from the column's median among the rows that differ from the median. A
    column of zeros and ones thus has a spread of one half.
    """
    spread = np.maximum(columns.spread, columns.usual_distance / 2)
    return np.divide(1, spread, out=np.zeros_like(spread), where=columns.spread > 1e-300)


def share_of_widening(data: TrainingData) -> float:
    """Return a power p from zero to one. A prior that the rough fit would widen by a factor f is widened by f**p.

    The power rises with the number of events for each column.
    """
    events_per_column = data.y.n_events / max(int(np.count_nonzero(data.columns.spread)), 1)
    return float(np.interp(events_per_column, [auto.FEW_EVENTS_A_COLUMN, auto.MANY_EVENTS_A_COLUMN], [0, 1]))


def automatic_scale(data: TrainingData) -> AutomaticScale:
    """Return the priors' widths and the rough coefficients.

    A width is the ordinary one, unless a rough Cox fit determines the coefficient and finds that prior too narrow.
    """
    widths = ordinary_widths(data.columns)
    columns = np.flatnonzero(widths)
    rough_coef = np.zeros_like(widths)
    if not (len(columns) and (share := share_of_widening(data))):
        return AutomaticScale(widths, rough_coef)
    with single_threaded_blas():
        likelihood = PartialLikelihood(data, columns)
        # `basis` maps the fit's parameters to the coefficients divided by their ordinary widths. In those units the
        # squares below cannot overflow.
        basis = likelihood.basis / widths[columns, None]
        rough = likelihood.vague_mode()
        # In a robust fit the prior of a rare level is widened too, or its interval would be too narrow.
        determined = rough.determines(basis) & (_have_events_off_median(data, columns) | data.design.is_robust)
        determined_basis = basis[determined]
        # A factor multiplies an ordinary width. `weak_widths` gives priors so wide that they hardly move the estimates.
        factors = np.ones(len(columns))
        factors[determined] = weak_widths(
            determined_basis @ rough.position, determined_basis @ rough.covariance @ determined_basis.T
        )
        factors = factors.clip(min=1) ** share
        prior_precision = (basis.T / factors**2) @ basis
        rough_coef[columns] = likelihood.basis @ likelihood.mode(prior_precision, start=rough).position
    widths[columns] *= factors
    return AutomaticScale(widths, rough_coef)


def _have_events_off_median(data: TrainingData, columns: np.ndarray) -> np.ndarray:
    """Return, for each of the columns, whether enough events fall in rows that differ from the column's median.

    A rare category with fewer events keeps the ordinary width.
    """
    off_median = data.covariates[data.y.event][:, columns] != data.columns.median[columns]
    return data.y.weights[data.y.event] @ off_median >= auto.LEAST_EVENTS_OFF_MEDIAN
