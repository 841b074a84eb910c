"""A model's parameters: the entries of an estimator's `posterior_`, with the names and labels of their axes.

The functions here arrange the parameters' posterior draws for the summary table, the convergence check and ArviZ.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ..priors import Gamma

# The exponential of a number a little above this overflows.
_LARGEST_LOG_RATIO = 700


@dataclass(frozen=True)
class Dimension:
    """One axis of a parameter, with a label for each entry along the axis.

    Entry i is labelled labels[i]. If the entry belongs to a covariate, columns[i] is that covariate's position, and the
    full label is the covariate's name followed by labels[i]. For any other entry columns[i] is None, and `columns` may
    be None if no entry belongs to a covariate. The covariates' names are added only in `coordinates`, because a
    pipeline may supply them after the fit.
    """

    name: str
    labels: list
    columns: list[int | None] | None = None

    @classmethod
    def of_columns(cls, name: str, columns: Iterable[int]) -> "Dimension":
        """Return an axis whose entries are labelled by the names of the covariates at these positions."""
        positions: list[int | None] = [int(column) for column in columns]
        return cls(name, [""] * len(positions), positions)

    def coordinates(self, covariate_names: list[str]) -> list:
        """Return the full label of each entry."""
        if self.columns is None:
            return self.labels
        return [
            text if column is None else covariate_names[column] + text
            for column, text in zip(self.columns, self.labels, strict=True)
        ]


@dataclass(frozen=True)
class Parameter:
    """The draws of one named parameter, which may be a scalar or an array.

    - `draws` starts with one axis for the draws of all chains. A fitted model stores the result of `by_chain`, which
      starts with the two axes (chains, draws).
    - `dims` describes the remaining axes of `draws`.
    - `checked` says whether the parameter's convergence is checked. It may instead be a mask of the entries to check.
    - `in_summary` says whether the summary table lists the parameter. Frailties and the values of time-varying
      coefficients are left out, since they would bury the rest.
    - `log_ratios` says whether the entries are log hazard ratios. The summary table labels those as "age", for example,
      and not as "coef[age]".
    - `risk_power` says how the parameter scales with the baseline hazard. If that hazard is multiplied by r, the
      parameter is multiplied by r ** risk_power. So the power is 1 for a hazard rate, and 0 for a parameter that is
      unaffected.
    """

    name: str
    draws: np.ndarray
    dims: tuple[Dimension, ...] = ()
    checked: bool | np.ndarray = False
    in_summary: bool = True
    log_ratios: bool = False
    risk_power: int = 0

    def by_chain(self, n_chains: int) -> "Parameter":
        """Return the parameter with its first axis split into chains and draws.

        The draws are copied, because a user may change `posterior_` and the model's predictions must not follow.
        """
        shape = n_chains, len(self.draws) // n_chains, *self.draws.shape[1:]
        return replace(self, draws=self.draws.reshape(shape).copy())

    def of_draws(self, index: np.ndarray) -> "Parameter":
        """Return the draws with these indices among all chains' draws, along one axis. This undoes `by_chain`."""
        return replace(self, draws=self.draws[np.divmod(index, self.draws.shape[1])])


def if_learned(name: str, prior: object, draws: np.ndarray, risk_power: int = 0) -> list[Parameter]:
    """Return a list with one `Parameter` for a hyperparameter that is learned, or an empty list for a fixed one.

    The hyperparameter is learned if its `prior` is a `Gamma`, and fixed if `prior` is a number.
    """
    return [Parameter(name, draws, checked=True, risk_power=risk_power)] if isinstance(prior, Gamma) else []


def named_scalars(
    parameters: Iterable[Parameter], covariate_names: list[str], checked: bool = False
) -> dict[str, np.ndarray]:
    """Return the draws (chains, draws) of each scalar in the summary table, by its label, such as "rates[0]".

    With `checked`, return instead the scalars whose convergence is checked.
    """
    scalars: dict[str, np.ndarray] = {}
    for parameter in parameters:
        selected = parameter.checked if checked else parameter.in_summary
        if not np.any(selected):
            continue
        labels_by_axis = [dim.coordinates(covariate_names) for dim in parameter.dims]
        labels = [", ".join(map(str, coordinates)) for coordinates in product(*labels_by_axis)]
        if parameter.log_ratios:
            keys = labels
        elif parameter.dims:
            keys = [f"{parameter.name}[{label}]" for label in labels]
        else:
            keys = [parameter.name]
        draws = parameter.draws.reshape(*parameter.draws.shape[:2], len(keys))
        entries = {keys[index]: draws[:, :, index] for index in np.flatnonzero(np.broadcast_to(selected, len(keys)))}
        # A covariate may have the name of one of the model's parameters, such as "mu". The later entry gets a suffix.
        scalars |= {f"{key} (model)" if key in scalars else key: values for key, values in entries.items()}
    return scalars


def to_arviz(
    parameters: Iterable[Parameter], covariate_names: list[str], log_likelihood: np.ndarray | None = None
) -> Any:
    """Return the parameters' draws in ArviZ's container, with `log_likelihood` (chains, draws, subjects) if given."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ. Install it with `pip install 'bayessurv[arviz]'`.") from error
    shown = [parameter for parameter in parameters if parameter.draws.size]
    groups = {"posterior": {parameter.name: parameter.draws.copy() for parameter in shown}}
    if log_likelihood is not None:
        groups["log_likelihood"] = {"y": log_likelihood}
        shown.append(Parameter("y", log_likelihood, (Dimension("observation", [*range(log_likelihood.shape[2])]),)))
    axes = {
        "coords": {dim.name: dim.coordinates(covariate_names) for parameter in shown for dim in parameter.dims},
        "dims": {parameter.name: [dim.name for dim in parameter.dims] for parameter in shown if parameter.dims},
    }
    # Before version 1, ArviZ takes each group as a keyword argument.
    return arviz.from_dict(**groups, **axes) if arviz.__version__.startswith("0.") else arviz.from_dict(groups, **axes)


def as_hazard_ratios(coef: np.ndarray) -> np.ndarray:
    """Return exp(coef), or raise a ValueError if that would come close to overflowing."""
    if coef.max(initial=0) > _LARGEST_LOG_RATIO:
        raise ValueError("A hazard ratio for one unit overflows. Give that column a smaller unit, or scale X.")
    return np.exp(coef)
