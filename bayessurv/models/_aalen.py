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

# The forms that the argument `monotonic_cst`, the direction of each column's effect, may take.
Constraints = int | list[int] | np.ndarray | dict[str, int]


@with_arguments
class MonotoneAalen(SurvivalModel):
    """Additive hazards with time-varying effects, under which no survival curve can rise.

    The hazard is a sum of terms z_j alpha_j(t). Each alpha_j is a positive step function that jumps at random times,
    and its value between two jumps is called its level. The first term is the intercept, with z_0 = 1.

    The other terms belong to the columns of ``X``. A column x has a rising term, a falling term, or both. In a rising
    term, z is x minus its training minimum, so the hazard rises with x. In a falling term, z is the training maximum
    minus x, so the hazard falls with x.

    Below, T is the last training time, and Ga(shape, rate) is the gamma distribution. The crude rate is the number of
    events for each unit of time at risk. A number fixes a hyperparameter, and a :class:`~bayessurv.priors.Gamma` prior
    lets the model learn it from the data.

    Parameters
    ----------
    a0 : float, default=1.0
        The shape of the gamma prior of each term's first level.
    b0 : float, list of float or "auto", default="auto"
        The rate of the gamma prior of each term's first level. A list has one rate for each term: the intercept, and
        then the terms of each column in turn, rising before falling. ``inf`` leaves out any term but the intercept.
        Under "auto", a row with the mean covariates is expected to start with a hazard equal to the crude rate up to
        the first few events, and each term contributes an equal part of that hazard.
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
        The direction of each column's effect. 1 gives the column a rising term, and -1 a falling term. 0 gives it both,
        so that its effect may have either sign. Give one value for all columns, one for each column, or a dict by
        column name in which a column left out is 0. `fit` warns when the data clearly oppose a direction. If a new row
        lies so far out that its z would be negative, zero is used.
    shift : bool, default=True
        With False, a rising term has z = x itself, as in Timková's paper. Then x must not be negative.
    {resolution}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        The draws from the posterior. ``n_jumps`` has each term's number of jumps, with the terms in the order described
        under `b0`. Each learned hyperparameter has an entry too.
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
        """Return the effect of one unit of each column over time: its rising term's alpha(t) minus its falling term's.

        Parameters
        ----------
        times : array-like
        cumulative : bool, default=True
            Whether to give the effect on the cumulative hazard, rather than on the hazard. The cumulative effect counts
            from time zero, so with delayed entry only its changes after the earliest entry rest on data.
        prob : float, default=0.95
            The probability of the equal-tailed credible interval.
        simultaneous : bool, default=False
            Whether to widen each effect's credible intervals to a band that holds the whole curve, at all the `times`
            at once, with probability `prob`. See `predict_interval`.

        Returns
        -------
        DataFrame
            Indexed by (term, time), with the columns ``mean``, ``sd``, ``lower``, ``upper`` and ``median``. The index
            level "term" has the label "intercept", and then the names of the columns of ``X``. Here "intercept" is the
            whole hazard, or cumulative hazard, of a row with every column at its training minimum (at zero with
            ``shift=False``). So it includes the falling terms at that row, besides alpha_0.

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
        return Specification(type(self).__name__, prior, self.resolution, formula=self.formula, missing=self.missing)
