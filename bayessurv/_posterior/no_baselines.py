"""The draws of a model whose baseline hazards were not stored, so that it has relative risks but no curves."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from .._input.labels import MOST_STRATA
from .factorised import FactorisedCurves


def refuse_curves() -> NoReturn:
    """Raise the error for a call that needs a baseline hazard which the model has not stored."""
    raise ValueError(
        "This needs a curve, and the model has none. It stores no baseline hazards, because `strata` gives more than "
        f"{MOST_STRATA} strata, or matched or very small ones in a robust fit. `predict`, `summary`, `hazard_ratios` "
        "and `check_terms` work. For the curves of a cohort, pass that column as `frailty` or `cluster` in place of "
        "`strata`. A case-control study cannot give curves."
    )


@dataclass(frozen=True)
class CurvesWithoutBaselines(FactorisedCurves):
    """A `link` alone, with `size` draws. `baselines` is empty."""

    size: int

    @property
    def n_draws(self) -> int:
        return self.size

    def of_draws(self, index: np.ndarray) -> "CurvesWithoutBaselines":
        return CurvesWithoutBaselines((), self.link.of_draws(index), len(index))
