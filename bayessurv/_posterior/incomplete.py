"""Imputing missing covariates in the light of a row's outcome, for checks and averages of an observed table.

An incomplete row comes with several *completions*, which are plausible in the light of its other columns alone. Here
they are resampled in proportion to how probable each makes the row's outcome.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._input.outcome import Outcome
from .._input.rows import Rows
from .._numerics.weighted import systematic_sample
from .blocks import spaced_blocks
from .curves import Curves

# A completion's likelihood is averaged over this many blocks of consecutive draws.
_BLOCKS_OF_DRAWS = 4
# Each of those blocks has this many draws.
_DRAWS_A_BLOCK = 8


def conditioned_on_outcomes(causes: list[tuple[Curves, Rows, Outcome]]) -> list[Rows]:
    """Return one table's rows as each cause's model reads them, with the completions resampled given the outcomes.

    Each item of `causes` has a model's curves, its reading of the rows, and the outcomes with its events. A model of
    one hazard is a single item. The rows are returned unchanged if the causes' models, whose pipelines may keep
    different columns, find different rows incomplete. The first cause's rows must have completions.
    """
    by_cause = [rows for _, rows, _ in causes]
    if any(not np.array_equal(rows.incomplete, by_cause[0].incomplete) for rows in by_cause[1:]):
        return by_cause
    log_likelihood = np.sum([_log_likelihood_of_completions(*cause) for cause in causes], axis=0).clip(min=-1e300)
    probabilities = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    chosen = np.array([systematic_sample(of_row, len(of_row)) for of_row in probabilities])
    return [_resampled(rows, rows.incomplete, chosen).as_separate_subjects() for rows in by_cause]


def _log_likelihood_of_completions(curves: Curves, rows: Rows, y: Outcome) -> np.ndarray:
    """Return the log predictive likelihood of each incomplete row's outcome, as an array (those rows, completions)."""
    assert rows.completions is not None
    shape = len(rows.incomplete), rows.completions.n_slots
    # Each completion becomes a row to itself.
    copied = np.repeat(rows.incomplete, shape[1])
    expanded = _unshuffled(rows)[copied].completed(np.tile(np.arange(shape[1]), shape[0]))
    log_likelihood = np.empty(len(copied))
    blocks = spaced_blocks(curves.n_draws, _BLOCKS_OF_DRAWS, _DRAWS_A_BLOCK)
    for subjects in curves.by_block(expanded):
        by_block = [subjects.log_likelihood(y[copied[subjects.places]], draws) for draws in blocks]
        log_likelihood[subjects.places] = np.logaddexp.reduce(np.hstack(by_block), axis=1)
    return log_likelihood.reshape(shape)


def _unshuffled(rows: Rows) -> Rows:
    """Return the rows with keys of zero, under which slot k has every row's completion k."""
    keys = np.zeros(len(rows), np.int64)
    return rows.changed(lambda part: {"completions": part.completions and replace(part.completions, keys=keys)})


def _resampled(rows: Rows, positions: np.ndarray, chosen: np.ndarray) -> Rows:
    """Return the rows with only the `chosen` completions, whose indices are an array (`positions`, completions)."""

    def resample(part: Rows) -> dict[str, Any]:
        if part.completions is None:
            return {}
        index, values = part.completions.index[positions], part.completions.values.copy()
        # A reference row is complete if only its reference values were missing.
        incomplete = index >= 0
        values[index[incomplete]] = values[index[incomplete, None], chosen[incomplete]]
        return {"completions": replace(part.completions, values=values)}

    return rows.changed(resample)
