from typing import Any

import numpy as np

AVAILABLE: tuple[str, ...]
IN_USE: str

def aligned(*shape: int) -> np.ndarray: ...
def padded(values: np.ndarray) -> np.ndarray: ...
def evaluate_all(level: str, x: np.ndarray) -> dict[str, Any]: ...
