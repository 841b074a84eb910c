"""Print the requirements in pyproject.toml, one to a line.

Usage: python tools/requirements.py [--oldest] [EXTRA_OR_GROUP ...]

The output has the requirements for building and running, and those of each extra or dependency group that is named.
With --oldest, each lower bound becomes an exact version. The Makefile installs the requirements separately from the
package, so that a change to one Cython module recompiles only that module.
"""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
optional = settings["project"]["optional-dependencies"] | settings["dependency-groups"]
requirements = settings["build-system"]["requires"] + settings["project"]["dependencies"]
requirements += [line for name in sys.argv[1:] if name != "--oldest" for line in optional[name]]
print("\n".join(line.replace(">=", "==") if "--oldest" in sys.argv else line for line in requirements))
