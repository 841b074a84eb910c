"""Whether the data oppose the signs that an additive model gives its columns."""

import numpy as np
from scipy.special import ndtri

from .._input.columns import column_spread
from .._numerics.blas import single_threaded_blas
from .._risk_sets.training import TrainingData
from .._warnings import warn


def warn_if_opposed(data: TrainingData, constraints: np.ndarray, names: list[str]) -> None:
    """A column held to the wrong sign silently gets no effect, so test each sign without the constraints."""
    if not constraints.any() or not data.y.event.any():
        return
    adjusted, alone = constraints * _additive_z_scores(data)
    # Correlated columns share the evidence, so a column that is clear on its own needs less once adjusted.
    clear = ndtri(min(0.005, 0.05 / len(constraints)))
    opposed = (adjusted < clear) | ((adjusted < ndtri(0.025)) & (alone < clear - 0.5))
    complaints = [
        f"{', '.join(repr(names[index]) for index in columns)} clearly {verb} the hazard, but monotonic_cst={sign} "
        f"forbids that: pass {-sign} or 0 for {'them' if len(columns) > 1 else 'it'}"
        for sign, verb in ((1, "lower(s)"), (-1, "raise(s)"))
        if len(columns := np.flatnonzero(opposed & (constraints == sign)))
    ]
    if complaints:
        warn(f"The data oppose a constraint. {'; '.join(complaints)}.")


def _additive_z_scores(data: TrainingData) -> np.ndarray:
    """Lin and Ying's (1994) estimates of constant additive effects, over their standard errors.

    The first row has all columns in the model, and the second each on its own.
    The variance takes each event as a random pick from its risk set, which holds up with few events.
    """
    counts = data.y.weights
    spread = column_spread(data.covariates, counts)
    Z = (data.covariates - np.average(data.covariates, axis=0, weights=counts)) / np.where(spread > 0, spread, np.inf)
    sets = data.sets
    changes = np.zeros((len(sets.edges), Z.shape[1] + 1))
    weighted = counts[:, None] * np.c_[np.ones(len(Z)), Z]
    np.add.at(changes, sets.start, weighted)
    np.subtract.at(changes, sets.stop, weighted)
    totals = changes.cumsum(axis=0)[:-1]
    at_risk = totals[:, 0]
    means = totals[:, 1:] / at_risk.clip(min=1)[:, None]

    def scatter(weights: np.ndarray) -> np.ndarray:
        """The weighted sum, over cells, of the scatter of Z about its mean among those at risk."""
        cumulative = np.r_[0, weights.cumsum()]
        spans = cumulative[sets.stop] - cumulative[sets.start]
        return (Z.T * counts * spans) @ Z - (means.T * weights * at_risk) @ means

    with single_threaded_blas():
        inverse = np.linalg.pinv(scatter(np.diff(sets.edges)), rcond=1e-8, hermitian=True)
        score = weighted[data.y.event, 1:].sum(axis=0) - sets.n_events @ means
        noise = scatter(sets.n_events / at_risk.clip(min=1))
        effects = np.array([inverse @ score, score])
        variances = np.array([((inverse @ noise) * inverse).sum(axis=1), noise.diagonal()])
    testable = (variances > 1e-12 * variances.max(axis=1, keepdims=True)) & (noise.diagonal() > 1e-9)
    return np.where(testable, effects, 0) / np.sqrt(np.where(testable, variances, 1))
