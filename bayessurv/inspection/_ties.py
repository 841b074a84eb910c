"""A posterior predictive check of the number of tied events, for `GammaWearPH` and `GammaProcessPH`.

In those models the cumulative baseline hazard, called the wear, is a gamma process, which rises by random jumps.
Subjects who fail at the same jump are tied, so the model predicts how many ties a study should have.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._baselines.wear.coupled_curves import CoupledCurves
from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.mean_wear import MeanWear
from .._baselines.wear.studies import observed_ties, simulated_ties
from .._input.arguments import Seed, make_generator
from .._input.pairing import pair_by_position
from .._posterior.factorised import FactorisedCurves
from .._wrappers import unwrap
from ..results import TieCheck
from ._reading import single_fit

# The study is simulated this many times, unless it is large.
_MOST_STUDIES = 1000
# A large study is simulated fewer times, so that all simulations together have about this many subjects.
_SUBJECTS_IN_ALL_STUDIES = 20_000_000
# However large the study, it is simulated at least this many times.
_LEAST_STUDIES = 200
# A row of weight w stands for w subjects, and is repeated w times. Weights that would add more rows than this are
# refused.
_MOST_COPIES = 1_000_000


def check_ties(model: Any, X: Any, y: Any, random_state: Seed = None, *, sample_weight: Any = None) -> TieCheck:
    """Check whether a gamma-process model expects as many ties as the data have.

    The study that gave the training data is simulated 1,000 times, each time with the parameters of one posterior draw
    and a new gamma process. Tables of over 20,000 subjects get fewer simulations, down to 200. Subjects keep their
    covariates, entry times and censoring times. The censoring time of a subject who failed is unknown, and is drawn
    from the reverse Kaplan-Meier curve.

    If the model predicts too few ties, the precision of its gamma process is too large, and if it predicts too many,
    the precision is too small. The precision is ``c`` in `GammaWearPH`, and ``lam`` in `GammaProcessPH`. The number of
    ties says little about a ``coupling``. To check a fixed one, compare it with the posterior of a learned one.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        It must be, or end in, a :class:`~bayessurv.GammaWearPH` or a :class:`~bayessurv.GammaProcessPH`.
    X, y
        The training data.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
    sample_weight : array-like of shape (n_samples,), optional
        The training weights, which must be whole numbers.

    Returns
    -------
    observed, predicted, p_value
        As a :class:`~bayessurv.results.TieCheck`: the number of events that share their time with another event, that
        number in each simulated study, and a two-sided p-value. Independent strata each have a separate process, so
        only ties within a stratum count. With ``coupling``, ties across strata count too.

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
    fit = single_fit(model, "check_ties")
    rng = make_generator(random_state)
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
    # `subjects` has the index of each subject's row. Rows without time at risk are left out.
    subjects = np.repeat(np.arange(len(rows)), outcome.weights * (outcome.time > outcome.entry))
    n_studies = int(np.clip(_SUBJECTS_IN_ALL_STUDIES // max(len(subjects), 1), _LEAST_STUDIES, _MOST_STUDIES))
    # The simulated studies use posterior draws that are evenly spaced over all chains.
    draws = np.arange(n_studies) * fit.n_draws // n_studies
    core = fit.curves.core
    observed, predicted = 0, np.zeros(n_studies, int)
    for positions, mean_wear, coupling in _independent_studies(core, rows.strata[subjects]):
        members = subjects[positions]
        observed += observed_ties(outcome[members])
        predicted += simulated_ties(
            mean_wear, coupling, core.link, rows[members], outcome[members], draws, fit.axis.limit, rng
        )
    # The p-value is twice the share of studies in the smaller tail. The observed study is counted along with the
    # simulated ones, so the p-value is never zero.
    in_tail = min((predicted <= observed).sum(), (predicted >= observed).sum())
    return TieCheck(observed, predicted, min(1.0, 2 * float(in_tail + 1) / (n_studies + 1)))


def _independent_studies(
    curves: FactorisedCurves, strata: np.ndarray
) -> Iterator[tuple[np.ndarray, MeanWear, np.ndarray]]:
    """Yield the groups of subjects that share no jump: each stratum or, if the strata are coupled, all of them.

    A group is the subjects' positions in `strata`, sorted by stratum, and the draws of its wear and of its coupling.
    """
    if isinstance(curves, CoupledCurves):
        yield np.argsort(strata, kind="stable"), curves.mean_wear, curves.coupling
        return
    for code in np.unique(strata):
        # `unsplit` is the stratum's whole wear, before any split into the pieces of time-varying coefficients.
        baseline = curves.baselines[code].unsplit
        assert isinstance(baseline, WearBaseline)
        yield np.flatnonzero(strata == code), baseline.mean_wear, np.ones(curves.n_draws)
