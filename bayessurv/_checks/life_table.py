"""Warning that a life table does not suit the study, before any chain runs.

The model's hazard can only add to the background. So if the background alone predicts more events than were seen, no
fit can be right. A gross excess points to a wrong unit, and a moderate one to subjects who are healthier than the
population.
"""

import numpy as np

from .._input.background import TableLookup
from .._risk_sets.training import TrainingData
from .._warnings import warn
from ..exceptions import MisfitWarning
from . import thresholds

# The follow-up is cut into this many stretches, at quantiles of the exit times.
_N_STRETCHES = 12
# If the background predicts this multiple of all the events seen, the warning suspects the units.
_RATIO_FOR_WRONG_UNITS = 2
# The background's events are beyond chance if they exceed those seen by this many Poisson standard deviations. The
# limit is high because the stretch is the worst over all pairs of a start and an end.
_BY_CHANCE = 3.5
# A row's calendar year is far from the life table if it lies more than this many years outside the table's.
_FAR_YEARS = 50


def warn_of_life_table(data: TrainingData) -> None:
    """Warn if the study's years are far from those of its life table, or if the table predicts too many events."""
    background, values = data.design.background, data.with_plausible_times.rows.background
    if not isinstance(background, TableLookup) or values is None:
        return
    y, table = data.with_plausible_times.y, background.table
    years = np.median(values[:, 1] + y.time * table.years_per_unit)
    first_year, last_year = background.years
    if table.year is not None and not first_year - _FAR_YEARS < years < last_year + _FAR_YEARS:
        warn(
            f"The follow-up ends around the year {years:.0f}, but the life table has the years {first_year:g} to "
            f"{last_year:g}. {table.year!r} must have each row's calendar year at time zero, such as 2009.5."
        )
    edges = np.unique(np.r_[data.origin, np.quantile(y.time, np.arange(1, _N_STRETCHES + 1) / _N_STRETCHES)])
    at_exit = [background.between(values, y.entry, edge.clip(y.entry, y.time)) for edge in edges]
    expected = np.array([(y.weights * cumulative).sum() for cumulative in at_exit])
    observed = data.events.count_up_to(edges)
    # Entry (i, j) of each matrix is for the stretch from edges[i] to edges[j].
    n_expected, n_observed = (np.triu(totals - totals[:, None]) for totals in (expected, observed))
    surplus = n_expected - n_observed
    is_too_many = surplus > np.maximum(
        _BY_CHANCE * np.sqrt(n_expected), thresholds.LEAST_SHARE_OF_EVENTS * observed[-1]
    )
    if not is_too_many.any():
        return
    if expected[-1] > _RATIO_FOR_WRONG_UNITS * observed[-1]:
        warn(
            f"The life table alone predicts {expected[-1]:,.0f} deaths, but only {observed[-1]:,.0f} were seen. Check "
            f"the units. years_per_unit is {table.years_per_unit:.4g}, and must be 1/365.25 if y counts days, or 1/12 "
            "for months. Ages must be in years and unscaled, and each rate is for one person and one year. If all that "
            "is right, the subjects are much healthier than that population, and the model cannot fit them.",
            MisfitWarning,
        )
        return
    start, end = np.unravel_index((surplus * is_too_many).argmax(), surplus.shape)
    warn(
        f"Between times {edges[start]:.4g} and {edges[end]:.4g} the life table alone predicts "
        f"{n_expected[start, end]:,.0f} deaths, but only {n_observed[start, end]:,.0f} were seen. The model can only "
        "add to the background, so its survival for all causes is too low. Use a table of a healthier population, or "
        "multiply the rates by a factor below one.",
        MisfitWarning,
    )
