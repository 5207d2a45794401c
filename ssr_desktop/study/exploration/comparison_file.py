"""Saves and loads a comparison: its named plans, and the terms on which they are compared."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ssr_desktop.core.errors import InputError, refuse
from ssr_desktop.study.inputs.fields import Text, Values
from ssr_desktop.study.inputs.json_files import COMPARISON_MARK, is_study, read_json, write_json
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.inputs.typed_numbers import quoted
from ssr_desktop.study.plan.file import plan_document, read_plan

from .comparison import TERMS, NamedPlan, unique_name

FORMAT_VERSION = 1
_KEYS = ("format", "format_version", "terms", "designs")
_NAME = Text("name", "Name", "", longest=250)


@dataclass(frozen=True)
class SavedComparison:
    """The inputs of a comparison. Its results are computed again when it is opened."""

    entries: tuple[NamedPlan, ...]
    terms: Values  # as a form holds them


def is_comparison(path: Path) -> bool:
    """Return whether the file is a saved comparison. An unreadable file is not."""
    with suppress(InputError):
        document = read_json(path)
        return isinstance(document, dict) and document.get("format") == COMPARISON_MARK
    return False


def save_comparison(entries: Sequence[NamedPlan], terms: FormValues, path: Path) -> None:
    """Save a comparison. Refuse to overwrite any file other than a comparison."""
    if path.exists() and not is_comparison(path):
        kind = "a study" if is_study(path) else "not a comparison"
        raise refuse("", f"This file is {kind}, and a comparison never replaces it. Choose another name.")
    document = {
        "format": COMPARISON_MARK,
        "format_version": FORMAT_VERSION,
        "terms": TERMS.document(terms.checked().entries),
        "designs": [
            {"name": entry.name, "plan": plan_document(entry.plan.checked().values)} for entry in entries
        ],
    }
    write_json(document, path)


def load_comparison(path: Path) -> SavedComparison:
    """Read a saved comparison. An error message names the design that it is about."""
    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != COMPARISON_MARK:
        raise refuse("", "This file is not a saved comparison.")
    if (version := document.get("format_version")) != FORMAT_VERSION or version is True:
        raise refuse(
            "format_version",
            f"This release reads version {FORMAT_VERSION}, not {quoted(version)}. "
            "If a newer release wrote the comparison, open it with that one.",
        )
    if unknown := [key for key in document if key not in _KEYS]:
        raise refuse(quoted(unknown[0])[1:-1], f"Unknown key. Known here: {', '.join(_KEYS)}.")
    designs, entries = document.get("designs"), list[NamedPlan]()
    if not isinstance(designs, list) or not designs:
        raise refuse("designs", "Must be a list of one design or more.")
    for number, design in enumerate(designs, 1):
        name, plan = _read_design(number, design)
        entries.append(NamedPlan(unique_name(name, [entry.name for entry in entries]), plan))
    return SavedComparison(tuple(entries), _read_terms(document.get("terms", {})))


def _read_design(number: int, design: object) -> tuple[str, FormValues]:
    if not isinstance(design, Mapping) or design.keys() != {"name", "plan"}:
        raise refuse("designs", f"Design {number} must hold a name and a plan, and nothing else.")
    try:
        return _NAME.parse(design["name"]).strip() or f"Design {number}", read_plan(design["plan"])
    except (InputError, ValueError) as error:
        raise refuse("designs", f"Design {number}: {error}") from None


def _read_terms(document: object) -> Values:
    try:
        return TERMS.read_document(document).entries
    except InputError as error:
        raise refuse("terms", str(error)) from None
