"""The audit trail as a table."""

from ..study.record.canonical import Json
from ..study.record.study import Study
from .formats import size
from .table import Cell, Table, cell

_SEALED: Json = {"old": "", "new": "(sealed)", "why": "", "files": {}}


def trail_entries(study: Study) -> list[Json]:
    """With their sealed details, during a closed session."""
    secret = study.contents.get("details", {})
    return [
        entry | {"details": entry["details"] or secret.get(str(entry["number"]))} for entry in study.trail
    ]


def trail_table(study: Study | None) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for entry in trail_entries(study) if study else ():
        about = entry["details"] or _SEALED
        files = "; ".join(f"{name}: {digest}" for name, digest in about["files"].items())
        when = entry["time"].replace("T", " ").removesuffix("Z")
        said = (when, entry["account"], entry["action"], about["old"], about["new"], about["why"], files)
        rows.append((cell(entry["number"], size), *said, entry["software"], entry["hash"]))
    columns = (
        "No.",
        "Time (UTC)",
        "Account",
        "Action",
        "Old",
        "New",
        "Reason",
        "Data files (SHA-256)",
        "Release",
        "Hash",
    )
    return Table("Audit trail", columns, tuple(rows))
