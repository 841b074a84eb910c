"""Warnings that point at the line of the user's code that caused them, however deep in the package they arise."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The text that starts each warning. It is empty outside a `warnings_about` block.
_prefix = ContextVar("prefix", default="")
# A warning never points at a line in these packages. Besides bayessurv, they hold the pipelines, searches and parallel
# workers through which the user's code may call it.
_CALLING_PACKAGES = (__package__, "sklearn", "sksurv", "joblib", "contextlib")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the innermost caller outside `_CALLING_PACKAGES`."""
    frame, stacklevel = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _CALLING_PACKAGES:
        frame, stacklevel = frame.f_back, stacklevel + 1
    warnings.warn(_prefix.get() + message, category, stacklevel=stacklevel)


@contextmanager
def warnings_about(subject: str) -> Iterator[None]:
    """Start each message of `warn` with `subject`, such as "Cause 2", inside the `with` block and in this thread."""
    token = _prefix.set(f"{subject}: ")
    try:
        yield
    finally:
        _prefix.reset(token)
