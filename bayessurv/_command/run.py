"""Running the command, and printing what it found."""

import io
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import joblib

from ..model_selection._batch import REPORT, RESULTS, run_batch, urgent_problems
from ..model_selection._candidates import default_candidates
from ..model_selection._fits import message_for_user
from ..model_selection._report.verdicts import against_references
from ..model_selection._selection import DataSet, Selection
from ..model_selection._study import Study
from .arguments import Options, parse_arguments
from .datasets import read_datasets
from .folds import FoldsForStrata

_FOLDS, _QUICK_FOLDS = 5, 3
_SEED = 0
_SHORT_CHAINS = {"n_draws": 400, "n_warmup": 250}
# How long to wait for a Dask scheduler to answer, and then for it to have a worker.
_SECONDS_FOR_SCHEDULER, _SECONDS_FOR_WORKERS = 20, 300
# The shells' usual exit status after Ctrl-C.
_INTERRUPTED = 130
_GO_ON = "The finished fits are kept, and the same command goes on from them."


def main(arguments: list[str] | None = None) -> int:
    """Run the command with these arguments, or else with those of the process, and return its exit status."""
    options = parse_arguments(arguments)
    # A terminal may lack some letters of a file's name, and that must not end the run.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        selections = _select(options)
    except KeyboardInterrupt:
        print(f"\nStopped. {_GO_ON}", file=sys.stderr)
        return _INTERRUPTED
    except Exception as error:
        print(f"bayessurv: {message_for_user(error)}", file=sys.stderr)
        return 1
    for selection in selections:
        _print_result(selection)
    print(f"The report is {options.out / REPORT}")
    return int(any(selection.failure for selection in selections))


def _select(options: Options) -> list[Selection]:
    if (options.out / RESULTS).resolve() in (path.resolve() for path in options.files):
        raise ValueError(f"The results would overwrite the file {options.out / RESULTS}. Choose another --out.")
    datasets = read_datasets(options)
    # These are shown before the fits start, so that a mistake does not cost a night.
    for dataset in datasets:
        for line in [f"Error: {dataset.error}"] if dataset.error else [*dataset.notes, *dataset.warnings]:
            print(f"{dataset.name}: {line}", file=sys.stderr)
    folds = FoldsForStrata(_QUICK_FOLDS if options.quick else _FOLDS, options.strata, _SEED)
    planner = partial(_study_and_candidates, options)
    with _workers(options.scheduler):
        try:
            return run_batch(datasets, planner, options.out, folds, options.n_jobs, _SEED, verbose=True)
        except ConnectionError as error:
            raise ValueError(f"{error} {_GO_ON}") from error
        except OSError as error:
            raise ValueError(
                f"The results cannot be written to {options.out}: {error}. If a program has one of the files open, "
                "close it. Otherwise choose another --out."
            ) from error


def _study_and_candidates(options: Options, dataset: DataSet) -> tuple[Study, Mapping[str, Any]]:
    """Return a file's data as a `Study`, with the candidates that the flags ask for."""
    X, labels = dataset.X, options.labels
    # A dot stands for all columns. Unlike a model without a formula, the saved model then takes the file's whole table
    # and ignores the columns that were left out. A formula cannot have a column named "1".
    can_use_dot = X.shape[1] > len(labels) and "1" not in X
    formula = options.formula or ("." if can_use_dot else None)
    study = Study.read(X, dataset.y, {}, dataset.subjects)
    chains = _SHORT_CHAINS if options.quick else {}
    return study, default_candidates(study, tuned=not options.quick, formula=formula, **labels, **chains)


@contextmanager
def _workers(scheduler: str | None) -> Iterator[None]:
    """Make joblib use the Dask cluster at this address, if there is one."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError("--scheduler needs Dask. Install it with `pip install 'dask[distributed]'`.") from error
    try:
        client = Client(scheduler, timeout=_SECONDS_FOR_SCHEDULER)
    except (OSError, ValueError) as error:
        raise ValueError(f"No Dask scheduler answers at {scheduler}: {error}. Check --scheduler.") from error
    with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=_SECONDS_FOR_WORKERS):
        try:
            yield
        except Exception as error:
            if client.status == "running":
                raise
            # Joblib fails in various ways once the client has given up on its scheduler.
            raise ValueError(f"The connection to the Dask scheduler at {scheduler} was lost. {_GO_ON}") from error


def _print_result(selection: Selection) -> None:
    name = selection.dataset.name
    # What concerns the file itself was printed when it was read.
    if not selection.dataset.error:
        for message, _ in urgent_problems(selection):
            print(message, file=sys.stderr)
    if selection.failure:
        print(f"{name}: no model.")
        return
    conclusions = " ".join(verdict.headline for verdict in against_references(selection))
    n_problems = len({warning.message for _, warning in selection.problems()})
    warnings = f" Warnings in the report: {n_problems}." if n_problems else ""
    print(f"{name}: chose {selection.chosen}. {conclusions}{warnings}")
