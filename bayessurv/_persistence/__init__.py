"""The saved format, and readers of older ones. doc/contributing.rst says how to change it."""

import sys

from ..results import Curve
from . import format_1, states

sys.meta_path.append(format_1.OldModules())
Curve._to_saved, Curve._from_saved = states.save_curve, states.load_curve
