"""What the two models with a piecewise linear F share: the cuts and the prior of the rates."""

from typing import Any

import numpy as np

from .._data.cuts import event_cuts, highest_rate
from .._data.training import TrainingData
from .._posterior.export import Labels
from ..priors import Gamma
from ._arguments import Fixed, check_positive, is_auto, is_integer, or_auto
from ._constructor import with_arguments
from ._cuts import Cuts, at_quantiles, check_cuts, place_cuts
from ._model import Priors
from ._proportional import ProportionalModel

_MOST_PIECES = 10_000
_VAGUE_SHAPE, _LEAST_SHAPE, _ORDINARY_LOG_RISK = 0.1, 0.002, 1.5


@with_arguments
class PiecesModel(ProportionalModel):
    intervals: Cuts = "auto"
    alpha0: Fixed = "auto"
    alpha1: Fixed = "auto"

    def _check_baseline_arguments(self) -> None:
        check_positive(self, "alpha0", "alpha1", auto=True)
        check_cuts("intervals", self.intervals, _MOST_PIECES)

    def _arguments_that_need_data(self, priors: Priors, n_columns: int) -> list[str]:
        return super()._arguments_that_need_data(priors, n_columns) + ["intervals"] * at_quantiles(self.intervals)

    def _fixed_jump_times(self) -> np.ndarray:
        return np.r_[super()._fixed_jump_times(), self.cuts_]

    def _baseline_labels(self) -> Labels:
        return {"rates": [("piece", [str(piece) for piece in range(len(self.cuts_) + 1)])]}

    def _resolve_common_priors(self, data: TrainingData) -> Priors:
        intervals: Any = event_cuts(data) if is_auto(self.intervals) else self.intervals
        self.cuts_ = place_cuts(intervals, data)
        return {"intervals": intervals if is_integer(intervals) else [float(cut) for cut in intervals]}

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        alpha0 = or_auto(self.alpha0, _vague_shape(data))
        # A vague prior must be worth next to no time at risk in any piece. A firm one is meant to pull toward r.
        mean = highest_rate(data, self.cuts_) if alpha0 < 1 else data.crude_rate
        return {"alpha0": alpha0, "alpha1": or_auto(self.alpha1, alpha0 / mean)}

    def _level_is_automatic(self) -> bool:
        return is_auto(self.alpha1)

    def _sampler_arguments(self, data: TrainingData, priors: Priors) -> dict[str, Any]:
        return {
            "sets": data.sets_cut_at(self.cuts_),
            "cuts": self.cuts_,
            "rate": Gamma(priors["alpha0"], priors["alpha1"]),
        }

    def _draw_rates(self, priors: Priors, rng: np.random.Generator) -> np.ndarray:
        return rng.gamma(priors["alpha0"], size=(1, len(self.cuts_) + 1)) / priors["alpha1"]


def _vague_shape(data: TrainingData) -> float:
    """Return the "auto" alpha0, which is smaller if the rows' risks are very far from one.

    The prior adds alpha0 events to each piece, and gives them to a row of risk one. Beside such rows, those events
    would pull the coefficients toward zero.
    """
    return max(_VAGUE_SHAPE / max(data.mean_square_log_risk / _ORDINARY_LOG_RISK**2, 1), _LEAST_SHAPE)
