"""Functions that conf.py hands to Sphinx-Gallery, which runs the examples and makes their pages."""

import builtins
from pathlib import Path


def define_file(gallery_conf: dict, script_name: str) -> None:
    """Let an example find its data through `__file__`, which Sphinx-Gallery does not define."""
    builtins.__file__ = str(Path(__file__).parents[1] / "examples" / script_name)


def position_on_page(script: str) -> int:
    """Return where analyses.rst first names an example, so that the thumbnails come in the order written there."""
    return Path(__file__).with_name("analyses.rst").read_text(encoding="utf-8").index(Path(script).name)
