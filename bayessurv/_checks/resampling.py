"""Warning that the weighted Bayesian bootstrap has too few clusters to give valid intervals.

`clusters` has the index of each row's cluster, which is what gets one random weight in a draw.
"""

import numpy as np

from .._input.design import Design
from .._input.labels import listed
from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.weights import effective_number
from .._warnings import warn

# With fewer clusters than this, sandwich estimates are known to give too narrow intervals.
_LEAST_CLUSTERS = 20
# Clusters of very unequal weight count as fewer, and must be worth at least this many equal ones.
_LEAST_EFFECTIVE_CLUSTERS = 10
# A level of a column, or a stratum, needs this many clusters.
_LEAST_CLUSTERS_IN_PART = 5


def check_clusters(design: Design, rows: Rows, y: Outcome, clusters: np.ndarray, noun: str) -> None:
    """Refuse a single cluster, and warn of too few in all, in a stratum or in a level. `noun` is what they are."""
    n_clusters, n_effective = int(clusters.max()) + 1, effective_number(np.bincount(clusters, y.weights))
    if n_clusters < _LEAST_CLUSTERS:
        advice = "Unless the rows have sampling weights, fit without `robust`."
        if design.cluster.positions and design.resamples_strata:
            advice = (
                "Small strata are resampled whole, with all clusters that share them. Merge strata, or omit `strata`."
            )
        elif design.cluster.positions:
            advice = "Unless the rows have sampling weights, fit without `robust`, and with `frailty` for `cluster`."
        if n_clusters == 1:
            raise ValueError(f"A robust fit resamples the {noun}, and there is only one. {advice}")
        warn(
            f"There are only {n_clusters} {noun} to resample, and with fewer than {_LEAST_CLUSTERS} clusters the "
            f"robust intervals are too narrow. {advice}"
        )
        return
    if n_effective < _LEAST_EFFECTIVE_CLUSTERS:
        warn(
            f"A few of the {n_clusters:,} {noun} have most of the weight, so that all are worth only {n_effective:.0f} "
            "equal clusters, and the robust intervals are too narrow. Trim or stabilise extreme weights, and check "
            "that no label of `cluster` is a code for 'unknown'."
        )
    if names := _columns_with_rare_levels(design, rows.covariates[y.event], clusters[y.event], rows.covariates):
        warn(
            f"A level of {listed(names)} has events in fewer than {_LEAST_CLUSTERS_IN_PART} {noun}. Resampling cannot "
            "show how uncertain its effect is, so the interval rests on the prior, and may be too narrow. Merge rare "
            "levels, or leave the column out."
        )
    if design.n_baselines:
        n_in_stratum = np.bincount(np.unique(np.c_[rows.strata, clusters], axis=0)[:, 0])
        if len(few := np.flatnonzero(n_in_stratum < _LEAST_CLUSTERS_IN_PART)):
            warn(
                f"There are fewer than {_LEAST_CLUSTERS_IN_PART} {noun}{design.stratum_phrase(few[0], len(few) - 1)}"
                ", so the intervals of the curves there are too narrow. Those of the coefficients are valid. For "
                "curves, merge small strata, or fit without `strata`."
            )


def warn_of_unclustered_subjects(rows_and_subjects: tuple[int, int] | None) -> None:
    """Warn that a subject's rows are resampled separately, if the table has these numbers of rows and of subjects."""
    if rows_and_subjects:
        n_rows, n_subjects = rows_and_subjects
        warn(
            f"The {n_rows:,} rows seem to be the start-stop rows of about {n_subjects:,} subjects, but robust=True "
            "resamples each row as if it were a subject. Pass the column that identifies the subject as `cluster`."
        )


def _columns_with_rare_levels(design: Design, of_events: np.ndarray, clusters: np.ndarray, X: np.ndarray) -> list[str]:
    """Return the names of the factors and two-valued covariates that have a level with events in too few clusters.

    `X` has the covariates of all rows, and `of_events` and `clusters` describe the rows with events.
    """

    def has_rare_level(columns: list[int], most_levels: int) -> bool:
        if not 1 < len(levels := np.unique(X[:, columns], axis=0)) <= most_levels:
            return False
        in_level = ((of_events[:, columns] == level).all(axis=1) for level in levels)
        return any(len(np.unique(clusters[rows])) < _LEAST_CLUSTERS_IN_PART for rows in in_level)

    is_two_valued = ((X.min(axis=0) == X) | (X.max(axis=0) == X)).all(axis=0)
    names = []
    for term in design.terms:
        if term.levels:
            names += [term.name] if has_rare_level(list(term.covariates), len(term.levels)) else []
        else:
            pairs = zip(term.names, term.covariates, strict=True)
            names += [name for name, index in pairs if is_two_valued[index] and has_rare_level([index], 2)]
    return names
