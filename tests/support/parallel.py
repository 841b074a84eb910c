"""Running many small studies on all cores."""

import warnings
from collections.abc import Callable, Iterable

from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning
from tqdm.auto import tqdm


def run_all(function: Callable, jobs: Iterable[tuple], description: str, n_jobs: int = -1) -> list:
    """The function's result for each tuple of arguments. Warnings are counted rather than printed one by one."""
    jobs = list(jobs)
    outputs = Parallel(n_jobs, return_as="generator")(delayed(_noting_warnings)(function, job) for job in jobs)
    results, kinds = zip(*tqdm(outputs, total=len(jobs), desc=description), strict=True)
    unconverged = sum(ConvergenceWarning in caught for caught in kinds)
    other = sum(bool(caught - {ConvergenceWarning}) for caught in kinds)
    print(f"{description}: of {len(jobs)} jobs, {unconverged} warned of convergence and {other} of something else")
    return list(results)


def _noting_warnings(function: Callable, arguments: tuple) -> tuple[object, set[type]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments)
    return result, {warning.category for warning in caught}
