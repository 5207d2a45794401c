"""Finding the row that names a table's columns, below any titles or preamble."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ssr_desktop.core.errors import refuse

from .cells import Cell, is_numeral, text_of
from .rows import Batch, Row, has_content, in_batches
from .source import Layout, WantedColumns

MOST_ROWS_SEARCHED = 5_000
_MOST_CELLS_SEARCHED, _FEWEST_ROWS_SEARCHED = 100_000, 60


def searched_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the first rows with content, as far down as a header is looked for."""
    cells = 0
    for count, row in enumerate((row for row in rows if has_content(row[1])), 1):
        yield row
        cells += len(row[1])
        if count == MOST_ROWS_SEARCHED or (cells > _MOST_CELLS_SEARCHED and count >= _FEWEST_ROWS_SEARCHED):
            return


def names_all(cells: Sequence[Cell], wanted: WantedColumns) -> bool:
    """Tell whether a row holds the name of every column that the mapping asks for."""
    texts = {text_of(cell).casefold() for cell in cells}
    return all(text_of(name).casefold() in texts for name in wanted.names)


def split_at_header(
    batches: Iterator[Batch], layout: Layout, wanted: WantedColumns
) -> tuple[list[Row], Iterator[Batch]]:
    """Return the rows with content from the top down to the header, and all the rows below it."""
    taken = list[Row]()

    def rows_taken() -> Iterator[Row]:
        for batch in batches:
            rows = list(zip(*batch, strict=True))
            taken.extend(row for row in rows if has_content(row[1]))
            yield from rows

    number = _header_number(searched_rows(rows_taken()), layout, wanted)
    below = in_batches(row for row in taken if row[0] > number)
    return [row for row in taken if row[0] <= number], chain(below, batches)


def preamble_notes(top: Sequence[Row]) -> list[str]:
    """Return a note on where the header is, if it is not the first row. `top` ends with the header."""
    return [f"The header is row {top[-1][0]}; the rows above it were skipped."] if top[1:] else []


def _header_number(rows: Iterator[Row], layout: Layout, wanted: WantedColumns) -> int:
    can_tell_by_names, searched = len({name.casefold() for name in wanted.names}) > 1, list[Row]()
    for number, cells in rows:
        if layout.header_row == number:
            return number
        if not layout.header_row and can_tell_by_names and names_all(cells, wanted):
            return number
        searched.append((number, cells))
    if not searched:
        raise refuse("", "The file is empty.")
    if layout.header_row:
        raise refuse(
            "header_row", f"Row {layout.header_row} is empty, or is not among the file's first rows."
        )
    return searched[_likeliest_header([list(filter(None, map(text_of, cells))) for _, cells in searched])][0]


def _likeliest_header(rows: list[list[str]]) -> int:
    """Return the header's position, judging by the texts of each row's filled cells alone."""
    # A title fills a cell or two. A header fills about as many as the fullest row, and with words.
    start = rows[:_FEWEST_ROWS_SEARCHED]
    fullest = max(map(len, start))
    enough = min(fullest, max(0.7 * fullest, 3))
    first = next((at for at, row in enumerate(start) if len(row) >= enough and _is_mostly_words(row)), 0)
    # R leaves its row names without a heading, so that the header is one cell short.
    if first and rows[first][0] == "1" and len(rows[first - 1]) == len(rows[first]) - 1:
        return first - 1
    # A preamble may look like a table itself. The true header is then fuller than all that is above it.
    header, fullest_above = first, 0
    for at, row in enumerate(rows):
        if at > first + 1 and len(row) > fullest_above and _could_be_names(row):
            below = rows[at + 1 : at + 1 + _FEWEST_ROWS_SEARCHED]
            is_table = sum(len(other) > fullest_above for other in below) > len(below) / 2
            if is_table and set(row).isdisjoint(chain(*below)):
                header = at
        fullest_above = max(fullest_above, len(row))
    return header


def _is_mostly_words(texts: list[str]) -> bool:
    return sum(any(map(str.isalpha, text)) for text in texts) > len(texts) / 2


def _could_be_names(texts: list[str]) -> bool:
    return _is_mostly_words(texts) and not any(map(is_numeral, texts))
