"""What Sphinx-Gallery runs before each example."""

import builtins
from pathlib import Path


def define_file(gallery_conf: dict, script_name: str) -> None:
    """Let an example find its data through `__file__`, which Sphinx-Gallery does not define."""
    builtins.__file__ = str(Path(__file__).parents[1] / "examples" / script_name)
