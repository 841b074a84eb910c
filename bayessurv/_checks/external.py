"""Warnings that external counts are on another scale than the study, or conflict with it where both have data.

The fitted model is a compromise between the two sources, so neither is compared with it directly. In each *period*,
from a `start` to a `stop` of the counts, each source has its ratio of observed to expected events. If the sources
agree, their events divide between them in proportion to what the model expects of each, as in the log-rank test.
"""

import numpy as np
from scipy.special import ndtri

from .._input.columns import FAR_OUTSIDE_WIDTHS, column_spread
from .._input.outcome import Outcome
from .._input.rows import Rows
from .._posterior.curves import Curves
from .._posterior.residuals import expected_events
from .._risk_sets.episodes import outcome_between
from .._risk_sets.training import TrainingData
from .._warnings import warn
from ..exceptions import MisfitWarning, OutlierWarning

# The tests of all stretches of consecutive periods share this significance level, by Bonferroni's rule.
_SIGNIFICANCE = 0.01
# A conflict matters if one source's ratio of observed to expected events exceeds the other's by this factor.
_LEAST_RATIO = 1.2
# At most this many periods of a stratum are compared, with this many posterior draws.
_MOST_PERIODS, _N_DRAWS = 20, 16


def warn_of_external_covariates(study: TrainingData, names: dict[int, str]) -> None:
    """Warn if the external counts' covariates seem to be on another scale than the study's.

    A pipeline's earlier steps transform X, but cannot reach a table that is an argument of the estimator. `names` has
    the covariates to judge, by their indices.
    """
    if study.external is None:
        return
    for index, name in names.items():
        seen, values = study.covariates[:, index], study.external.covariates[:, index]
        distinct, spread = np.unique(seen), column_spread(seen[:, None], study.y.weights)[0]
        is_standardised = np.allclose([np.average(seen, weights=study.y.weights), spread], [0, 1], atol=0.02)
        margin = 0 if is_standardised else FAR_OUTSIDE_WIDTHS * np.ptp(seen)
        is_odd = (values < distinct[0] - margin) | (values > distinct[-1] + margin)
        if is_standardised and len(distinct) == 2:
            is_odd = ~np.isclose(values[:, None], distinct, atol=0.02).any(axis=1)
        if spread and is_odd.any():
            warn(
                f"external has {values[is_odd][0]:g} in {name!r}, where the study has "
                f"{distinct[0]:.3g} {'or' if len(distinct) == 2 else 'to'} {distinct[-1]:.3g}. A pipeline's earlier "
                "steps do not transform external, so give its covariates on the scale that the estimator gets. The "
                "estimator needs no scaler, and is simplest without one.",
                OutlierWarning,
            )
            return


def warn_if_external_conflicts(curves: Curves, study: TrainingData) -> None:
    """Warn of the first stratum in which the study and its external counts have clearly different hazards."""
    if study.external is None:
        return
    curves = curves.of_draws(np.unique(np.linspace(0, curves.n_draws - 1, _N_DRAWS).astype(np.intp)))
    for code, stratum in enumerate(study.strata):
        if stratum.external is None:
            continue
        if conflict := _worst_conflict(curves, stratum, stratum.external):
            start, stop, ratio = conflict
            warn(
                f"The external counts conflict with the study{study.design.stratum_phrase(code)}: between times "
                f"{start:.4g} and {stop:.4g}, their hazard is {ratio:.2g} times the study's, for the same covariates. "
                "The fit is a compromise that describes neither. Check that the counts are of similar people, on the "
                "clock of y, and with the right covariates. If they are not, use only the periods after the study, or "
                "leave them out.",
                MisfitWarning,
            )
            return


def _worst_conflict(curves: Curves, study: TrainingData, external: TrainingData) -> tuple[float, float, float] | None:
    """Return the start and the end of the stretch of clearest conflict, and the external hazard's ratio there."""
    y, placed = external.y, study.with_plausible_times
    periods = np.unique(np.c_[y.entry, y.time][y.entry < placed.y.time.max()], axis=0)
    periods = periods[:: len(periods) // (_MOST_PERIODS + 1) + 1]
    if not len(periods):
        return None
    counts = []
    for start, stop in periods.tolist():
        inside = (placed.y.entry < stop) & (placed.y.time > start)
        in_period = (y.entry == start) & (y.time == stop)
        of_study = _observed_and_expected(curves, placed.rows[inside], outcome_between(placed.y[inside], start, stop))
        counts.append([of_study, _observed_and_expected(curves, external.rows[in_period], y[in_period])])
    observed, expected = np.transpose(counts, (2, 1, 0))
    share = expected[0] / expected.sum(axis=0).clip(min=1e-300)
    n_events = observed.sum(axis=0)
    # The last two are the numerator and the denominator of Mantel and Haenszel's estimate of the ratio.
    terms = [
        observed[0] - n_events * share,
        n_events * share * (1 - share),
        observed[1] * share,
        observed[0] * (1 - share),
    ]
    first, last = np.triu_indices(len(periods))
    totals = np.c_[np.zeros(4), np.cumsum(terms, axis=1)]
    surplus, variance, above, below = totals[:, last + 1] - totals[:, first]
    ratios = (above + 0.5) / (below + 0.5)
    # Half an event is the continuity correction, and a variance of one at least keeps a single event from deciding.
    z_scores = (abs(surplus) - 0.5) / np.sqrt(variance.clip(min=1)) * (abs(np.log(ratios)) > np.log(_LEAST_RATIO))
    if z_scores.max() < -ndtri(_SIGNIFICANCE / 2 / len(z_scores)):
        return None
    worst = z_scores.argmax()
    end = min(periods[first[worst] : last[worst] + 1, 1].max(), placed.y.time.max())
    return periods[first[worst], 0], end, ratios[worst]


def _observed_and_expected(curves: Curves, rows: Rows, y: Outcome) -> tuple[float, float]:
    return y.n_events, (y.weights * expected_events(curves, rows, y)).sum()
