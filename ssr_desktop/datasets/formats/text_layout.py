"""How a text file lays out its table: the separator, and the row names that R writes without a heading."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.tables.cells import Cell, text_of
from ssr_desktop.datasets.tables.header import MOST_ROWS_SEARCHED, names_all
from ssr_desktop.datasets.tables.rows import Batch, Row, has_content, in_batches
from ssr_desktop.datasets.tables.source import WantedColumns

DELIMITERS, SPACE = "\t;|,", " "
ROW_NAMES = "row.names"  # as R itself calls the column
_LAST_ROWS, _FEWEST_ROWS, _MOST_MENTIONS, _ROWS_TO_TELL_ROW_NAMES = 60, 5, 100, 200


def likeliest_delimiter(sample: str, wanted: WantedColumns) -> str:
    """Return the separator that splits a row into the wanted names, or else splits the rows most evenly."""
    if named := set(_delimiters_between_names(sample, wanted)):
        # There may be several, if a preamble lists the names too.
        return max(sorted(named), key=lambda delimiter: _evenness(sample, delimiter))
    scores = {delimiter: _evenness(sample, delimiter) for delimiter in DELIMITERS}
    best = max(DELIMITERS, key=scores.__getitem__)
    is_quoted_with_spaces = re.match(r'"[^"\r\n]*" "', sample) is not None
    if (is_quoted_with_spaces or not any(scores[best])) and _evenness(sample, SPACE)[0]:
        return SPACE
    return best if any(scores[best]) else ","


def _delimiters_between_names(sample: str, wanted: WantedColumns) -> Iterator[str]:
    if len({name.casefold() for name in wanted.names}) < 2:
        return
    first = text_of(wanted.names[0]).casefold()
    lines = (line for line in io.StringIO(sample, newline="") if first in line.casefold())
    for line in islice(lines, _MOST_MENTIONS):
        for delimiter in [mark for mark in DELIMITERS if mark in line] or [SPACE]:
            if any(names_all(row, wanted) for row in _rows(line, delimiter)):
                yield delimiter


def _rows(sample: str, delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        yield from islice(filter(None, reader), MOST_ROWS_SEARCHED)


def _evenness(sample: str, delimiter: str) -> tuple[bool, int]:
    """Score a separator by whether it splits the last rows, below any preamble, and by rows of one width."""
    widths = list(map(len, _rows(sample, delimiter))) if delimiter in sample else []
    last, split = widths[-_LAST_ROWS:], Counter(width for width in widths if width > 1)
    return sum(width > 1 for width in last) > min(_FEWEST_ROWS, len(last) / 2), max(split.values(), default=0)


def is_quoted(names: Sequence[str], sample: str, delimiter: str) -> bool:
    """Tell whether the header stands in the file as R writes it, with every name in double quotes."""
    return delimiter.join(f'"{name}"' for name in names) in sample


def with_row_names(
    names: tuple[str, ...], body: Iterator[Batch], delimiter: str, has_quotes: bool
) -> tuple[tuple[str, ...], Iterator[Batch]]:
    """Return the header, with a name put first if the rows begin with R's row names, and the same rows."""
    first = list[Row]()
    while len(first) < _ROWS_TO_TELL_ROW_NAMES and (batch := next(body, None)):
        first += (row for row in zip(*batch, strict=True) if has_content(row[1]))
    table = [cells for _, cells in first]
    if delimiter == SPACE and not has_quotes:
        table = list(map(_without_padding, table))
    if table and _begin_with_row_names(table, len(names), delimiter, has_quotes):
        names = (ROW_NAMES, *names)
    return names, chain(in_batches(iter(first)), body)


def _begin_with_row_names(table: list[Sequence[Cell]], width: int, delimiter: str, has_quotes: bool) -> bool:
    """Tell row names from the other causes of a cell too many, which must not shift the columns.

    Those are a separator at the end of each row, a decimal comma, and a last column without a name.
    """
    firsts, lasts = ([text_of(cells[end]) for cells in table] for end in (0, -1))
    if any(len(cells) != width + 1 for cells in table) or len(set(firsts)) < len(table) or not any(lasts):
        return False
    are_numbered = all(map(str.isdigit, firsts))
    if delimiter == ",":
        return has_quotes and are_numbered
    return has_quotes or (are_numbered and all(lasts))


def evenly_spaced(body: Iterator[Batch], width: int, has_quotes: bool) -> Iterator[Batch]:
    """Yield rows that were split at each space, and refuse one whose values do not match the columns.

    Several spaces are padding, except in a file with quotes, where R writes an empty value that way.
    """
    for numbers, table in body:
        rows = [cells if has_quotes and len(cells) == width else _without_padding(cells) for cells in table]
        for number, cells in zip(numbers, rows, strict=True):
            if len(cells) != width and has_content(cells):
                raise refuse(
                    "delimiter",
                    f"Spaces separate this file's values, but row {number} has {len(cells)} values for "
                    f"{width} columns. A value may be empty or hold a space, or R may have added row names. "
                    "Save the table as CSV.",
                )
        yield numbers, rows


def _without_padding(cells: Sequence[Cell]) -> Sequence[Cell]:
    return list(filter(None, cells))
