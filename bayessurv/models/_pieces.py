"""What the two models with a piecewise linear F share: the cuts and the prior of the rates."""

from typing import Any, Literal

import numpy as np

from .._data.cuts import event_cuts, highest_rate
from .._data.time_axis import snap
from .._data.training import TrainingData
from .._posterior.export import Labels
from ..priors import Gamma
from ._arguments import Fixed, are_numbers, check_positive, is_auto, is_integer, or_auto, refuse
from ._constructor import with_arguments
from ._model import Priors
from ._proportional import ProportionalModel

Intervals = int | list[float] | np.ndarray | Literal["auto"]

_MOST_PIECES = 10_000


@with_arguments
class PiecesModel(ProportionalModel):
    intervals: Intervals = "auto"
    alpha0: Fixed = "auto"
    alpha1: Fixed = "auto"

    def _check_baseline_arguments(self) -> None:
        check_positive(self, "alpha0", "alpha1", auto=True)
        if not (is_auto(self.intervals) or _is_count(self.intervals) or _are_cuts(self.intervals)):
            wanted = f"'auto', a number of pieces from 1 to {_MOST_PIECES}, or a list of increasing positive cut points"
            raise refuse("intervals", wanted, self.intervals)

    def _arguments_that_need_data(self, priors: Priors, n_columns: int) -> list[str]:
        at_quantiles = is_integer(self.intervals) and self.intervals != 1
        return super()._arguments_that_need_data(priors, n_columns) + ["intervals"] * at_quantiles

    def _fixed_jump_times(self) -> np.ndarray:
        return self.cuts_

    def _baseline_labels(self) -> Labels:
        return {"rates": [("piece", [str(piece) for piece in range(len(self.cuts_) + 1)])]}

    def _resolve_common_priors(self, data: TrainingData) -> Priors:
        distinct = data.placed.sets.distinct_event_times
        intervals: Any = event_cuts(data) if is_auto(self.intervals) else self.intervals
        if not is_integer(intervals):
            intervals = [float(cut) for cut in intervals]
            cuts = np.array(intervals)
        elif len(distinct) > 1:
            cuts = np.quantile(distinct, np.arange(1, intervals) / intervals)
        else:
            cuts = np.empty(0)
        self.cuts_ = np.unique(snap(cuts, np.union1d(data.times, data.y.lower)))
        return {"intervals": intervals}

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        alpha0 = or_auto(self.alpha0, 0.1)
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


def _is_count(intervals: Any) -> bool:
    return is_integer(intervals) and 1 <= intervals <= _MOST_PIECES


def _are_cuts(intervals: Any) -> bool:
    return are_numbers(intervals) and bool((np.diff([0, *intervals]) > 0).all())
