"""The progress bar of long computations."""

from typing import Any


class _NoBar:
    """A bar that does nothing. Even a disabled tqdm bar would start a monitor thread and a multiprocessing lock."""

    def __enter__(self) -> "_NoBar":
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def update(self, n: int = 1) -> None:
        pass


def progress_bar(total: int, description: str, show: bool, counts: bool = True, done: int = 0) -> Any:
    """Return a context manager with tqdm's `update` method, which draws a bar in a terminal or a notebook if `show`.

    If `counts` is false, the bar shows the percentage done but not the number of steps. `done` counts the steps that
    were finished before the bar was made.
    """
    if not show:
        return _NoBar()
    # The import waits until a bar is wanted, since it may warn about a notebook's widgets.
    from tqdm.auto import tqdm

    bar_format = None if counts else "{l_bar}{bar}| [{elapsed}<{remaining}]"
    return tqdm(total=total, initial=done, desc=description, bar_format=bar_format)
