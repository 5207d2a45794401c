"""Detecting rows of totals that were added below a table, which are not patients."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .cells import Cell, is_numeral, quoted, text_of
from .sheet import Codes, Column, Sheet

_STATISTIC = (
    r"(grand |sub-?)?totals?|overall|sum|mean|average|avg|median|count"
    r"|gesamt(ergebnis|summe)?|summe|ergebnis|mittelwert|somme|moyenne|totale|totaal|suma|promedio"
    r"|合計|合计|总计|総計|平均|итого|всего"
)
# Without digits or hyphens, which would make it an id such as SUM-01-003.
_LABEL = re.compile(
    rf"({_STATISTIC})([ :.][^\d]{{0,40}})?( ?\(?n ?= ?\d+\)?)?|.{{1,40}} totals?:?", re.IGNORECASE
)
# These may be a patient's name or initials, unless a plainer label stands above them.
_SHORT_LABEL = re.compile(r"(n|sd|std\.?( ?dev\.?)?|min(imum)?|max(imum)?):?", re.IGNORECASE)
_FEWEST_TO_TELL_A_SUM = 5


def labelled_totals(sheet: Sheet, ids: Column | None, arms: Column | None) -> tuple[Codes, list[str]]:
    """Return the last rows that are labelled as a total, a mean or the like, and a note on them."""
    labels, start = dict[int, str](), sheet.row_numbers.size - len(sheet.tail)
    for row, cells in reversed(list(enumerate(sheet.tail, start))):
        label = _total_label(sheet, cells, row)
        # A patient's row has an id and an arm, and neither is such a label.
        id_and_arm = [text_of(column.levels[column.codes[row]]) for column in (ids, arms) if column]
        if label and (
            label in id_and_arm or not all(id_and_arm) or (ids is None and label == text_of(cells[0]))
        ):
            labels[row] = label
        elif all(id_and_arm):
            break
    while labels and _SHORT_LABEL.fullmatch(labels[min(labels)]):
        del labels[min(labels)]
    if not labels:
        return np.zeros(0, dtype=np.intp), []
    first, more = min(labels), len(labels) - 1
    note = (
        f"Row {sheet.row_numbers[first]} ({quoted(labels[first])}) is a total or the like, not a patient. It "
        f"was left out{f', with {more} more below it' if more else ''}."
    )
    return np.array(list(labels), dtype=np.intp), [note]


def unlabelled_total(column: Column) -> str | None:
    """Return a sentence that says so if the last row's number is the sum of all above it, else None."""
    last = _number(column.text(column.codes[-1]))
    if not abs(last) > 1:
        return None
    numbers, others = column.numbers.copy(), np.flatnonzero(np.isnan(column.numbers))
    numbers[others] = [_number(column.text(code)) for code in others.tolist()]
    above = numbers[column.codes[:-1]]
    above = above[np.isfinite(above) & (above != 0)]
    if above.size < _FEWEST_TO_TELL_A_SUM or not math.isclose(last, above.sum(), rel_tol=1e-7):
        return None
    return f"{column.place(column.codes.size - 1)} is the sum of all above it, and looks like a total."


def _total_label(sheet: Sheet, cells: Sequence[Cell], row: int) -> str | None:
    for position, text in enumerate(map(text_of, cells)):
        if _LABEL.fullmatch(text) or _SHORT_LABEL.fullmatch(text):
            # Not a value that patients have too, such as a parameter called "Total score".
            above = sheet.cells.get(position) or [other[position] for other in sheet.head]
            if cells[position] not in above[: max(sheet.row_numbers.size - len(sheet.tail), row // 2)]:
                return text
    return None


def _number(text: str) -> float:
    return float(text.replace(",", ".")) if is_numeral(text) else math.nan
