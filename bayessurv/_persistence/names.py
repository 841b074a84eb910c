"""The names under which classes and functions are saved."""

from inspect import isfunction
from typing import Any


def publish(module: str, *objects: Any) -> None:
    """Make pickle name these by the public module that exports them, and not by the file that defines them."""
    for each in objects:
        for named in (each, *filter(isfunction, vars(each).values())):  # or doctest would skip a class's methods
            named.__module__ = module
