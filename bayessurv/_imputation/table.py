"""Turning a training table that has missing values into rows that carry all their imputations."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._input.design import Design
from .._input.donors import Donors
from .._input.formula.completing import encode_completions
from .._input.labels import listed
from .._input.outcome import Outcome
from .._input.recording.units import Recording
from .._input.rows import Rows
from .._input.variables import Values
from .._input.weights import split_weighted_rows
from .._mcmc.runner import Runner
from .._posterior.model_prior import ModelPrior
from .._risk_sets.training import TrainingData
from .._warnings import warn
from .features import Features
from .gibbs import Imputer
from .pooling import divide_draws

_other_causes: ContextVar[np.ndarray | None] = ContextVar("other_causes", default=None)


class ImputedTable(NamedTuple):
    """The training rows with their imputations, their outcomes, and a design that can complete new rows too."""

    design: Design
    rows: Rows
    y: Outcome


@contextmanager
def competing_with(causes: np.ndarray) -> Iterator[None]:
    """Let a fit inside the `with` block know which of its censored rows failed from other causes.

    `causes` has an entry for each row of positive weight: the index of the competing cause, or else a negative number.
    Those failures say something about the rows' missing values too. They cannot be an argument of `fit`, which
    `CompetingRisks` may call through a pipeline.
    """
    token = _other_causes.set(causes)
    try:
        yield
    finally:
        _other_causes.reset(token)


def impute(
    design: Design, values: Values, rows: Rows, y: Outcome, recording: Recording, prior: ModelPrior, runner: Runner
) -> ImputedTable:
    """Impute the missing `values` of the training rows, whose covariates are NaN where they depend on those.

    `y` has the outcomes as recorded, with a weight of zero for each row of the user's table that `values` and `rows`
    leave out. `prior` is the model as the user wrote it. The `runner` sets the seed and the number of imputations.
    Inside a block of `competing_with`, the other causes' failures count too.
    """
    encoding = design.whole_encoding
    assert encoding is not None
    row_numbers = np.flatnonzero(y.weights)
    y = y[row_numbers]
    is_incomplete = np.isnan(values.numbers).any(axis=1)
    _warn_of_single_values(values)
    if not (is_incomplete.any() and rows.covariates.size):
        donors = Donors.of([np.nan_to_num(values.numbers)], rows, y.weights)
        return ImputedTable(replace(design, donors=donors), rows, y)
    # The subjects that one row stands for need not share their missing values, so each gets a row.
    copied, weights = split_weighted_rows(y.weights, is_incomplete)
    values, y = values._replace(numbers=values.numbers[copied]), replace(y[copied], weights=weights)
    is_unknown = np.isnan(rows.covariates).any(axis=0)
    rows = _with_stand_ins(rows[copied])

    rough = TrainingData.from_rows(design, rows, y, recording)
    smooth, varying = ([index for index in some if is_unknown[index]] for some in prior.flexible_covariates(rough))
    outcomes = [recording.with_intervals(y.with_events_at_zero_moved(rough.time_of_event_at_zero), rows.strata)]
    if (causes := _other_causes.get()) is not None:
        outcomes += [
            replace(y.ending_at(y.time), event=causes[copied] == cause) for cause in np.unique(causes[causes >= 0])
        ]
    features = Features(rough, smooth, varying)
    imputer = Imputer(encoding, values, rows, outcomes, features, np.random.default_rng(runner.pilot_seed))
    imputation_bounds = divide_draws(runner)
    imputations = imputer.imputations(len(imputation_bounds) - 1)

    filled = np.stack([numbers[is_incomplete[copied]] for numbers in imputations], axis=1)
    completions = encode_completions(encoding, values, [filled], row_numbers[copied])
    completions = replace(completions, imputation_bounds=imputation_bounds)
    rows = replace(rows, covariates=completions.fill(rows.covariates, 0), completions=completions)
    donors = replace(Donors.of(imputations, rows, y.weights), shift_of_log_risk=imputer.shift_of_log_risk())
    return ImputedTable(replace(design, donors=donors), rows, y)


def _warn_of_single_values(values: Values) -> None:
    """Warn of variables that have only one value where they are not missing, as a box that is ticked or blank."""
    numbers = values.numbers
    is_single = np.isnan(numbers).any(axis=0) & (np.nanmin(numbers, axis=0) == np.nanmax(numbers, axis=0))
    if names := [variable.name for variable, single in zip(values.variables, is_single, strict=True) if single]:
        warn(
            f"{listed(names)} has only one observed value, which is imputed for every row, and so gets no effect. If a "
            "blank means 'no', fill that in first, as with fillna. Otherwise leave the column out."
        )


def _with_stand_ins(rows: Rows) -> Rows:
    """Return the rows with the median of each covariate's known values, or else zero, in place of the unknown ones."""
    medians = np.ma.median(np.ma.masked_invalid(rows.covariates), axis=0).filled(0.0)
    return replace(rows, covariates=np.where(np.isfinite(rows.covariates), rows.covariates, medians))
