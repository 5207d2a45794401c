"""The readable output of each command."""

import textwrap

from ssr_desktop.core.notices import texts
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Headline, Table

Part = str | Table | tuple[Headline, ...]


def screen_text(*screens: Screen) -> str:
    """Format the screens as text, without their figures. A part that several screens share appears once."""
    parts: list[Part] = []
    for s in screens:
        parts += [s.verdict, s.reason, s.headlines, *s.tables, *texts(s.warnings), s.method]
    return "\n\n".join(dict.fromkeys(_format_part(part) for part in parts if part))


def _format_part(part: Part) -> str:
    if isinstance(part, str):
        return textwrap.fill(part, 100)
    if isinstance(part, Table):
        return _format_table(part)
    return "\n".join(f"{h.label}: {h.value}" + (f" ({h.detail})" if h.detail else "") for h in part)


def _format_table(table: Table) -> str:
    used = table.used_columns
    cells = [[str(row[i]).replace("\n", " ") for i in used] for row in (table.columns, *table.rows)]
    widths = [max(len(row[i]) for row in cells) for i in range(len(used))]
    cells.insert(1, ["-" * width for width in widths])
    aligns = [str.rjust if table.is_numeric(i) else str.ljust for i in used]
    lines = [
        "  ".join(a(t, w) for a, t, w in zip(aligns, row, widths, strict=True)).rstrip() for row in cells
    ]
    return "\n".join(line for line in (table.title, *lines, textwrap.fill(table.note, 100)) if line)
