"""Redraw the figures of the README, the tutorial and the guide, by running the code that those pages show."""

import contextlib
import doctest
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).resolve().parents[1]
# Each page has one figure in doc/figures, under this name.
FIGURES = {
    "README.md": "readme.png",
    "doc/start.rst": "tutorial.png",
    "doc/guide/effects.rst": "effects.png",
    "doc/guide/flexible.rst": "partial_effect.png",
    "doc/guide/formulas.rst": "forest.png",
    "doc/guide/forecasts.rst": "forecasts.png",
}


def code_of(page: Path) -> str:
    """Return the first block of Python in a Markdown page, or all the code after ``>>>`` in a page of the manual."""
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".md":
        return re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0]
    return "".join(example.source for example in doctest.DocTestParser().get_examples(text))


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for page, figure in FIGURES.items():
        # The pages save files too, which must not land in the project.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            exec(code_of(ROOT / page), {})
        plt.savefig(ROOT / "doc" / "figures" / figure, dpi=120)
        plt.close("all")
