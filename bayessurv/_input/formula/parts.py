"""Evaluating one part of a formula, such as ``sex``, ``np.log(bili)`` or ``bs(age, df=4)``.

A part is either a factor, which has levels, or one or more columns of numbers. A *variable* is a column of X, and
`Values` holds the variables of one table.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues
from formulaic.transforms import C
from formulaic.utils.stateful_transforms import stateful_eval

from ..._warnings import warn
from ..labels import listed
from ..variables import Values, as_levels, check_number_of_levels, level_codes, levels_of
from .functions import FUNCTIONS, DeclaredFactor


@dataclass(frozen=True)
class Part:
    """A part of a formula, with what it learned from the training rows."""

    name: str
    # The indices of the variables that the part uses.
    variables: list[int]
    # Python code in which `_x0` stands for the first of those variables, and so on. None means the variable itself.
    code: str | None = None
    # What the functions in the code learned, such as a spline's knots or the mean that `center` subtracts.
    state: dict = field(default_factory=dict)
    # A factor's levels, and the share of the training subjects at each. Both are None for numbers.
    levels: list | None = None
    shares: Any = None
    # The number of columns of numbers.
    width: int = 1

    def learned(self, values: Values, weights: np.ndarray) -> tuple["Part", Any]:
        """Return the part fitted to the training rows, and an example of its value for formulaic to code and name.

        The rows in which any of the part's variables is missing are left out. The code's functions fill in `state`,
        which the result shares with `self`.
        """
        known = ~np.isnan(values.numbers[:, self.variables]).any(axis=1)
        if not known.any():
            raise ValueError(f"No row has all the columns of the formula's term {self.name!r}. Leave the term out.")
        numbers = values.numbers[np.ix_(known, self.variables)]
        result = self._run(numbers, values)
        if (factor := _as_factor(result)) is None:
            part = replace(self, width=self._as_numbers(result, len(numbers)).shape[1])
            example = _first_row(result)
        else:
            levels = self._levels(factor)
            check_number_of_levels(self.name, len(levels), len(numbers))
            codes = level_codes(factor.values, levels, repr(self.name))[0]
            is_defined = ~np.isnan(codes)
            totals = np.bincount(codes[is_defined].astype(np.intp), weights[known][is_defined])
            part = replace(self, levels=levels, shares=totals / totals.sum())
            example = C(levels[:1], factor.contrasts, levels=levels, spans_intercept=factor.spans_intercept)
        if self.code:
            complete = values._replace(numbers=values.numbers[known])
            together = part.evaluate(complete)[0]
            part._refuse_dependence_on_other_rows(complete, together)
            if np.ptp(numbers, axis=0).any() and (together == together[0]).all() and np.isfinite(together).all():
                warn(
                    f"The formula's term {self.name!r} is the same in every row, and so gets no effect. Check the "
                    "labels and numbers in it against the column's values."
                )
        return part, example

    def evaluate(self, values: Values) -> tuple[np.ndarray, list]:
        """Return the part in each row, and a list of any levels that the training rows lacked.

        The first result is an array (rows, `width`) of numbers or, for a factor, of indices into `levels` followed by
        the new levels. It is NaN where one of the variables is missing, or where the part is undefined.
        """
        numbers = values.numbers[:, self.variables]
        if self.code is None:
            return numbers, values.variables[self.variables[0]].levels[len(self.levels or []) :]
        known = ~np.isnan(numbers).any(axis=1)
        out = np.full((len(numbers), self.width), np.nan)
        unseen: list = []
        if known.any():
            result = self._run(numbers[known], values)
            if self.levels is None:
                out[known] = self._as_numbers(result, int(known.sum()))
            else:
                column = pd.Series(result.values if isinstance(result, DeclaredFactor) else result)
                out[known, 0], unseen = level_codes(column, self.levels, repr(self.name))
        return out, unseen

    def _run(self, numbers: np.ndarray, values: Values) -> Any:
        """Run the part's code on `numbers`, which has a column for each of its variables and no NaN."""
        columns = {
            f"_x{place}": values.variables[index].series(numbers[:, place])
            for place, index in enumerate(self.variables)
        }
        if self.code is None:
            return columns["_x0"]
        try:
            # A value such as the log of zero needs no warning from NumPy, because the caller refuses it by its row.
            with np.errstate(all="ignore"):
                return stateful_eval(self.code, FUNCTIONS | columns, None, self.state, None)
        except Exception as error:
            # The code is the user's, so it may raise anything.
            raise ValueError(
                f"The formula's term {self.name!r} cannot be computed. ({type(error).__name__}: {error})"
            ) from error

    def _as_numbers(self, result: Any, n_rows: int) -> np.ndarray:
        """Return what the code gave as an array (rows, columns) of floats. A spline gives a dict of columns."""
        columns = np.transpose(list(result.values())) if isinstance(result, dict) else np.asarray(result)
        if columns.dtype.kind not in "biuf" or columns.ndim not in (1, 2) or len(columns) != n_rows:
            raise ValueError(f"The formula's term {self.name!r} must give a real number or a label for each row.")
        return columns.astype(float).reshape(n_rows, -1)

    def _levels(self, factor: DeclaredFactor) -> list:
        """Return the levels that the training rows have, in the order that the formula lists, if it lists any."""
        seen = levels_of(factor.values, repr(self.name))
        if not seen:
            raise ValueError(f"The formula's term {self.name!r} is undefined in every row. Check its arguments.")
        if factor.levels is None:
            return seen
        wanted = as_levels(np.asarray(factor.levels, object).tolist())
        if unlisted := [level for level in seen if level not in wanted]:
            raise ValueError(f"The formula's term {self.name!r} leaves {listed(unlisted)} out of its levels. Add them.")
        return [level for level in wanted if level in seen]

    def _refuse_dependence_on_other_rows(self, values: Values, together: np.ndarray) -> None:
        """Raise a ValueError if a row's value depends on the other rows, as it does in ``age - age.mean()``.

        Such a part would mean something else in a new table. `together` has the part's value in all the rows, and a few
        rows are evaluated apart from the rest to compare.
        """
        first_variable = values.numbers[:, self.variables[0]]
        for rows in ([first_variable.argmin()], [first_variable.argmax()], slice(None, None, -2)):
            try:
                apart = self.evaluate(values._replace(numbers=values.numbers[rows]))[0]
            except ValueError:
                apart = np.full_like(together[rows], np.inf)
            size = np.abs(together, where=np.isfinite(together), out=np.zeros_like(together)).max()
            if not np.allclose(apart, together[rows], rtol=0, atol=1e-9 * size, equal_nan=True):
                raise ValueError(
                    f"The formula's term {self.name!r} depends on the other rows of the table, so it would change its "
                    "meaning in a prediction. Use center(), scale(), bs() or cr(), which remember the training rows, "
                    "or write out the numbers, as in I(age - 60) or pd.cut(age, [0, 50, 70, np.inf])."
                )


def _as_factor(result: Any) -> DeclaredFactor | None:
    """Return what a part's code gave as a factor whose values are a Series, or None if it gave numbers."""
    if isinstance(result, DeclaredFactor):
        return result._replace(values=pd.Series(result.values))
    dtype = getattr(result, "dtype", None)
    if dtype is not None and dtype.kind in "OUS" and np.ndim(result) == 1:
        return DeclaredFactor(pd.Series(result))
    return None


def _first_row(result: Any) -> Any:
    """Return the first row of a part's numbers, with any of formulaic's information on how to name their columns."""
    first: Any = {key: column[:1] for key, column in result.items()} if isinstance(result, dict) else result[:1]
    return FactorValues(first, metadata=result.__formulaic_metadata__) if isinstance(result, FactorValues) else first
