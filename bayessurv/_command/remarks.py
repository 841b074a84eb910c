"""What the screen and the report should say about a file."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    """Sentences about one file: `notes` on how it was read, and `warnings` of what may be wrong with it."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
