"""The worked examples that ship with the program."""

import json
from dataclasses import dataclass
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
# An installed copy holds the resources; a checkout has them beside the package.
RESOURCES = _PACKAGE / "resources" if (_PACKAGE / "resources").is_dir() else _PACKAGE.parent / "resources"
MANUAL = RESOURCES / "manual" if (RESOURCES / "manual").is_dir() else _PACKAGE.parent / "docs"


@dataclass(frozen=True)
class Example:
    """A worked example. Several plans make a comparison, and `data` are the first plan's stages in order."""

    title: str
    description: str
    plans: tuple[Path, ...]
    data: tuple[Path, ...]


def examples() -> tuple[Example, ...]:
    """Return the worked examples in the order of their index file."""
    folder = RESOURCES / "examples"
    return tuple(
        Example(
            entry["title"],
            entry["description"],
            tuple(folder / name for name in entry["plans"]),
            tuple(folder / name for name in entry.get("data", ())),
        )
        for entry in json.loads((folder / "index.json").read_text(encoding="utf-8"))
    )
