"""Giving a seed to each part of a model whose `random_state` is None, so that `compare` can be repeated exactly."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np


def seed_model(model: Any, seed: int | None) -> Any:
    """Set every `random_state` in the model that is None to `seed`, and return the model.

    That covers a pipeline's steps, cross-validation splitters, and any estimators that a search lists as values in its
    grid. The model is changed in place, so pass a clone.
    """
    arguments = model.get_params()
    unseeded = [name for name, value in arguments.items() if value is None and name.endswith("random_state")]
    model.set_params(**dict.fromkeys(unseeded, seed))
    for name, value in arguments.items():
        if name.endswith(("param_grid", "param_distributions")):
            _seed_candidates(value, seed)
        elif (seeded := seed_splitter(value, seed)) is not value:
            model.set_params(**{name: seeded})
    return model


def seed_splitter(splitter: Any, seed: int | None) -> Any:
    """Return a seeded copy of a splitter that has no seed, and return anything else unchanged.

    The attribute is set directly, because splitters have no `set_params`.
    """
    if hasattr(splitter, "split") and getattr(splitter, "random_state", 0) is None:
        splitter = copy(splitter)
        splitter.random_state = seed
    return splitter


def _seed_candidates(values: Any, seed: int | None) -> None:
    """Seed, in place, every estimator that a search's grid holds, at any depth of dicts, lists and arrays."""
    if isinstance(values, Mapping | list | tuple) or (isinstance(values, np.ndarray) and values.dtype == object):
        for value in values.values() if isinstance(values, Mapping) else values:
            _seed_candidates(value, seed)
    elif hasattr(values, "set_params") and not isinstance(values, type):
        seed_model(values, seed)
