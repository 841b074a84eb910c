"""What the priors of the effects take from the training rows. A fitted model has all of it, without the rows."""

from typing import NamedTuple

import numpy as np

from .._data.columns import Columns
from .._data.training import TrainingData
from .._predictor.automatic_scale import ordinary_widths
from .._predictor.linear import LinearTerm
from .._predictor.proportional_link import ProportionalLink
from .._predictor.smooth_basis import SmoothBasis
from ._strata import stratum_offsets


class EffectsBasis(NamedTuple):
    centre: np.ndarray
    units: np.ndarray  # of the coefficients and their steps, where their scales are learned
    offsets: np.ndarray | None  # of each stratum, if its baseline is that of its own mean row
    smooth: SmoothBasis | None
    smooth_offsets: np.ndarray | None
    varying: list[int]
    columns: Columns | None = None  # which only the sampler needs

    @classmethod
    def of_rows(
        cls, data: TrainingData, centre: np.ndarray, smooth: list[int], varying: list[int], offsets_strata: bool
    ) -> "EffectsBasis":
        curves = SmoothBasis.of(data, np.array(smooth), centre) if smooth else None
        offsets = stratum_offsets(data, np.asarray) if offsets_strata else None
        of_curves = stratum_offsets(data, curves.design) if curves and offsets_strata else None
        return cls(centre, ordinary_widths(data), offsets, curves, of_curves, varying, data.columns)

    @classmethod
    def of_fit(cls, link: ProportionalLink, units: np.ndarray) -> "EffectsBasis":
        linear = next(term for term in link.terms if isinstance(term, LinearTerm))
        curves, of_curves = (link.smooth.basis, link.smooth.stratum_offsets) if link.smooth else (None, None)
        return cls(linear.centre, units, linear.stratum_offsets, curves, of_curves, link.varying_columns)
