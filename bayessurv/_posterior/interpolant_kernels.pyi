from collections.abc import Iterable

from numpy import ndarray

from .baseline import Interpolant

def first_passages(
    risk: ndarray,
    z: ndarray,
    spent: ndarray | None,
    given: ndarray,
    interpolants: Iterable[Interpolant],
    threshold: float,
) -> ndarray: ...
def areas_under_survival(
    risk: ndarray, z: ndarray, spent: ndarray | None, given: ndarray, interpolants: Iterable[Interpolant]
) -> ndarray: ...
