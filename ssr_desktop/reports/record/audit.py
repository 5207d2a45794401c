"""The audit trail as a table."""

from collections.abc import Sequence

from ssr_desktop.reports.parts.formats import size
from ssr_desktop.reports.parts.table import Cell, Table, cell
from ssr_desktop.study.record.canonical import Json
from ssr_desktop.study.record.events import RESULTS, Kind, action_in_words
from ssr_desktop.study.record.study import SEALED, Study
from ssr_desktop.study.record.trail import clock_remark, details, time_of

_COLUMNS = (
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
_OPEN_ACTIONS = tuple(action_in_words(kind) for kind in Kind if kind not in (*RESULTS, Kind.DATA_READ))


def trail_entries(study: Study) -> list[Json]:
    """With their sealed details, during a closed session."""
    secret = study.contents.get("details", {})
    return [
        entry | {"details": (entry["details"] or {}) | secret.get(str(entry["number"]), {}) or None}
        for entry in study.trail
    ]


def trail_table(study: Study | None) -> Table:
    """Sealed details show in a closed session only. Without a study it has no rows."""
    rows: list[tuple[Cell, ...]] = []
    for entry in trail_entries(study) if study else ():
        about = entry["details"] or details(new=SEALED)
        files = "; ".join(f"{name}: {digest}" for name, digest in about["files"].items())
        said = (
            time_of(entry),
            entry["account"],
            entry["action"],
            about["old"],
            about["new"],
            about["why"],
            files,
        )
        rows.append((cell(entry["number"], size), *said, entry["software"], entry["hash"]))
    return Table("Audit trail", _COLUMNS, tuple(rows), clock_remark(study.trail) if study else "")


def amendments(study: Study) -> list[Table]:
    """One table, or none. A sealed reason shows only if the study is open."""
    rows = tuple(
        (
            event.time[:10] + (", after unblinding" if event.payload["after_unblinding"] else ""),
            *(entry["details"][key] for key in ("old", "new", "why")),
        )
        for event, entry in zip(study.events, trail_entries(study), strict=True)
        if event.kind is Kind.DESIGN_AMENDED
    )
    return [Table("Amendments", ("Date", "From", "To", "Reason"), rows)] if rows else []


def shows_sealed_details(exported: Sequence[Sequence[str]]) -> bool:
    """Whether these rows, header first, are of a trail that was exported during a closed session."""
    action, new = _COLUMNS.index("Action"), _COLUMNS.index("New")
    return tuple(exported[0]) == _COLUMNS and any(
        not row[action].startswith(_OPEN_ACTIONS) and row[new] != SEALED for row in exported[1:]
    )
