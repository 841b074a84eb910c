"""Warning that the weighted Bayesian bootstrap has too few clusters to give valid intervals.

`clusters` has the index of each row's cluster, which is what gets one random weight in a draw.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from .._input.design import Design
from .._input.labels import listed
from .._input.outcome import Outcome
from .._input.rows import Rows
from .._input.weights import effective_number
from .._warnings import warn

# With fewer clusters than this, sandwich estimates are known to give too narrow intervals.
_LEAST_CLUSTERS = 20
# Clusters of very unequal weight count as fewer. All of them, and those of each level or stratum, must be worth this
# many equal ones, or a third of their number if that is less.
_LEAST_EFFECTIVE_CLUSTERS = 15
# A level of a column, or a stratum, needs this many clusters.
_LEAST_CLUSTERS_IN_PART = 5


def check_clusters(design: Design, rows: Rows, y: Outcome, clusters: np.ndarray, noun: str) -> None:
    """Refuse a single cluster, and warn of too few in all, in a stratum or in a level. `noun` is what they are."""
    n_clusters = int(clusters.max()) + 1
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
    _warn_of_dominant_weights(design, rows, y, clusters, noun)
    n_with_events = ((name, len(np.unique(clusters[level & y.event]))) for name, level in _levels(design, rows))
    if names := list(dict.fromkeys(name for name, count in n_with_events if count < _LEAST_CLUSTERS_IN_PART)):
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


def _warn_of_dominant_weights(design: Design, rows: Rows, y: Outcome, clusters: np.ndarray, noun: str) -> None:
    """Warn if a few clusters have most of the weight of the whole table, of a level or of a stratum."""
    parts = chain(
        [("", np.ones(len(y), bool))],
        ((f" in a level of {name!r}", level) for name, level in _levels(design, rows)),
        ((design.stratum_phrase(code), rows.strata == code) for code in range(design.n_baselines)),
    )
    for place, part in parts:
        totals = np.bincount(clusters[part], y.weights[part])
        n_clusters, n_effective = np.count_nonzero(totals), effective_number(totals)
        if n_effective < min(_LEAST_EFFECTIVE_CLUSTERS, n_clusters / 3):
            advice = "Cap extreme weights, or leave out the subjects who could hardly have been in the other group."
            if not design.is_weighted:
                advice = "Check that no label of `cluster` is a code for 'unknown'."
            warn(
                f"A few of the {n_clusters:,} {noun}{place} have most of the weight. Their effective number is only "
                f"{n_effective:.1f}, so the robust intervals are too narrow. {advice}"
            )
            return


def _levels(design: Design, rows: Rows) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the name of each factor or two-valued covariate with a mask of the rows, once for each of its levels."""
    X = rows.covariates
    is_two_valued = ((X.min(axis=0) == X) | (X.max(axis=0) == X)).all(axis=0)
    for term in design.terms:
        pairs = zip(term.names, term.covariates, strict=True)
        factors = [(name, [index]) for name, index in pairs if is_two_valued[index]]
        for name, columns in [(term.name, list(term.covariates))] if term.levels else factors:
            codes = np.unique(X[:, columns], axis=0, return_inverse=True)[1].ravel()
            if codes.any():
                yield from ((name, codes == code) for code in range(codes.max() + 1))
