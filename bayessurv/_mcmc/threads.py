"""How many threads a fit may keep busy."""

import multiprocessing
import os
import sys

from joblib import cpu_count
from joblib.parallel import get_active_backend


def count_threads(n_jobs: int | None) -> int:
    """As in joblib, except that inside a worker "all cores" means that worker's share of them."""
    backend, configured = get_active_backend()
    on_dask_worker = _on_dask_worker()
    if n_jobs is None:
        n_jobs = 1 if on_dask_worker else configured or 1  # Dask's own default means all cores of the cluster
    if n_jobs > 0:
        return n_jobs
    # Joblib's and Dask's worker processes are told their share through this variable.
    share = os.environ.get("OMP_NUM_THREADS", "")
    depth = backend.nesting_level or 0
    if multiprocessing.parent_process() is not None and share.isdigit() and depth <= 1:
        cores = min(int(share), cpu_count())
    else:
        cores = 1 if depth or on_dask_worker else cpu_count()
    return max(cores + 1 + n_jobs, 1)


def _on_dask_worker() -> bool:
    if (distributed := sys.modules.get("distributed")) is None:
        return False
    try:
        distributed.get_worker()
    except ValueError:
        return False
    return True
