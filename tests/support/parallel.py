"""Running many small studies on all cores."""

import warnings
from collections.abc import Callable, Iterable

from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning
from tqdm.auto import tqdm


def run_all(function: Callable, jobs: Iterable[tuple], description: str, n_jobs: int = -1) -> list:
    """Call the function with each tuple of arguments in `jobs`, in parallel, and return the results in order.

    `description` labels the progress bar. Warnings are counted, and not printed one by one.
    """
    jobs = list(jobs)
    outputs = Parallel(n_jobs, return_as="generator")(delayed(_call_recording_warnings)(function, job) for job in jobs)
    results, kinds = zip(*tqdm(outputs, total=len(jobs), desc=description), strict=True)
    unconverged = sum(ConvergenceWarning in caught for caught in kinds)
    other = sum(bool(caught - {ConvergenceWarning}) for caught in kinds)
    print(f"{description}: of {len(jobs)} jobs, {unconverged} warned of convergence and {other} of something else")
    return list(results)


def _call_recording_warnings(function: Callable, arguments: tuple) -> tuple[object, set[type]]:
    """Return the function's result, and the classes of the warnings that it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments)
    return result, {warning.category for warning in caught}
