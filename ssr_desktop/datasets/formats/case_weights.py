"""SPSS's case weights (WEIGHT BY), which say how many patients each row stands for."""

from dataclasses import replace

import numpy as np

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.tables.cells import quoted, text_of
from ssr_desktop.datasets.tables.coding import CodedCells, coded
from ssr_desktop.datasets.tables.sheet import Codes, Sheet
from ssr_desktop.datasets.tables.source import MOST_ROWS, PREVIEW_ROWS, WantedColumns

from .readstat import DataSet, read_data_set

_ADVICE = "If each row is one patient, switch the weight off in SPSS (WEIGHT OFF) and save the file again."


def with_case_weights(sheet: Sheet, data: DataSet, weight: str) -> Sheet:
    """Return the sheet with each row as many times as the column `weight` of its file says."""
    counts = _counts(read_data_set(data, WantedColumns((weight,))), weight)
    rows = np.repeat(np.arange(counts.size), counts)
    columns = {position: coded(cells) for position, cells in sheet.cells.items()}
    note = (
        f"The cases are weighted by {quoted(weight)}, so the file's {counts.size:,} rows count as "
        f"{rows.size:,} patients."
    )
    if dropped := int((counts == 0).sum()):
        note += f" Rows with a weight of 0 ({dropped:,}) stand for nobody."
    return replace(
        sheet,
        cells={at: CodedCells(cells.levels, cells.codes[rows])[:] for at, cells in columns.items()},
        row_numbers=sheet.row_numbers[rows],
        head=[sheet.head[row] for row in rows[:PREVIEW_ROWS] if row < len(sheet.head)],
        notes=(*sheet.notes, note),
        weight=weight if counts.max() > 1 else "",
    )


def _counts(sheet: Sheet, weight: str) -> Codes:
    """Return the weights as whole numbers. Any others are sampling weights, which no test here allows for."""
    cells = sheet.cells[sheet.find(weight)[0]]
    weights = np.array([cell if isinstance(cell, int | float) else np.nan for cell in cells], dtype=float)
    counts, opening = (
        np.rint(np.clip(weights, 0, MOST_ROWS + 1)),
        f"The cases are weighted by {quoted(weight)}",
    )
    if np.nansum(counts) > MOST_ROWS:
        raise refuse("", f"{opening}, which adds up to over {MOST_ROWS:,} patients, the limit. {_ADVICE}")
    if (is_no_count := ~(np.abs(weights - counts) < 1e-9)).any():
        row = int(is_no_count.argmax())
        raise refuse(
            "",
            f"{opening}, but the weight in row {row + 1} is {text_of(cells[row]) or 'missing'}. Only counts "
            f"of patients can serve as weights. {_ADVICE}",
        )
    if not counts.any():
        raise refuse("", f"{opening}, which is 0 in every row. {_ADVICE}")
    whole: Codes = counts.astype(np.intp)
    return whole
