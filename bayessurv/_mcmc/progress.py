"""The progress bar."""

from typing import Any


class _NoBar:
    """Even a disabled tqdm bar starts a monitor thread and a multiprocessing lock."""

    def __enter__(self) -> "_NoBar":
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def update(self, n: int = 1) -> None:
        pass


def progress_bar(total: int, description: str, show: bool, counts: bool = True) -> Any:
    """A context manager with tqdm's `update`, for a terminal or a notebook. Without `counts` it shows only a share."""
    if not show:
        return _NoBar()
    from tqdm.auto import tqdm  # on import it may warn about a notebook's widgets

    return tqdm(total=total, desc=description, bar_format=None if counts else "{l_bar}{bar}| [{elapsed}<{remaining}]")
