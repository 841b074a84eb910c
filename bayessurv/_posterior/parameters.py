"""The entries of `posterior_`, each with the names of its axes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ..priors import Gamma


@dataclass(frozen=True)
class Dimension:
    """One axis of a parameter. An entry that has a place in `columns` starts its label with that covariate's name."""

    name: str
    labels: list
    columns: list[int | None] | None = None  # names are filled in late, since a pipeline may supply them

    @classmethod
    def of_columns(cls, name: str, columns: Iterable[int]) -> "Dimension":
        places: list[int | None] = [int(column) for column in columns]
        return cls(name, [""] * len(places), places)

    def coordinates(self, names: list[str]) -> list:
        if self.columns is None:
            return self.labels
        return [text if at is None else names[at] + text for at, text in zip(self.columns, self.labels, strict=True)]


@dataclass(frozen=True)
class Parameter:
    """Its `draws` have one axis for the draws, or in a `Fit` two for the chains and their draws, and then `dims`."""

    name: str
    draws: np.ndarray
    dims: tuple[Dimension, ...] = ()
    checked: bool | np.ndarray = False  # whether convergence is checked on it, or on which of its entries
    in_summary: bool = True  # frailties and paths over time are not, since they would bury the rest
    log_ratios: bool = False  # whether its entries are log hazard ratios, which a table names by their columns alone
    risk_power: int = 0  # if it describes one row's hazard: the power of a risk that turns it into another row's

    def by_chain(self, n_chains: int) -> "Parameter":
        """Return a copy of the draws, since a user may change `posterior_` and the curves must not follow."""
        shape = n_chains, len(self.draws) // n_chains, *self.draws.shape[1:]
        return replace(self, draws=self.draws.reshape(shape).copy())


def if_learned(name: str, prior: object, draws: np.ndarray, risk_power: int = 0) -> list[Parameter]:
    """Return a hyperparameter's entry, or none if a number fixes it."""
    return [Parameter(name, draws, checked=True, risk_power=risk_power)] if isinstance(prior, Gamma) else []


def named_scalars(parameters: Iterable[Parameter], names: list[str], checked: bool = False) -> dict[str, np.ndarray]:
    """Return an array (chains, draws) for each scalar of the summary, or for each that is `checked`.

    `names` are those of the covariates.
    """
    scalars: dict[str, np.ndarray] = {}
    for each in parameters:
        if not np.any(wanted := each.checked if checked else each.in_summary):
            continue
        places = [", ".join(map(str, place)) for place in product(*(dim.coordinates(names) for dim in each.dims))]
        keys = places if each.log_ratios else [f"{each.name}[{at}]" for at in places] if each.dims else [each.name]
        draws = each.draws.reshape(*each.draws.shape[:2], len(keys))
        entries = {keys[at]: draws[:, :, at] for at in np.flatnonzero(np.broadcast_to(wanted, len(keys)))}
        scalars |= {f"{key} (model)" if key in scalars else key: values for key, values in entries.items()}
    return scalars


def to_arviz(parameters: Iterable[Parameter], names: list[str], log_likelihood: np.ndarray | None = None) -> Any:
    """`log_likelihood` is (chains, draws, subjects)."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ. Install it with `pip install 'bayessurv[arviz]'`.") from error
    shown = [each for each in parameters if each.draws.size]
    groups = {"posterior": {each.name: each.draws.copy() for each in shown}}
    if log_likelihood is not None:
        groups["log_likelihood"] = {"y": log_likelihood}
        shown.append(Parameter("y", log_likelihood, (Dimension("observation", [*range(log_likelihood.shape[2])]),)))
    axes = {
        "coords": {dim.name: dim.coordinates(names) for each in shown for dim in each.dims},
        "dims": {each.name: [dim.name for dim in each.dims] for each in shown if each.dims},
    }
    return arviz.from_dict(**groups, **axes) if arviz.__version__.startswith("0.") else arviz.from_dict(groups, **axes)


def as_hazard_ratios(coef: np.ndarray) -> np.ndarray:
    if coef.max(initial=0) > 700:
        raise ValueError("A hazard ratio for one unit overflows. Give that column a smaller unit, or scale X.")
    return np.exp(coef)
