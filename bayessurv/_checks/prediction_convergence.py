"""Warning that the MCMC chains disagree about the predictions.

This replaces the check of the parameters where those are not identified, or not of interest. Many different sets of
trees, coefficients and smooth functions add up to the same risks, so chains may differ in all those and yet predict
alike.
"""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._numerics.weighted import systematic_sample
from .._posterior.baseline import floored_log
from .._posterior.blocks import draw_blocks
from .._posterior.curves import Curves
from .._posterior.summary import FEWEST_DRAWS, r_hat
from .._risk_sets.training import TrainingData
from .._warnings import warn
from .convergence import checked_times
from .thresholds import MOST_R_HAT_OF_PREDICTIONS

# The predictions of this many training rows are checked.
_N_ROWS = 24


def warn_if_predictions_disagree(curves: Curves, n_chains: int, data: TrainingData) -> None:
    """Warn if the `typical_r_hat` of the predictions is high."""
    if curves.n_draws < FEWEST_DRAWS * n_chains:
        return
    if (typical := typical_r_hat(curves, n_chains, data)) > MOST_R_HAT_OF_PREDICTIONS:
        warn(
            f"The chains have not converged: a typical row's prediction has R-hat {typical:.2f}. Raise n_warmup and "
            "n_draws (or thin). If that does not help, look for extreme values in X, or lower coef_scale.",
            ConvergenceWarning,
        )


def typical_r_hat(curves: Curves, n_chains: int, data: TrainingData) -> float:
    """Return the median R-hat of the log cumulative hazards of some training rows, each at one of a few times.

    A model without baselines is judged by the rows' log relative risks.
    """
    rows = data.rows[systematic_sample(data.y.weights, _N_ROWS)]
    times = np.resize(checked_times(data), len(rows))

    def predicted(draws: slice) -> np.ndarray:
        if not data.design.has_baselines:
            return curves.core.link.risks_at(rows, times, draws)
        # The data say nothing of the hazard before a stratum's earliest entry, so that part is left out.
        origins = np.array([stratum.origin for stratum in data.strata])[rows.strata]
        by_origin, by_time = (curves.cumulative_hazard(rows, at[:, None], draws)[:, 0] for at in (origins, times))
        return by_time - by_origin

    values = floored_log(np.hstack([*map(predicted, draw_blocks(curves.n_draws))]).clip(min=0))
    r_hats = [r_hat(draws.reshape(n_chains, -1)) for draws in values if np.ptp(draws) > 0]
    # An R-hat is NaN if the chains are stuck, or if a hazard overflowed.
    return float(np.median(np.nan_to_num(r_hats, nan=np.inf))) if r_hats else 1.0
