"""What the two models with a piecewise linear F share: the cuts and the prior of the rates."""

from typing import Any, Literal

import numpy as np

from .._data.at_risk import RiskSets
from .._data.time_axis import snap
from .._data.training import TrainingData
from .._posterior.export import Labels
from ..priors import Gamma
from ._arguments import Fixed, check_positive, is_auto, is_integer, is_number, or_auto, refuse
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

    def _labels(self) -> Labels:
        return super()._labels() | {"rates": ("piece", [str(piece) for piece in range(len(self.cuts_) + 1)])}

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        distinct = np.unique(data.event_times)
        automatic = max(min(round(1.3 * len(data.event_times) ** (1 / 3)), len(distinct)), 1)
        intervals = or_auto(self.intervals, automatic)
        if not is_integer(intervals):
            intervals = [float(cut) for cut in intervals]
            cuts = np.array(intervals)
        elif len(distinct) > 1:
            cuts = np.quantile(distinct, np.arange(1, intervals) / intervals)
        else:
            cuts = np.empty(0)
        self.cuts_ = np.unique(snap(cuts, np.unique(data.y.time)))
        alpha0 = or_auto(self.alpha0, 0.1)
        return {
            "intervals": intervals,
            "alpha0": alpha0,
            "alpha1": or_auto(self.alpha1, alpha0 / data.crude_rate),
        }

    def _sampler_arguments(self, data: TrainingData, priors: Priors) -> dict[str, Any]:
        return {
            "sets": RiskSets.from_outcome(data.y, self.cuts_[self.cuts_ < data.last_time]),
            "cuts": self.cuts_,
            "rate": Gamma(priors["alpha0"], priors["alpha1"]),
        }

    def _draw_rates(self, priors: Priors, rng: np.random.Generator) -> np.ndarray:
        return rng.gamma(priors["alpha0"], size=(1, len(self.cuts_) + 1)) / priors["alpha1"]


def _is_count(intervals: Any) -> bool:
    return is_integer(intervals) and 1 <= intervals <= _MOST_PIECES


def _are_cuts(intervals: Any) -> bool:
    if isinstance(intervals, str | dict | set) or not np.iterable(intervals):
        return False
    return all(map(is_number, intervals)) and bool((np.diff([0, *intervals]) > 0).all())
