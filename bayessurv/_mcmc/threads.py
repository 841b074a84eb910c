"""Decides how many threads a fit may keep busy, also when the fit itself runs inside a joblib or Dask worker."""

import multiprocessing
import os
import sys

from joblib import cpu_count
from joblib.parallel import get_active_backend


def count_threads(n_jobs: int | None) -> int:
    """Return the number of threads that `n_jobs` stands for.

    The rules are joblib's, in which -1 means all cores, but inside a worker "all cores" means that worker's share of
    the cores. None means joblib's configured default, which is usually one.
    """
    backend, configured_n_jobs = get_active_backend()
    if n_jobs is None:
        # On a Dask worker the configured default would mean all the cores of the cluster.
        n_jobs = 1 if is_on_dask_worker() else configured_n_jobs or 1
    if n_jobs > 0:
        return n_jobs
    # Joblib and Dask tell each worker process its share of the cores through this variable.
    share = os.environ.get("OMP_NUM_THREADS", "")
    # The number of joblib's parallel loops that enclose the present call.
    depth = backend.nesting_level or 0
    if multiprocessing.parent_process() is not None and share.isdigit() and depth <= 1:
        cores = min(int(share), cpu_count())
    else:
        # Any other worker, such as a thread or one in a nested loop, takes its share to be one core.
        cores = 1 if depth or is_on_dask_worker() else cpu_count()
    return max(cores + 1 + n_jobs, 1)


def is_on_dask_worker() -> bool:
    """Return whether this code runs on a Dask worker, without importing Dask if nothing else has."""
    if (distributed := sys.modules.get("distributed")) is None:
        return False
    try:
        distributed.get_worker()
    except ValueError:
        return False
    return True
