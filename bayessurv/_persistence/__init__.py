"""The format in which models and curves are pickled, and the readers of older formats.

The formats are numbered: release 0.1 wrote format 1, and release 0.2 wrote format 2. doc/contributing.rst says how to
change the format.
"""

import sys
from types import ModuleType

from . import format_1, format_2


def serve_old_names(simulate: ModuleType) -> None:
    """Let pickle find the modules and functions that files of formats 1 and 2 name, but that no longer exist.

    `simulate` is the module `bayessurv.simulate`. Its function `from_prior` returns, beside simulated data, the true
    survival function, which users may have saved. Format 1 refers to the code behind that function as
    `simulate._true_survival`, and format 2 as `simulate.from_prior._survival`.
    """
    sys.meta_path.append(format_1.OldModules())
    vars(simulate)["_true_survival"] = simulate.from_prior._survival = format_2.TrueSurvival(simulate.from_prior)
