"""Warning that the survival curves start in a period in which hardly anybody was at risk.

This *thin start* happens under delayed entry, when a few rows enter long before the others. It consists of the times,
before the risk set is at its largest, at which fewer than FEW_AT_RISK subjects are at risk.
"""

import numpy as np

from .._risk_sets.at_risk import FEW_AT_RISK
from .._risk_sets.training import TrainingData
from .._warnings import warn
from ..exceptions import ExtrapolationWarning

# A thin start draws a warning if it lasts for more than this share of the follow-up.
_LONG_STRETCH = 0.1
# The follow-up is measured up to this quantile of the exit times, so that one outlying time cannot lengthen it.
_FOLLOW_UP_QUANTILE = 0.95


def warn_if_thin_start(data: TrainingData) -> None:
    """Warn if any stratum has a long thin start, and name the thin start that ends last.

    By default every curve starts at the earliest entry, so it depends on the hazard in that period, however few rows
    inform that hazard.
    """
    # In `with_plausible_times`, an exact time stands in for each censoring interval. `origin` is the earliest entry.
    stretches = {
        code: stretch
        for code, stratum in enumerate(data.strata)
        if (stretch := _thin_start(stratum.with_plausible_times))
    }
    if stretches:
        code = max(stretches, key=lambda code: stretches[code][1])
        start, end = stretches[code]
        warn(
            f"Fewer than {FEW_AT_RISK} rows are at risk between times {start:g} and {end:g}"
            f"{data.design.stratum_phrase(code, len(stretches) - 1)}, so curves that start at the earliest entry, "
            f"{data.strata[code].origin:g}, rest on the prior there. Predict with given={end:g}, and check the "
            "earliest entries.",
            ExtrapolationWarning,
        )


def _thin_start(data: TrainingData) -> tuple[float, float] | None:
    """Return the start and the end of one stratum's thin start, or None if it has no long one.

    A stratum that never has FEW_AT_RISK subjects at risk gives None.
    """
    sets = data.sets
    # `n_at_risk[j]` counts the subjects at risk between the times `edges[j]` and `edges[j + 1]`.
    fullest = int(sets.n_at_risk.argmax())
    thin = np.flatnonzero((sets.n_at_risk[:fullest] < FEW_AT_RISK) & (sets.edges[:fullest] >= data.origin))
    if not len(thin) or sets.n_at_risk[fullest] < FEW_AT_RISK:
        return None
    follow_up = data.ends.quantile(_FOLLOW_UP_QUANTILE, lower=True) - data.origin
    is_long = np.diff(sets.edges)[thin].sum() > _LONG_STRETCH * follow_up
    return (sets.edges[thin[0]], sets.edges[thin[-1] + 1]) if is_long else None
