from numpy import ndarray

def count_tied_events(
    risk: ndarray,
    step_cells: ndarray,
    step_rows: ndarray,
    step_pieces: ndarray,
    last_cell: ndarray,
    shapes: ndarray,
    c: float,
    sigma: float,
    seed: int,
) -> int: ...
