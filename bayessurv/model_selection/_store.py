"""Running fits so that a run that was killed can go on: each result is stored as soon as it is ready.

Only the process that called `select` touches the disk, so workers need no folder in common with it.
"""

import os
import pickle
import sys
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle
import joblib
import numpy as np
import pandas as pd

from .._input.arguments import Seed, is_integer, make_generator
from .._input.frames import as_dataframe
from .._mcmc.progress import progress_bar
from ._fits import FitResult, FitTask
from ._workers import run_tasks

# After this many losses of a worker without progress, the first waiting fit is run alone, to see if it is at fault.
_LOSSES_BEFORE_RUNNING_ALONE = 2
# After this many, that fit counts as failed.
_MOST_LOSSES = 5
_KILLED = "The process that ran this fit died each time, most likely for lack of memory. Run fewer fits at once."


def write_whole(path: Path, content: bytes) -> None:
    """Write a file in one step, so that a kill never leaves half of it behind."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".partial")
    partial.write_bytes(content)
    os.replace(partial, path)


class Store:
    """A folder of the results of fits, each under a hash of everything that it depends on."""

    def __init__(self, folder: Path, n_jobs: int | None, verbose: bool) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._n_jobs, self._verbose = folder, n_jobs, verbose

    def seed(self, random_state: Seed) -> Any:
        """Return an integer seed. For None that is a random one, which is stored so that a second run gets it too."""
        if is_integer(random_state):
            return random_state
        seed = int(make_generator(random_state).integers(2**31))
        if random_state is not None:
            return seed
        if not (path := self._folder / "seed").exists():
            write_whole(path, str(seed).encode())
        return int(path.read_bytes())

    def run(self, tasks: list[FitTask], description: str) -> list[FitResult]:
        """Return the tasks' results, running only the tasks that have none in the store."""
        paths = [self._folder / key / "output.pkl" for key in _keys(tasks)]
        results = {path: result for path in paths if (result := _load(path))}
        # Equal tasks, as for two copies of one file, have one path, and are run once.
        waiting = {path: task for path, task in zip(paths, tasks, strict=True) if path not in results}
        with progress_bar(len(results) + len(waiting), description, self._verbose, done=len(results)) as bar:
            for path, result in self._run_despite_lost_workers(waiting):
                if not result.is_transient:
                    # Cloudpickle writes ordinary pickles, but can also save a pipeline that holds a lambda.
                    write_whole(path, cloudpickle.dumps(result))
                results[path] = result
                bar.update()
        return [results[path] for path in paths]

    def _run_despite_lost_workers(self, waiting: dict[Path, FitTask]) -> Iterator[tuple[Path, FitResult]]:
        """Yield each task's path and result. A dead worker takes joblib's whole batch with it, which is then resent."""
        worker_crashes: tuple[type[BaseException], ...] = (BrokenExecutor,)
        if distributed := sys.modules.get("distributed"):
            worker_crashes += (distributed.KilledWorker,)
        # A crash may be a fit's own fault. The further errors mean that the connection to the workers was lost.
        retryable: tuple[type[BaseException], ...] = (*worker_crashes, CancelledError, OSError)
        n_losses = 0
        while waiting:
            paths = list(waiting)[: 1 if n_losses >= _LOSSES_BEFORE_RUNNING_ALONE else None]
            tasks = [waiting[path] for path in paths]
            tables = [table for task in tasks for table in (task.study.X, task.study.y)]
            try:
                for index, result in run_tasks(tasks, self._n_jobs, tables):
                    del waiting[paths[index]]
                    n_losses = 0
                    yield paths[index], result
            except retryable as error:
                n_losses += 1
                if n_losses < _MOST_LOSSES:
                    time.sleep(n_losses / 2)
                elif isinstance(error, worker_crashes):
                    del waiting[paths[0]]
                    n_losses = 0
                    yield paths[0], FitResult(error=_KILLED, is_transient=True)
                else:
                    raise ConnectionError(f"The workers were lost {n_losses} times in a row: {error!r}.") from error


def _load(path: Path) -> FitResult | None:
    """Return a stored result, or None if there is none. One that cannot be read, as after a power cut, is redone."""
    try:
        return pickle.loads(path.read_bytes())
    except Exception:
        return None


def _keys(tasks: list[FitTask]) -> list[str]:
    """Return a hash for each task, of its model, its data, its rows and seed, and the version of this package."""
    version = import_module("bayessurv").__version__
    # Many tasks share a table or a model, and each such object is hashed once.
    tables = {id(table): table for task in tasks for table in (task.study.X, task.study.y)}
    models = {id(task.model): task.model for task in tasks}
    hashes = {key: _hash_table(table) for key, table in tables.items()}
    hashes |= {key: _hash_model(model) for key, model in models.items()}
    return [
        joblib.hash([
            version, hashes[id(task.model)], hashes[id(task.study.X)], hashes[id(task.study.y)], task.seed,
            task.study.groups, task.train, task.test, task.period,
        ])
        for task in tasks
    ]  # fmt: skip


def _hash_table(table: Any) -> str:
    """Return a hash of a table's values, names and types. A pickle of it would also depend on its layout in memory."""
    frame = as_dataframe(table)
    columns = [values for _, values in frame.items()]
    values = [_as_plain_array(column) for column in columns]
    types = [(str(column.dtype), [*map(repr, getattr(column.dtype, "categories", []))]) for column in columns]
    return joblib.hash([type(table).__name__, len(frame), [*map(repr, frame.columns)], types, values])


def _as_plain_array(column: pd.Series) -> np.ndarray:
    """Return a column's numbers as a new array, or for any other column a hash of each value."""
    values = column.to_numpy()
    return values.copy() if values.dtype.kind in "biuf" else pd.util.hash_array(np.array([*map(repr, values)], object))


def _hash_model(model: Any) -> str:
    try:
        return joblib.hash(model)
    except (pickle.PicklingError, AttributeError):
        # The model holds a lambda or a local function, which only cloudpickle can save.
        return joblib.hash(cloudpickle.dumps(model))
