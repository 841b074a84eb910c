"""The names under which classes and functions are saved."""

from inspect import isfunction
from typing import Any


def publish(module: str, *objects: Any) -> None:
    """Make pickle name these by the public module that exports them, and not by the file that defines them."""
    for each in objects:
        methods = [value for value in vars(each).values() if isfunction(value) and value.__module__ == each.__module__]
        for named in (each, *methods):  # or doctest would skip the methods
            named.__module__ = module
