"""Holding a gamma-process model against the number of ties."""

from typing import Any

import numpy as np

from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.studies import observed_ties, simulated_ties
from .._input.arguments import Seed, make_generator
from .._input.pairing import pair_by_position
from .._wrappers import unwrap
from ..results import TieCheck
from ._reading import single_fit

_MOST_STUDIES, _LEAST_STUDIES, _SUBJECTS_IN_ALL_STUDIES = 1000, 200, 20_000_000
_MOST_COPIES = 1_000_000  # that weights may add to the rows


def check_ties(model: Any, X: Any, y: Any, random_state: Seed = None, *, sample_weight: Any = None) -> TieCheck:
    """Whether a gamma-process model expects as many ties as the data have.

    The study is repeated 1,000 times, each with the parameters of one posterior draw and a new process. Tables of over
    20,000 subjects get fewer repeats, down to 200. Subjects keep their covariates, entries and censoring times. For
    those who failed, that time is unknown, and is drawn from the reverse Kaplan-Meier curve.

    If too few ties are predicted, ``c`` (or ``lam``) is too large, and if too many, too small.

    Parameters
    ----------
    model : fitted `~bayessurv.GammaWearPH` or `~bayessurv.GammaProcessPH`, or a pipeline or search that ends in one
    X, y
        The training data.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
    sample_weight : array-like of shape (n_samples,), optional
        Their whole weights.

    Returns
    -------
    observed, predicted, p_value
        As a `~bayessurv.results.TieCheck`. Each stratum has its own process, so only ties within one count.

    References
    ----------
    Sinha, A., Chi, Z. and Chen, M.-H. (2015). Bayesian inference of hidden gamma wear process model for
    survival data with ties. *Statistica Sinica* 25, 1613-1635, Section 7.

    Examples
    --------
    >>> from bayessurv import GammaWearPH
    >>> from bayessurv.datasets import load_rossi
    >>> from bayessurv.inspection import check_ties
    >>> X, y = load_rossi()
    >>> check = check_ties(GammaWearPH(random_state=0).fit(X, y), X, y, random_state=0)
    >>> check.observed, check.predicted.shape, check.p_value > 0.05
    (100, (1000,), True)
    """
    y, sample_weight = pair_by_position(X, y=y, sample_weight=sample_weight)
    fit, rng = single_fit(model, "check_ties"), make_generator(random_state)
    if fit.has_hazard_rate:
        raise ValueError(
            f"check_ties cannot handle {fit.name}: under a hazard rate, ties come only from rounding. "
            "It is for GammaWearPH and GammaProcessPH, whose jumps cause them."
        )
    rows, outcome = fit.read_as_fitted(unwrap(model, X)[1], y, sample_weight)
    if outcome.weights.sum() > len(rows) + _MOST_COPIES:
        raise ValueError(
            f"check_ties simulates each subject, and sample_weight counts {outcome.weights.sum():,}, where the limit "
            f"is {_MOST_COPIES:,} more than the rows. Fit and check a random part of the subjects."
        )
    subjects = np.repeat(np.arange(len(rows)), outcome.weights * (outcome.time > outcome.entry))
    core, strata, limit = fit.curves.core, rows.strata[subjects], fit.axis.limit
    n_studies = int(np.clip(_SUBJECTS_IN_ALL_STUDIES // max(len(subjects), 1), _LEAST_STUDIES, _MOST_STUDIES))
    draws, observed, predicted = np.arange(n_studies) * fit.n_draws // n_studies, 0, np.zeros(n_studies, int)
    for baseline, some in ((core.baselines[code].unsplit, subjects[strata == code]) for code in np.unique(strata)):
        assert isinstance(baseline, WearBaseline)
        observed += observed_ties(outcome[some])
        predicted += simulated_ties(baseline.mean_wear, core.link, rows[some], outcome[some], draws, limit, rng)
    in_tail = min((predicted <= observed).sum(), (predicted >= observed).sum())
    return TieCheck(observed, predicted, min(1.0, 2 * float(in_tail + 1) / (n_studies + 1)))
