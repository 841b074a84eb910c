"""The monotone additive model of Timková."""

from typing import Any

import numpy as np
import pandas as pd

from .._baselines.additive.effects import effects_table
from .._baselines.additive.prior import AdditivePrior
from .._baselines.step.jump_times import JumpTimes
from .._input.arguments import Fixed, Learnable, Numbers
from . import _common
from ._base import SurvivalModel
from ._constructor import with_arguments
from ._specification import Specification

Constraints = int | list[int] | np.ndarray | dict[str, int]


@with_arguments
class MonotoneAalen(SurvivalModel):
    """Additive hazards with time-varying effects, under which no survival curve can rise.

    The hazard is alpha_0(t) plus the sum of z_j alpha_j(t), where each z_j is non-negative and each alpha_j is
    a positive step function as in `JumpHazard`. Below, T is the last training time.

    Parameters
    ----------
    a0 : float, default=1.0
        The shape of the gamma prior of each term's first level.
    b0 : float, list of float or "auto", default="auto"
        Its rate, or one for each term in the order of ``posterior_["n_jumps"]``, where ``inf`` leaves a column's
        term out. With "auto" the terms share the crude rate up to the first few events equally.
    a : float, Gamma or "auto", default="auto"
        A jump multiplies the level by Ga(a, a), so a large `a` means small jumps. "auto" is 5.
    c : float, default=0.0
        Jumps come at the rate d exp(-c t). Above zero it rules out knots, and makes ``jump_times="auto"`` uniform.
    d : float, Gamma or "auto", default="auto"
        "auto" shares 24 jumps in the follow-up among the terms, but gives each from four to eight.
    {jump_times}
    monotonic_cst : int, list of int or dict, default=1
        1 if a column can only raise the hazard (z = x less its training minimum), -1 if it can only lower it
        (z = its training maximum less x), and 0 for both terms, so that the effect may have either sign. One
        value, one for each column, or a dict by column name in which a column left out is 0. `fit` warns when
        the data clearly oppose a sign. At prediction z is clipped at zero.
    shift : bool, default=True
        With False a rising term has z = x itself, which must not be negative, as in the paper.
    {resolution}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``n_jumps`` for the intercept and then each column's rising and falling term, and each learned
        hyperparameter.
    {attributes}

    References
    ----------
    Timková, J. (2014). Bayesian nonparametric estimation of hazard rate in monotone Aalen model.
    *Kybernetika* 50, 849-868.

    Examples
    --------
    >>> from bayessurv import MonotoneAalen
    >>> from bayessurv.datasets import load_rossi
    >>> X, y = load_rossi()
    >>> model = MonotoneAalen(monotonic_cst={"age": -1, "prio": 1}, random_state=0).fit(X[["age", "prio"]], y)
    >>> model.posterior_["n_jumps"].shape
    (4, 1000, 3)
    """

    a0: float = 1.0
    b0: Fixed | Numbers = "auto"
    a: Learnable = "auto"
    c: float = 0.0
    d: Learnable = "auto"
    jump_times: JumpTimes = "auto"
    monotonic_cst: Constraints = 1
    shift: bool = True
    resolution: Fixed = "auto"

    predict_hazard_function = _common.predict_hazard_function
    loo = _common.loo

    def effects(
        self, times: Any, cumulative: bool = True, prob: float = 0.95, simultaneous: bool = False
    ) -> pd.DataFrame:
        """The net effect of one unit of each column, over time.

        Parameters
        ----------
        times : array-like
        cumulative : bool, default=True
            Whether to give the effect on the cumulative hazard, rather than on the hazard. It counts from time zero:
            with delayed entry, only its changes after the earliest entry rest on data.
        prob : float, default=0.95
            The probability of the equal-tailed interval.
        simultaneous : bool, default=False
            Whether to widen each term's intervals to a band that holds the share `prob` of its draws at all the given
            times, as in `predict_interval`.

        Returns
        -------
        DataFrame
            Indexed by (term, time), with the columns ``mean``, ``sd``, ``lower``, ``upper`` and ``median``. The first
            term, "intercept", is the curve with every column at its training minimum (at zero with ``shift=False``).

        Examples
        --------
        >>> from bayessurv import MonotoneAalen
        >>> from bayessurv.datasets import load_rossi
        >>> X, y = load_rossi()
        >>> additive = MonotoneAalen(monotonic_cst=0, random_state=0).fit(X[["age", "prio"]], y)
        >>> bool(additive.effects([52]).loc[("age", 52), "upper"] < 0)
        True
        """
        fit = _common.checked_fit(self)
        return effects_table(fit, fit.axis.read(times), cumulative, prob, simultaneous)

    def _specification(self) -> Specification:
        prior = AdditivePrior(self.a0, self.b0, self.a, self.c, self.d, self.jump_times, self.monotonic_cst, self.shift)
        return Specification(type(self).__name__, prior, self.resolution)
