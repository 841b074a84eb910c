"""Declaring an estimator's arguments once, in the class that uses them."""

import inspect
from dataclasses import make_dataclass
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(kw_only_default=True, eq_default=False)
def with_arguments(cls: _Class) -> _Class:
    """Give the class a constructor whose keywords are its annotated attributes, and then those of its ancestors.

    It borrows a dataclass's constructor but does not make the class one: Dask would then rebuild a fitted estimator
    from its arguments alone.
    """
    own = [(name, hint, getattr(cls, name)) for name, hint in inspect.get_annotations(cls).items()]
    for name, _, _ in own:
        delattr(cls, name)
    estimator: Any = cls
    estimator._arguments = own + getattr(cls, "_arguments", [])
    estimator.__init__ = vars(make_dataclass(cls.__name__, estimator._arguments, kw_only=True))["__init__"]
    return cls
