"""A worksheet's merged cells. The file stores a value in the first cell alone, but shows it over all."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ssr_desktop.datasets.tables.cells import Cell, text_of
from ssr_desktop.datasets.tables.rows import Batch, Row, has_content
from ssr_desktop.datasets.tables.source import MOST_COLUMNS, require_within_limits


@dataclass(frozen=True)
class Merge:
    """One merged cell. Rows are numbered from 1, and columns from 0."""

    rows: range
    columns: range


@dataclass
class MergedCells:
    """A sheet's merged cells, which fill in the values of its rows and record where they did."""

    merges: Sequence[Merge]
    # By column, the first row below the header that took its value from above, or from the left.
    from_above: dict[int, int] = field(default_factory=dict)
    from_left: dict[int, int] = field(default_factory=dict)
    # By column, the first row that stores another value than the merged cell over it shows.
    contradicted: dict[int, int] = field(default_factory=dict)

    def filled_down(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Yield the rows, with each merged cell's value in its first column on every row that it covers."""
        tall = [merge for merge in self.merges if len(merge.rows) > 1]
        return self._filled_down(rows, _Sweep(tall)) if tall else rows

    def _filled_down(self, rows: Iterator[Row], sweep: "_Sweep") -> Iterator[Row]:
        above: Sequence[Cell] = ()
        widest: Sequence[Cell] = ()
        for number, cells in _without_gaps(rows, sweep.last_row):
            widest = cells if len(cells) > len(widest) else widest
            if continued := [merge for merge in sweep.covering(number) if merge.rows[0] < number]:
                if not has_content(cells) and _covers_all(continued, widest):
                    continue  # the lower part of one tall row
                cells = list(cells)
                for merge in continued:
                    _fill(cells, merge.columns[0], _at(above, merge.columns[0]))
            above = cells
            yield number, cells

    def filled_across(self, body: Iterator[Batch], header: int, width: int) -> Iterator[Batch]:
        """Yield the rows below the header, with each merged cell's value in every column that it covers."""
        below = [merge for merge in self.merges if merge.rows[-1] > header and merge.columns[0] < width]
        return self._filled_across(body, _Sweep(below), width) if below else body

    def _filled_across(self, body: Iterator[Batch], sweep: "_Sweep", width: int) -> Iterator[Batch]:
        shown = dict[Merge, Cell]()
        for numbers, table in body:
            rows = list(table)
            for at, number in enumerate(numbers):
                if merges := sweep.covering(number):
                    shown = {m: shown.get(m, _at(rows[at], m.columns[0])) for m in merges}
                    rows[at] = self._filled_row(number, list(rows[at]), shown, width)
            yield numbers, rows

    def _filled_row(self, number: int, cells: list[Cell], shown: dict[Merge, Cell], width: int) -> list[Cell]:
        # A row that is one wide cell is a caption, such as the name of a site above its patients.
        is_caption = sum(cell not in (None, "") for cell in cells) == 1
        for merge, value in shown.items():
            for at in merge.columns[: 1 if is_caption else width - merge.columns[0]]:
                _fill(cells, at, value)
                if text_of(_at(cells, at)) != text_of(value):
                    self.contradicted.setdefault(at, number)
                elif value is not None and number > merge.rows[0]:
                    self.from_above.setdefault(at, number)
                elif value is not None and at > merge.columns[0]:
                    self.from_left.setdefault(at, number)
        return cells


class _Sweep:
    """An index of the merged cells that cover each row. Rows must be asked for in ascending order."""

    def __init__(self, merges: Sequence[Merge]) -> None:
        self._waiting = sorted(merges, key=lambda merge: -merge.rows[0])
        self._open = list[Merge]()
        self.last_row = max(merge.rows[-1] for merge in merges)

    def covering(self, number: int) -> list[Merge]:
        while self._waiting and self._waiting[-1].rows[0] <= number:
            self._open.append(self._waiting.pop())
        self._open = [merge for merge in self._open if number in merge.rows]
        return self._open


def _without_gaps(rows: Iterable[Row], last: int) -> Iterator[Row]:
    """Yield the rows, and an empty one for each number up to `last` that the file leaves out."""
    require_within_limits(rows=last - 1000)
    expected = 1
    for number, cells in rows:
        if expected < number:
            yield from ((gap, ()) for gap in range(expected, min(number, last + 1)))
        yield number, cells
        expected = number + 1
    yield from ((gap, ()) for gap in range(expected, last + 1))


def _covers_all(merges: Sequence[Merge], cells: Sequence[Cell]) -> bool:
    filled = (at for at, cell in enumerate(cells) if cell is not None)
    return all(any(at in merge.columns for merge in merges) for at in filled)


def _at(cells: Sequence[Cell], at: int) -> Cell:
    return cells[at] if at < len(cells) else None


def _fill(cells: list[Cell], at: int, value: Cell) -> None:
    if value is not None and at < MOST_COLUMNS and not text_of(_at(cells, at)):
        cells += [None] * (at + 1 - len(cells))
        cells[at] = value
