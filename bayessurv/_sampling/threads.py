"""How many threads a fit may keep busy."""

import multiprocessing
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from joblib import cpu_count
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

_blas_lock = threading.Lock()


def count_threads(n_jobs: int | None) -> int:
    """As in joblib, except that inside a worker "all cores" means that worker's share of them."""
    backend, configured = get_active_backend()
    n_jobs = n_jobs or configured or 1
    if n_jobs > 0:
        return n_jobs
    # Joblib's and Dask's worker processes are told their share through this variable.
    share = os.environ.get("OMP_NUM_THREADS", "")
    depth = backend.nesting_level or 0
    if multiprocessing.parent_process() is not None and share.isdigit() and depth <= 1:
        cores = min(int(share), cpu_count())
    else:
        cores = 1 if depth else cpu_count()
    return max(cores + 1 + n_jobs, 1)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """BLAS rounds differently with more threads. The limit is the whole process's, hence the lock."""
    with _blas_lock, _controller().limit(limits=1, user_api="blas"):
        yield
