"""Running fits in parallel, under whichever of joblib's backends the user has set."""

from collections.abc import Iterator
from typing import Any

from joblib.parallel import BACKENDS, get_active_backend
from sklearn.utils.parallel import Parallel

from .._input.frames import is_polars


def run_in_order(groups_of_tasks: list[list], n_jobs: int | None, data: list, promptly: bool = False) -> Iterator[Any]:
    """Run groups of joblib's delayed tasks, and yield each task's result in the order of the tasks.

    By default nothing is yielded until all tasks are done. With `promptly`, results are yielded as they become ready,
    for a progress bar. If the backend cannot do that, they are yielded as each group finishes. The grouping has no
    other effect. `data` lists the tables that the tasks use, since a table from the Polars library may need another
    backend.
    """
    backend = get_active_backend()[0]
    # The "multiprocessing" backend forks, and Polars' threads then hang in the worker. So "loky", which starts its
    # workers afresh, is used in its place. Under JOBLIB_MULTIPROCESSING=0 joblib has neither backend, and `get` then
    # returns an empty tuple, of which nothing is an instance.
    switch_to_loky = isinstance(backend, BACKENDS.get("multiprocessing", ())) and any(map(is_polars, data))
    as_generator = promptly and (switch_to_loky or backend.supports_return_generator)
    if promptly and not as_generator:
        batches = groups_of_tasks
    else:
        batches = [[task for group in groups_of_tasks for task in group]]
    options = {"backend": "loky"} if switch_to_loky else {}
    with Parallel(n_jobs=n_jobs, return_as="generator" if as_generator else "list", **options) as parallel:
        for batch in batches:
            yield from parallel(batch)
