"""Making the sampler for a background hazard or a cured fraction, and dividing what it recorded among the strata.

External counts alone are weighted rows, and need no such sampler.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._input.rows import Rows
from ..._mcmc.runner import Arrays, MakeBaseline
from ..._risk_sets.training import TrainingData
from ..prior import BaselinePrior
from .cure import CurePrior
from .kernels import LifetimeSampler
from .layout import StratumSubjects


def lifetime_sampler_maker(
    baselines: Sequence[BaselinePrior], cure: CurePrior | None, data: TrainingData, cuts: np.ndarray
) -> tuple[list[TrainingData], MakeBaseline]:
    """Return each stratum's episodes, in the order in which the sampler takes their risks, and the sampler's maker.

    `baselines` has each stratum's resolved prior, and `cuts` the times at which any time-varying effects change.
    """
    strata = [StratumSubjects.of(stratum, cuts) for stratum in data.strata]
    makers = [prior.sampler_maker(stratum.episodes) for prior, stratum in zip(baselines, strata, strict=True)]
    axes = None
    if cure:
        weights = np.concatenate([stratum.y.weights for stratum in strata])
        axes = cure.axes(Rows.joined([stratum.rows for stratum in strata]), weights)
    is_monotone = bool(baselines[0].monotone_sign)
    maker = partial(LifetimeSampler, makers=makers, strata=strata, cure=axes, is_monotone=is_monotone)
    return [stratum.episodes for stratum in strata], maker


def split_draws(draws: Arrays, n_strata: int) -> tuple[list[Arrays], Arrays]:
    """Return each stratum's arrays, and those of cure, from the arrays that the chains' samplers recorded."""
    parts: dict[str, Arrays] = {}
    for key, values in draws.items():
        part, _, name = key.partition("/")
        parts.setdefault(part, {})[name] = values
    return [parts[str(stratum)] for stratum in range(n_strata)], parts.get("cure", {})
