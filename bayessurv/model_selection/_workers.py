"""Running tasks in parallel, under whichever of joblib's backends the user has set.

A task is a function without arguments. It must be picklable, as it may run in another process.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from joblib import effective_n_jobs, parallel_config
from joblib.parallel import BACKENDS, get_active_backend
from sklearn.utils.parallel import Parallel, delayed

from .._input.frames import is_polars
from .._mcmc.threads import is_on_dask_worker
from .._posterior.blocks import blocks

# A backend that returns only whole batches gets batches of this many tasks for each worker.
_TASKS_A_WORKER = 2


def run_tasks(tasks: Sequence[Callable[[], Any]], n_jobs: int | None, data: list) -> Iterator[tuple[int, Any]]:
    """Yield each task's index and its result, as soon as the result is ready, and so in any order.

    `data` lists the tables that the tasks use, since a table from the Polars library may need another backend.
    """
    backend = get_active_backend()[0]
    # The "multiprocessing" backend forks, and Polars' threads then hang in the worker. So "loky", which starts its
    # workers afresh, is used in its place. Under JOBLIB_MULTIPROCESSING=0 joblib has neither backend, and `get` then
    # returns an empty tuple, of which nothing is an instance.
    switch_to_loky = isinstance(backend, BACKENDS.get("multiprocessing", ())) and any(map(is_polars, data))
    options = {"backend": "loky"} if switch_to_loky else {}
    if switch_to_loky or backend.supports_return_generator:
        options["return_as"], batches = "generator_unordered", [slice(None)]
    else:
        batches = blocks(len(tasks), _TASKS_A_WORKER * effective_n_jobs(n_jobs))
    calls = [delayed(_run_numbered)(numbered) for numbered in enumerate(tasks)]
    with Parallel(n_jobs=n_jobs, batch_size=1, **options) as parallel:
        for batch in batches:
            yield from parallel(calls[batch])


def _run_numbered(numbered: tuple[int, Callable[[], Any]]) -> tuple[int, Any]:
    """Run a task, and return its index with its result.

    The two come in one tuple so that Dask sends them with the call. It would otherwise keep large arguments on a
    worker, and lose them if that worker died.
    """
    index, task = numbered
    if not is_on_dask_worker():
        return index, task()
    # Joblib would send the task's inner loops, such as a search's fits, back to the cluster. Their warnings would be
    # lost there, and the death of another worker would fail this task.
    with parallel_config(backend="threading", n_jobs=1):
        return index, task()
