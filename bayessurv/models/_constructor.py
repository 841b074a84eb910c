"""A class decorator that writes an estimator's constructor, so that each argument is declared only once."""

import inspect
from dataclasses import make_dataclass
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(kw_only_default=True, eq_default=False)
def with_arguments(cls: _Class) -> _Class:
    """Give the class a constructor whose keywords are its annotated attributes, and then those of its ancestors.

    The attributes' values become the defaults, and override any inherited ones. The attributes are removed from the
    class, and listed in its `_arguments` for subclasses to inherit. The constructor is taken from a temporary
    dataclass. The class itself must not be a dataclass: the parallel library Dask rebuilds a dataclass from its
    arguments alone, which would lose an estimator's fit.
    """
    declared = [(name, hint, getattr(cls, name)) for name, hint in inspect.get_annotations(cls).items()]
    for name, _, _ in declared:
        delattr(cls, name)
    estimator: Any = cls
    names = {name for name, _, _ in declared}
    estimator._arguments = declared + [entry for entry in getattr(cls, "_arguments", []) if entry[0] not in names]
    estimator.__init__ = vars(make_dataclass(cls.__name__, estimator._arguments, kw_only=True))["__init__"]
    return cls
