"""The saved format, and readers of older ones. doc/contributing.rst says how to change it."""

import sys
from types import ModuleType

from . import format_1, format_2


def serve_old_names(simulate: ModuleType) -> None:
    """Let pickle find what files of formats 1 and 2 name. A truth's function has one name in each."""
    sys.meta_path.append(format_1.OldModules())
    vars(simulate)["_true_survival"] = simulate.from_prior._survival = format_2.TrueSurvival(simulate.from_prior)
