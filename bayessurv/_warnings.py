"""Warning at the user's own line, however deep the call."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_prefix = ContextVar("prefix", default="")
# Pipelines, searches and their workers stand between the user's line and ours.
_CALLING_PACKAGES = (__package__, "sklearn", "sksurv", "joblib", "contextlib")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _CALLING_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(_prefix.get() + message, category, stacklevel=level)


@contextmanager
def warnings_about(subject: str) -> Iterator[None]:
    """Name it at the start of each of our warnings in this thread."""
    token = _prefix.set(f"{subject}: ")
    try:
        yield
    finally:
        _prefix.reset(token)
