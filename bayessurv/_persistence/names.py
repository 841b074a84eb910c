"""The module names under which pickle saves the public classes and functions."""

from inspect import isfunction
from typing import Any


def publish(module: str, *objects: Any) -> None:
    """Make pickle name the `objects` by the public `module` that exports them, not by the file that defines them."""
    for exported in objects:
        methods = [
            value for value in vars(exported).values() if isfunction(value) and value.__module__ == exported.__module__
        ]
        # The methods get the new module too, because doctest skips a method whose module is not that of its class.
        for named in (exported, *methods):
            named.__module__ = module
