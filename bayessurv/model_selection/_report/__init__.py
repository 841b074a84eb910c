"""The page `report.html`, in which a colleague can read what `select` found.

`verdicts.py` words the conclusions, `tables.py` and `figures.py` make the rest, and `page.html` lays it all out. Jinja
escapes every value that the page shows, so a name from a user's file stays text.
"""

from collections.abc import Callable
from importlib import import_module, resources
from typing import Any

from ..._warnings import Recorded, recorded_warnings
from .._fits import describe_error
from .._selection import Selection
from . import figures, tables, verdicts


def render_report(selections: list[Selection], file_names: list[str]) -> str:
    """Return the page. `file_names` has the name under which each selection's model is saved."""
    # Jinja is imported only now, so that it does not slow down the import of the package.
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(resources.files(__name__).joinpath("page.html").read_text(encoding="utf-8"))
    sections = [_section(*pair) for pair in zip(selections, file_names, strict=True)]
    return page.render(sections=sections, version=import_module("bayessurv").__version__)


def _section(selection: Selection, file_name: str) -> dict[str, Any]:
    """Return everything that the page shows about one data set. A part that does not apply is None."""
    was_tried, has_model = not selection.setup_error, not selection.failure
    parts: dict[str, tuple[bool, Callable[[Selection], Any]]] = {
        "counts": (was_tried, tables.counts),
        "columns": (was_tried, tables.columns),
        "ranking": (was_tried, tables.ranking),
        "verdicts": (has_model, verdicts.against_references),
        "reason": (has_model, verdicts.reason_for_choice),
        "ratios": (has_model, tables.ratios),
        "curve": (has_model, figures.curve),
        "calibrations": (has_model, figures.calibrations),
    }
    section = {name: _make_part(name, make, selection) if applies else None for name, (applies, make) in parts.items()}
    return section | {
        "name": selection.dataset.name,
        "notes": selection.dataset.notes,
        "failure": selection.failure,
        "chosen": selection.chosen,
        "file_name": file_name,
        "problems": tables.problems(selection),
    }


def _make_part(name: str, make: Callable[[Selection], Any], selection: Selection) -> Any:
    """Return one part of a section, or None if it cannot be made. Any error or new warning joins the selection's."""
    part = None
    with recorded_warnings() as caught:
        try:
            part = make(selection)
        except Exception as error:
            # A night's fits must not be left without a report because one figure failed.
            caught.append(Recorded(f"It could not be made: {describe_error(error)}", UserWarning))
    known = {warning.message for _, warning in selection.problems()}
    for message, category in dict.fromkeys(caught):
        if message not in known:
            selection.warnings.append(Recorded(f"In the report's {name}: {message}", category))
    return part
