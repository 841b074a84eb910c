"""Warning that curves start where hardly anybody was at risk."""

import numpy as np

from .._risk_sets.at_risk import FEW_AT_RISK
from .._risk_sets.training import TrainingData
from .._warnings import warn
from ..exceptions import ExtrapolationWarning

_LONG_STRETCH = 0.1  # of the follow-up


def warn_if_thin_start(data: TrainingData) -> None:
    """Every curve passes through the time before the risk set has filled, however few rows vouch for it."""
    stretches = {code: found for code, rows in enumerate(data.strata) if (found := _thin_start(rows.placed))}
    if stretches:
        code = max(stretches, key=lambda code: stretches[code][1])
        start, end = stretches[code]
        warn(
            f"Fewer than {FEW_AT_RISK} rows are at risk between times {start:g} and {end:g}"
            f"{data.design.in_stratum(code, len(stretches) - 1)}, so curves that start at the earliest entry, "
            f"{data.strata[code].origin:g}, rest on the prior there. Predict with given={end:g}, and check the "
            "earliest entries.",
            ExtrapolationWarning,
        )


def _thin_start(data: TrainingData) -> tuple[float, float] | None:
    sets = data.sets
    fullest = int(sets.n_at_risk.argmax())
    thin = np.flatnonzero((sets.n_at_risk[:fullest] < FEW_AT_RISK) & (sets.edges[:fullest] >= data.origin))
    if not len(thin) or sets.n_at_risk[fullest] < FEW_AT_RISK:
        return None
    follow_up = data.ends.quantile(0.95, lower=True) - data.origin  # one wild time must not stretch it
    is_long = np.diff(sets.edges)[thin].sum() > _LONG_STRETCH * follow_up
    return (sets.edges[thin[0]], sets.edges[thin[-1] + 1]) if is_long else None
