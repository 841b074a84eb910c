"""Imputing missing covariates in the light of a row's outcome, for checks of a fitted model against data.

An incomplete row comes with several *completions*, which are plausible in the light of its other columns alone. Here
they are resampled in proportion to how probable each makes the row's outcome.
"""

from dataclasses import replace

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


def conditioned_on_outcomes(curves: Curves, rows: Rows, y: Outcome) -> Rows:
    """Return rows that have missing values, with their completions resampled given their outcomes `y`."""
    assert rows.completions is not None
    incomplete = rows.incomplete
    values = rows.completions.values[rows.completions.index[incomplete]]
    n_rows, n_completions, _ = values.shape
    # Each completion becomes a row to itself.
    copied = np.repeat(incomplete, n_completions)
    expanded = replace(rows, completions=None)[copied]
    expanded.covariates[:, rows.completions.covariates] = values.reshape(len(copied), -1)
    log_likelihood = np.full(len(copied), -np.inf)
    for subjects in (block for stratum in curves.by_stratum(expanded) for block in stratum.blocks()):
        outcome = y[copied[subjects.places]]
        by_block = [
            subjects.log_likelihood(outcome, draws)
            for draws in spaced_blocks(curves.n_draws, _BLOCKS_OF_DRAWS, _DRAWS_A_BLOCK)
        ]
        log_likelihood[subjects.places] = np.logaddexp.reduce(np.hstack(by_block), axis=1)
    log_likelihood = log_likelihood.reshape(n_rows, n_completions).clip(min=-1e300)
    probabilities = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    chosen = np.array([systematic_sample(of_row, n_completions) for of_row in probabilities])
    resampled = rows.completions.values.copy()
    resampled[rows.completions.index[incomplete]] = np.take_along_axis(values, chosen[:, :, None], axis=1)
    return replace(rows, completions=replace(rows.completions, values=resampled)).as_separate_subjects()
