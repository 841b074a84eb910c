"""A limit of one thread for BLAS, so that the results of linear algebra do not depend on the number of cores."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()


@cache
def _controller() -> ThreadpoolController:
    """Return the controller of this process's thread pools, which is made at the first call."""
    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS to one thread inside the `with` block, because BLAS rounds differently with more threads.

    The limit applies to the whole process, so a lock lets only one thread into such a block at a time. The limit may
    fail to take effect while another Python thread is inside a `threadpool_limits` block that allows two or more
    threads.
    """
    with _lock, _controller().limit(limits=1, user_api="blas"):
        yield
