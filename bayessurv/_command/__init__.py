"""The command ``bayessurv select``, which goes from files to a report.

`arguments.py` has the flags. `files.py` reads a file, `layout.py` finds the table in it, and `cells.py` finds the
numbers in its cells. `outcome.py`, `covariates.py` and `identifiers.py` make y and X of it, and `datasets.py` joins
these steps. `run.py` hands the data sets to the code behind `model_selection.select`, and prints the results.
"""

from .run import main

__all__ = ["main"]
