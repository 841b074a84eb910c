"""The time-varying effects of an additive model."""

import numpy as np
import pandas as pd

from ..._input.arguments import check_prob
from ..._posterior.baseline import Baseline
from ..._posterior.blocks import memory_blocks
from ..._posterior.fit import Fit
from ..._posterior.intervals import interval_of
from .link import AdditiveLink

_COLUMNS = ["mean", "sd", "lower", "upper", "median"]


def effect_draws(
    baseline: Baseline, contrasts: np.ndarray, times: np.ndarray, cumulative: bool, since: float = 0.0
) -> np.ndarray:
    """An array (effects, times, draws) at ordered times, none before `since`, from which cumulative effects count.

    Each row of `contrasts` weighs the terms.
    """
    out, draws = np.zeros((len(contrasts), len(times), baseline.n_draws)), slice(0, baseline.n_draws)
    spent = baseline.evaluate(np.array([since]), draws) if cumulative and since else 0
    for some in memory_blocks(len(times), baseline.n_draws * baseline.n_terms):
        terms = baseline.evaluate(times[some], draws, hazard=not cumulative) - spent
        for effect, term in zip(*np.nonzero(contrasts), strict=True):
            out[effect, some] += contrasts[effect, term] * terms[:, term]
    return out


def effects_table(
    fit: Fit, times: np.ndarray, cumulative: bool, prob: float, simultaneous: bool, since: float = 0.0
) -> pd.DataFrame:
    (baseline,), link, names = fit.curves.core.baselines, fit.curves.core.link, ["intercept", *fit.design.names]
    assert isinstance(link, AdditiveLink)
    check_prob(prob)
    distinct, order = np.unique(times, return_inverse=True)
    table = np.empty((len(names), len(distinct), len(_COLUMNS)))
    # A simultaneous band needs all times at once, and so takes few effects at a time.
    for effects in memory_blocks(len(names), len(distinct) * baseline.n_draws // 4 if simultaneous else 0):
        for some in [slice(None)] if simultaneous else memory_blocks(len(distinct), baseline.n_draws * len(names)):
            draws = effect_draws(baseline, link.contrasts[effects], distinct[some], cumulative, since)
            mean, lower, upper = interval_of(draws, prob, simultaneous)
            table[effects, some] = np.stack([mean, draws.std(axis=-1), lower, upper, np.median(draws, axis=-1)], -1)
    # Levels in the order given, not the alphabet's, keep the index sorted in pandas' eyes, so lookups do not warn.
    terms, term_codes = list(dict.fromkeys(names)), pd.factorize(np.array(names, dtype=object))[0]
    times_given, time_codes = pd.unique(times), pd.factorize(times)[0]
    codes = [np.repeat(term_codes, len(times)), np.tile(time_codes, len(names))]
    index = pd.MultiIndex([terms, times_given], codes, names=["term", "time"])
    return pd.DataFrame(table[:, order].reshape(-1, len(_COLUMNS)), index=index, columns=_COLUMNS)
