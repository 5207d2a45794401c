"""The readable output of each command."""

import textwrap
from collections.abc import Sequence

from ..core.final import Final
from ..reports import design_tables, final_text, interim_text, notes
from ..reports.table import Headline, Table
from ..study.plan import endpoint
from ..study.use_cases import InterimResult, SolvedPlan

Part = str | Table | tuple[Headline, ...]


def design_text(solved: SolvedPlan, effects: Sequence[float], z1: Sequence[float]) -> str:
    return rendered(
        solved.plan[endpoint.NAME],
        design_tables.key_figures(solved),
        design_tables.bounds_table(solved),
        design_tables.effects_table(solved, effects),
        design_tables.rule_table(solved, z1),
        *notes.design_warnings(solved),
        notes.approximation(solved.setting.endpoint),
    )


def interim_report(result: InterimResult) -> str:
    return rendered(
        interim_text.decision_sentence(result.interim),
        interim_text.decision_reason(result.interim),
        interim_text.interim_headlines(result),
        interim_text.prospects_table(result),
        *interim_text.interim_warnings(result),
        interim_text.interim_method(result.interim),
    )


def final_report(solved: SolvedPlan, final: Final) -> str:
    return rendered(
        final_text.verdict(final),
        final_text.verdict_reason(final, solved.plan),
        final_text.final_headlines(final),
        final_text.stages_table(final),
        *final_text.final_warnings(final),
    )


def rendered(*parts: Part) -> str:
    return "\n\n".join(_part(part) for part in parts if part)


def _part(part: Part) -> str:
    if isinstance(part, str):
        return textwrap.fill(part, 100)
    if isinstance(part, Table):
        return _table(part)
    return "\n".join(f"{h.label}: {h.value}" + (f" ({h.detail})" if h.detail else "") for h in part)


def _table(table: Table) -> str:
    used = [i for i in range(len(table.columns)) if any(str(row[i]) for row in table.rows)]
    cells = [[str(row[i]) for i in used] for row in (table.columns, *table.rows)]
    widths = [max(len(row[i]) for row in cells) for i in range(len(used))]
    cells.insert(1, ["-" * width for width in widths])
    aligns = [str.rjust if table.is_numeric(i) else str.ljust for i in used]
    lines = [
        "  ".join(a(t, w) for a, t, w in zip(aligns, row, widths, strict=True)).rstrip() for row in cells
    ]
    return "\n".join(line for line in (table.title, *lines, textwrap.fill(table.note, 100)) if line)
