"""The time-varying effects of the additive model `MonotoneAalen`, as posterior draws and as a table.

That model's hazard is a sum of terms, each a step function of time multiplied by a covariate. A column of X can have
one term that raises the hazard and one that lowers it, so its net effect is a contrast: a linear combination of the
step functions.
"""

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
    """Return the draws of some effects on the hazard or on the cumulative hazard, as an array (effects, times, draws).

    `baseline` has the draws of the step functions, and `contrasts` is an array (effects, terms) of their coefficients
    in each effect. Cumulative effects are integrals from the time `since`. The `times` must be in order, and none may
    be before `since`.
    """
    out = np.zeros((len(contrasts), len(times), baseline.n_draws))
    draws = slice(0, baseline.n_draws)
    up_to_since = baseline.evaluate(np.array([since]), draws) if cumulative and since else 0
    for time_block in memory_blocks(len(times), baseline.n_draws * baseline.n_terms):
        terms = baseline.evaluate(times[time_block], draws, hazard=not cumulative) - up_to_since
        for effect, term in zip(*np.nonzero(contrasts), strict=True):
            out[effect, time_block] += contrasts[effect, term] * terms[:, term]
    return out


def effects_table(
    fit: Fit, times: np.ndarray, cumulative: bool, prob: float, simultaneous: bool, since: float = 0.0
) -> pd.DataFrame:
    """Return a table of posterior summaries of each column's net effect, at each of the times.

    The index has the levels "term" and "time". Despite its name, "term" labels a net effect, and not a single step
    function. The label is the name of a column of X, or "intercept" for the whole hazard with every column at its
    training minimum (or at zero, if the model was `MonotoneAalen(shift=False)`).

    The credible intervals have the probability `prob`, at each time or, if `simultaneous`, at all the times together.
    With `cumulative` the effects are on the cumulative hazard from the time `since`, and otherwise on the hazard.
    """
    (baseline,) = fit.curves.core.baselines
    link = fit.curves.core.link
    names = ["intercept", *fit.design.names]
    assert isinstance(link, AdditiveLink)
    check_prob(prob)
    distinct, order = np.unique(times, return_inverse=True)
    table = np.empty((len(names), len(distinct), len(_COLUMNS)))
    if simultaneous:
        # A simultaneous band needs all times at once, so the effects are split into blocks to limit the memory.
        # Dividing by four lets a block hold four times as many values as `memory_blocks` usually allows.
        effect_blocks = memory_blocks(len(names), len(distinct) * baseline.n_draws // 4)
        time_blocks = [slice(None)]
    else:
        effect_blocks = [slice(None)]
        time_blocks = memory_blocks(len(distinct), baseline.n_draws * len(names))
    for effect_block in effect_blocks:
        for time_block in time_blocks:
            draws = effect_draws(baseline, link.contrasts[effect_block], distinct[time_block], cumulative, since)
            mean, lower, upper = interval_of(draws, prob, simultaneous)
            summaries = [mean, draws.std(axis=-1), lower, upper, np.median(draws, axis=-1)]
            table[effect_block, time_block] = np.stack(summaries, -1)
    # A MultiIndex stores a list of labels for each level, and for each row an integer code into that list. Listing the
    # labels in order of appearance makes the codes increase down the table. So pandas counts the index as sorted, and
    # lookups do not warn.
    term_labels, term_codes = list(dict.fromkeys(names)), pd.factorize(np.array(names, dtype=object))[0]
    time_labels, time_codes = pd.unique(times), pd.factorize(times)[0]
    codes = [np.repeat(term_codes, len(times)), np.tile(time_codes, len(names))]
    index = pd.MultiIndex([term_labels, time_labels], codes, names=["term", "time"])
    return pd.DataFrame(table[:, order].reshape(-1, len(_COLUMNS)), index=index, columns=_COLUMNS)
