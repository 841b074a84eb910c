"""Running fits under whichever of joblib's backends the user has set."""

from collections.abc import Iterator
from typing import Any

from joblib.parallel import BACKENDS, get_active_backend
from sklearn.utils.parallel import Parallel

from .._input.frames import is_polars


def run_in_order(groups_of_tasks: list[list], n_jobs: int | None, data: list, promptly: bool = False) -> Iterator[Any]:
    """Each task's result; `promptly` as it is done, or at least when its group is. `data` is what the tasks carry."""
    backend = get_active_backend()[0]
    # The "multiprocessing" backend forks, and Polars' threads then hang in the worker. Loky starts workers afresh.
    # Under JOBLIB_MULTIPROCESSING=0 joblib has neither of the two.
    afresh = isinstance(backend, BACKENDS.get("multiprocessing", ())) and any(map(is_polars, data))
    streams = promptly and (afresh or backend.supports_return_generator)
    batches = groups_of_tasks if promptly and not streams else [[task for own in groups_of_tasks for task in own]]
    options = {"backend": "loky"} if afresh else {}
    with Parallel(n_jobs=n_jobs, return_as="generator" if streams else "list", **options) as parallel:
        for batch in batches:
            yield from parallel(batch)
