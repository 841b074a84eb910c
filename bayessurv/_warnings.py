"""Warnings that point at the line of the user's code that caused them, however deep in the package they arise."""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Recorded(NamedTuple):
    """A warning that was kept in place of being shown."""

    message: str
    category: type[Warning]


# The list in which warnings are kept. It is None outside a `recorded_warnings` block.
_record: ContextVar[list[Recorded] | None] = ContextVar("record", default=None)
# The text that starts each warning. It is empty outside a `warnings_about` block.
_prefix = ContextVar("prefix", default="")
# A warning never points at a line in these packages. Besides bayessurv, they hold the pipelines, searches and parallel
# workers through which the user's code may call it.
_CALLING_PACKAGES = (__package__, "sklearn", "sksurv", "joblib", "contextlib")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the innermost caller outside `_CALLING_PACKAGES`."""
    if (record := _record.get()) is not None:
        record.append(Recorded(_prefix.get() + message, category))
        return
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


@contextmanager
def recorded_warnings() -> Iterator[list[Recorded]]:
    """Yield a list that receives this thread's warnings inside the `with` block, whatever the user's filters say.

    Python's filters are shared by all threads, so the warnings of other packages are caught only in the main thread.
    """
    record: list[Recorded] = []

    def keep(message: Warning | str, category: type[Warning], *place: object, **options: object) -> None:
        try:
            category("")
        except TypeError:
            # A warning of this class cannot be made from its message alone, as it must be to be issued later.
            category = UserWarning
        record.append(Recorded(str(message), category))

    with ExitStack() as stack:
        stack.callback(_record.reset, _record.set(record))
        if threading.current_thread() is threading.main_thread():
            stack.enter_context(warnings.catch_warnings(action="always"))
            # These are meant for a package's developers, and Python hides them by default.
            for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
                warnings.simplefilter("ignore", category)
            warnings.showwarning = keep
        yield record
