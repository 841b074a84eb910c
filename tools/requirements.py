"""Print the requirements in pyproject.toml, with those of the extras and groups named, one a line.

The Makefile installs them apart from the package, so that a changed kernel recompiles alone.
With --oldest, each lower bound becomes a pin.
"""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
optional = settings["project"]["optional-dependencies"] | settings["dependency-groups"]
requirements = settings["build-system"]["requires"] + settings["project"]["dependencies"]
requirements += [line for name in sys.argv[1:] if name != "--oldest" for line in optional[name]]
print("\n".join(line.replace(">=", "==") if "--oldest" in sys.argv else line for line in requirements))
