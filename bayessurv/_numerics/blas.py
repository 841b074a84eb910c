"""Linear algebra whose bits do not depend on the number of cores."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """BLAS rounds differently with more threads. The limit is the whole process's, hence the lock.

    While another thread holds a limit of its own, threadpoolctl ignores this one. doc/tuning.rst says so.
    """
    with _lock, _controller().limit(limits=1, user_api="blas"):
        yield
