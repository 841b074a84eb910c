"""Applying a formula quickly, where each column inside a function takes only values that it has in training."""

import numpy as np

from .._input.formula.encoding import Encoding
from .._input.variables import Values


class LookupEncoder:
    """Makes covariates as the `encoding` does, but looks up each part of the formula that uses a single column.

    A part is something like ``np.log(bili)``. `values` has the training table, with no value missing.
    """

    def __init__(self, encoding: Encoding, values: Values) -> None:
        self._encoding, self._values = encoding, values
        # For a part's index: the sorted distinct values of its column, and the part at each.
        self._tables: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        for index, part in enumerate(encoding.parts):
            if part.code and len(part.variables) == 1:
                distinct, rows = np.unique(values.numbers[:, part.variables[0]], return_index=True)
                self._tables[index] = distinct, part.evaluate(values._replace(numbers=values.numbers[rows]))[0]

    def __call__(self, numbers: np.ndarray, terms: list[int]) -> np.ndarray:
        """Return the covariates of the terms with these indices, from rows of the variables and any further columns."""
        looked_up = {}
        for index in {index for term in terms for index in self._encoding.terms[term].parts} & self._tables.keys():
            distinct, table = self._tables[index]
            looked_up[index] = table[np.searchsorted(distinct, numbers[:, self._encoding.parts[index].variables[0]])]
        return self._encoding.encode(self._values._replace(numbers=numbers), terms, looked_up)
