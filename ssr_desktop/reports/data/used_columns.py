"""The range or the levels of each column that an analysis uses, as a table and as JSON."""

from collections.abc import Sequence

from ssr_desktop.datasets.patients.used_columns import ColumnSummary
from ssr_desktop.reports.parts.formats import size
from ssr_desktop.reports.parts.json_values import Json
from ssr_desktop.reports.parts.table import Cell, Table, cell

_LINE_LENGTH, _LONGEST_LEVEL = 56, 40


def columns_table(summaries: Sequence[ColumnSummary]) -> Table:
    """Return a line for each column, and further lines where its levels need them."""
    rows = list[tuple[Cell, ...]]()
    for summary in summaries:
        first, *further = _range_or_levels(summary)
        counts = cell(summary.count, size), cell(summary.missing, size)
        rows.append((summary.name, summary.role.capitalize(), *counts, first))
        rows += [("", "", "", "", line) for line in further]
    columns = "Column", "Used as", "Values", "Missing", "Range or levels"
    note = "The values are those of this stage's patients in the file. Ranges cover the analysed patients."
    return Table("Columns used, with the arms pooled", columns, tuple(rows), note)


def columns_json(summaries: Sequence[ColumnSummary]) -> list[Json]:
    """Return an object for each column. A categorical column has null for its range."""
    return [
        {
            "column": summary.name,
            "role": summary.role,
            "n": summary.count,
            "missing": summary.missing,
            "min": summary.low,
            "median": summary.median,
            "max": summary.high,
            "levels": [{"level": level, "n": count} for level, count in summary.levels],
            "further_levels": summary.further_levels,
        }
        for summary in summaries
    ]


def _range_or_levels(summary: ColumnSummary) -> list[str]:
    if summary.low is not None:
        return [f"{summary.low:.7g} to {summary.high:.7g}, median {summary.median:.7g}"]
    parts = [f"{level[:_LONGEST_LEVEL]} ({count:,})" for level, count in summary.levels]
    if summary.further_levels:
        parts.append(f"and {summary.further_levels:,} more")
    lines = parts[:1] or ["None"]
    for part in parts[1:]:
        if len(lines[-1]) + len(part) < _LINE_LENGTH:
            lines[-1] += f", {part}"
        else:
            lines[-1] += ","
            lines.append(part)
    return lines
