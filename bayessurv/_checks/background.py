"""Warning that a background hazard does not suit the study, before any chain runs.

The model's hazard can only add to the background. So if the background alone predicts more events than were seen, no
fit can be right. A gross excess points to a wrong unit, and a moderate one to subjects who are healthier than the
population.
"""

import numpy as np

from .._input.background import RateColumn, TableLookup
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
# A column has each row's rate at its exit, which overstates the earlier rates. So it must predict this multiple.
_RATIO_FOR_WRONG_COLUMN = 3
# A life table with at least this many ages is taken to be a population's, which should end between these two ages.
_AGES_OF_FULL_TABLE = 5
_LEAST_LAST_AGE, _MOST_LAST_AGE = 80, 200
# A table that ends early matters if over this share of the subjects are followed to this many years past its end.
_SHARE_PAST_TABLE, _YEARS_PAST_TABLE = 0.05, 10


def warn_of_background(data: TrainingData) -> None:
    """Warn if the background predicts too many events, or if a life table lacks the ages of the subjects."""
    background = data.design.background
    if isinstance(background, RateColumn):
        _warn_of_column(data, background)
    elif isinstance(background, TableLookup):
        _warn_of_ages(data.with_external_rows, background)
        _warn_of_surplus(data.with_plausible_times, background, "in the study")
        if data.external:
            _warn_of_surplus(data.external.with_plausible_times, background, "in the external counts")


def _warn_of_column(data: TrainingData, column: RateColumn) -> None:
    assert data.rows.background is not None
    y = data.y
    expected = (y.weights * column.between(data.rows.background, y.entry, y.lower)).sum()
    if expected - _BY_CHANCE * np.sqrt(expected) > _RATIO_FOR_WRONG_COLUMN * y.n_events:
        warn(
            f"The background rates {column.name!r} alone predict about {expected:,.0f} deaths, but only "
            f"{y.n_events:,.0f} were seen. Each rate must be for one unit of the time in y. Divide yearly rates by "
            "365.25 if y counts days, or by 12 for months.",
            MisfitWarning,
        )


def _warn_of_ages(data: TrainingData, background: TableLookup) -> None:
    values, y = data.rows.background, data.y
    if values is None or background.n_ages < _AGES_OF_FULL_TABLE:
        return
    ages, last_ages = values[:, 0] + y.lower * background.table.years_per_unit, background.last_ages(values)
    is_past = (ages > last_ages + _YEARS_PAST_TABLE) & (last_ages < _LEAST_LAST_AGE)
    if last_ages.max() > _MOST_LAST_AGE > ages.max():
        warn(
            f"The life table's ages reach {last_ages.max():g}, but the subjects' only {ages.max():.3g}. The table's "
            "column 'age' must be in years.",
            MisfitWarning,
        )
    elif np.average(is_past, weights=y.weights) > _SHARE_PAST_TABLE:
        warn(
            f"The life table's rates stop changing at age {last_ages[is_past].min():g} for some of the subjects, who "
            f"are followed up to age {ages[is_past].max():.0f}. Its last rate is used from there on, which is probably "
            "too low. Add the older ages to the table.",
            MisfitWarning,
        )


def _warn_of_surplus(data: TrainingData, background: TableLookup, where: str) -> None:
    """Warn if the life table predicts too many events in some stretch of time. `where` says what the `data` are."""
    y, values = data.y, data.rows.background
    assert values is not None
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
            f"The life table alone predicts {expected[-1]:,.0f} deaths {where}, but only {observed[-1]:,.0f} were "
            f"seen. Check the units. years_per_unit is {background.table.years_per_unit:.4g}, and must be 1/365.25 if "
            "y counts days, or 1/12 for months. Ages must be in years and unscaled, and each rate is for one person "
            "and one year. If all that is right, "
            "the subjects are much healthier than that population, and the model cannot fit them.",
            MisfitWarning,
        )
        return
    start, end = np.unravel_index((surplus * is_too_many).argmax(), surplus.shape)
    warn(
        f"Between times {edges[start]:.4g} and {edges[end]:.4g} the life table alone predicts "
        f"{n_expected[start, end]:,.0f} deaths {where}, but only {n_observed[start, end]:,.0f} were seen. "
        "The model can only add to the background, so its survival for all causes is too low. Use a table of a "
        "healthier population, or multiply the rates by a factor below one.",
        MisfitWarning,
    )
