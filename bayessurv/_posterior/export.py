"""The posterior under names that a reader knows."""

from itertools import product
from typing import Any

import numpy as np

Axis = tuple[str, list[Any]]  # its name, and a label for each entry
Labels = dict[str, list[Axis]]  # for each array in the posterior, its axes after the chains and the draws


def named_scalars(posterior: dict[str, np.ndarray], labels: Labels) -> dict[str, np.ndarray]:
    """One array (chains, draws) for each scalar. Coefficients take the names of their columns.

    Frailties and the coefficients' paths over time are left out, since they would bury the rest.
    """
    scalars: dict[str, np.ndarray] = {}
    for key, draws in posterior.items():
        if key in ("frailty", "coef_by_time"):
            continue
        if key not in labels:
            entries = {key: draws}
        else:
            places = [", ".join(map(str, place)) for place in product(*(axis[1] for axis in labels[key]))]
            names = places if key == "coef" else [f"{key}[{place}]" for place in places]
            entries = dict(zip(names, np.moveaxis(draws.reshape(*draws.shape[:2], len(names)), 2, 0), strict=True))
        scalars |= {f"{name} (model)" if name in scalars else name: own for name, own in entries.items()}
    return scalars


def to_arviz(posterior: dict[str, np.ndarray], labels: Labels, log_likelihood: np.ndarray | None = None) -> Any:
    """`log_likelihood` is (chains, draws, subjects)."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ. Install it with `pip install 'bayessurv[arviz]'`.") from error
    groups = {"posterior": {key: values.copy() for key, values in posterior.items() if values.size}}
    shown = {key: axes for key, axes in labels.items() if key in groups["posterior"]}
    if log_likelihood is not None:
        groups["log_likelihood"] = {"y": log_likelihood}
        shown["y"] = [("observation", list(range(log_likelihood.shape[2])))]
    names = {
        "coords": dict(axis for axes in shown.values() for axis in axes),
        "dims": {key: [name for name, _ in axes] for key, axes in shown.items()},
    }
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, **names)
    return arviz.from_dict(groups, **names)


def with_hazard_ratios(posterior: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    if "coef" not in posterior:
        raise ValueError("An additive model has no hazard ratios. Use its `effects` method.")
    if posterior["coef"].max(initial=0) > 700:
        raise ValueError("A hazard ratio for one unit overflows. Give that column a smaller unit, or scale X.")
    return posterior | {"coef": np.exp(posterior["coef"])}
