"""The monotone additive model of Timková: Aalen's additive hazards, with no term allowed to be negative.

In the class's docstring, a line such as ``{sampling}`` is replaced by a shared paragraph from `_docstrings.py`.
"""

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

# The forms that the argument `monotonic_cst` may take.
Constraints = int | list[int] | np.ndarray | dict[str, int]


@with_arguments
class MonotoneAalen(SurvivalModel):
    """Additive hazards with time-varying effects, under which no survival curve can rise.

    The hazard is alpha_0(t) plus the sum of the terms z_j alpha_j(t). Each z_j is a column of ``X``, shifted or
    reversed so that it is never negative. Each alpha_j is a positive step function that jumps at random times, as the
    baseline of `JumpHazard` does. Its value between two jumps is called its level.

    Below, T is the last training time, and Ga(shape, rate) is the gamma distribution. The crude rate is the number of
    events for each unit of time at risk. A number fixes a hyperparameter, and a :class:`~bayessurv.priors.Gamma` prior
    lets the model learn it from the data.

    Parameters
    ----------
    a0 : float, default=1.0
        The shape of the gamma prior of each term's first level.
    b0 : float, list of float or "auto", default="auto"
        The rate of the gamma prior of each term's first level. A list has one rate for each term, in the order of
        ``posterior_["n_jumps"]``, and ``inf`` leaves a column's term out. With "auto", each term is expected to start
        with an equal share of the crude rate, measured up to the first few events.
    a : float, Gamma or "auto", default="auto"
        A jump multiplies the level by a Ga(a, a) factor, so a large `a` means small jumps. "auto" is 5.
    c : float, default=0.0
        How fast jumps become rarer over time: at time t they come at the rate d exp(-c t). If `c` is above zero,
        `jump_times` cannot be "events" or a list, and its "auto" means "uniform".
    d : float, Gamma or "auto", default="auto"
        Each term's rate of jumps, before any slowing by `c`. "auto" expects 24 jumps in the follow-up, shared among the
        terms, but no fewer than four and no more than eight for each term.
    {jump_times}
    monotonic_cst : int, list of int or dict, default=1
        The direction of each column's effect. Use 1 if a column x can only raise the hazard (z is x minus its training
        minimum), and -1 if it can only lower the hazard (z is its training maximum minus x). With 0 the column gets
        both terms, so that its effect may have either sign. Give one value for all columns, one for each column, or a
        dict by column name in which a column left out is 0. `fit` warns when the data clearly oppose a direction. At
        prediction, a negative z is replaced by zero.
    shift : bool, default=True
        With False, a term that raises the hazard has z = x itself, as in the paper. Then x must not be negative.
    {resolution}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        The draws from the posterior. ``n_jumps`` counts the jumps of the intercept alpha_0, and then of each column's
        rising and falling term. Each learned hyperparameter has an entry too.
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
        """Return the net effect of one unit of each column, over time.

        Parameters
        ----------
        times : array-like
        cumulative : bool, default=True
            Whether to give the effect on the cumulative hazard, rather than on the hazard. The cumulative effect counts
            from time zero, so with delayed entry only its changes after the earliest entry rest on data.
        prob : float, default=0.95
            The probability of the equal-tailed credible interval.
        simultaneous : bool, default=False
            Whether to widen each term's credible intervals to a band that holds the whole curve, at all the given
            times at once, with probability `prob`. See `predict_interval`.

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
