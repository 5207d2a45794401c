"""The cells of an Open XML worksheet, read as a stream.

The libraries either pad every row out to its last formatted cell, or hold the whole rectangle in memory and
give an error cell as a blank. Here a cell that holds nothing costs nothing, wherever it stands.
"""

import html
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, lru_cache

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.datasets.tables.cells import UNCALCULATED, Cell, is_error
from ssr_desktop.datasets.tables.rows import Row
from ssr_desktop.datasets.tables.source import MOST_COLUMNS, require_within_limits

from .encodings import marked_encoding
from .merged_cells import Merge
from .workbook import Remarks, date_cell

_KindOf = Callable[[str], tuple[str, str]]
_PIECE, _LONGEST_ROW, _MOST_DIGITS = 20_000, 30_000_000, 15
_ROOT = re.compile(r"<([\w.-]+:)?(?:worksheet|sst)\b")
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*["']([^"']*)""")
# A cell with content, in the two plain forms or any other; a run of empty cells; or the start of a row.
_TOKEN = re.compile(
    r'<c(?: r="([A-Z]++)\d++"|(?=[\s>]))([^>]*+)(?<!/)>'
    r"(?:<v>([^<&]++)</v></c>|<is><t>([^<&_]++)</t></is></c>|(.*?)</c\s*>)"
    r"|((?:<c(?=[\s/])[^>]*+(?<=/)>\s*+)++)"
    r'|<(row)(?: r="(\d++)"|(?=[\s/>]))([^>]*+)>',
    re.DOTALL,
)
_MERGE = re.compile(r"""<mergeCell\s[^>]*?\bref\s*=\s*["']\$?([A-Za-z]+)\$?(\d+):\$?([A-Za-z]+)\$?(\d+)""")
_STRING = re.compile(r"<si><t>([^<&_]*+)</t></si>|<si\b[^>]*+(?:(?<=/)>|>(.*?)</si\s*>)", re.DOTALL)
_VALUE, _RUN = (re.compile(rf"<{tag}\b[^>]*+(?<!/)>(.*?)</{tag}\s*>", re.DOTALL) for tag in "vt")
_FORMULA, _PHONETIC = re.compile(r"<f\b"), re.compile(r"<rPh\b.*?</rPh>", re.DOTALL)
_ESCAPED = re.compile(r"<!\[CDATA\[(.*?)]]>|_x([0-9A-Ca-c][0-9A-Fa-f]{3})_|&#?\w+;", re.DOTALL)


def shared_strings(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> list[str]:
    """Return the workbook's shared texts, which cells refer to by number."""
    return [
        plain or _rich_text(other)
        for piece in _pieces(archive, part, "si")
        for plain, other in _STRING.findall(piece)
    ]


def merges_in(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> list[Merge]:
    """Return a worksheet's merged cells. They are listed after its rows, and so take a pass of their own."""
    merges = []
    for piece in _pieces(archive, part, "row", "mergeCell"):
        for left, top, right, bottom in _MERGE.findall(piece) if "<mergeCell" in piece else ():
            rows, columns = sorted((int(top), int(bottom))), sorted((_position(left), _position(right)))
            merges.append(Merge(range(rows[0], rows[1] + 1), range(columns[0], columns[1] + 1)))
    return merges


@dataclass
class _Progress:
    """The state that is carried from row to row while a sheet is read."""

    remarks: Remarks
    number: int = 0
    # The columns with a formula that holds 0, and with one that holds anything else.
    zeros: set[int] = field(default_factory=set)
    results: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class CellReader:
    """A reader of worksheets, with the strings and styles that all of a workbook's sheets share."""

    strings: list[str]
    date_styles: set[int]
    day_zero: datetime
    awaits_calculation: bool  # the program that wrote it asks Excel to calculate it on opening

    def rows(self, archive: zipfile.ZipFile, part: zipfile.ZipInfo, remarks: Remarks) -> Iterator[Row]:
        """Yield the rows that hold a value, each up to its last filled cell."""
        progress, kind_of = _Progress(remarks), lru_cache(4096)(self._kind_and_column)
        for piece in _pieces(archive, part, "row", "mergeCell"):
            remarks.is_filtered |= "</filterColumn>" in piece
            yield from self._rows_in(piece, progress, kind_of)
            require_within_limits(rows=progress.number - 1000)
        remarks.uncalculated_columns = progress.zeros - progress.results

    def _rows_in(self, xml: str, progress: _Progress, kind_of: _KindOf) -> Iterator[Row]:
        at, cells, strings = 0, list[Cell](), self.strings
        for letters, attributes, value, text, other, empty, row, stated, row_attributes in _TOKEN.findall(
            xml
        ):
            if row:
                if cells:
                    yield progress.number, cells
                is_hidden, elsewhere = _row_attributes(row_attributes)
                progress.number, at, cells = int(stated or elsewhere or progress.number + 1), 0, []
                if is_hidden:
                    progress.remarks.hidden_rows.append(progress.number)
                continue
            if empty:
                last = kind_of(empty[empty.rindex("<") :])[1]
                at = _position(last) + 1 if last else at + empty.count("<")
                continue
            kind, column = kind_of(attributes)
            if letters or column:
                at = _position(letters or column)
            cell: Cell
            if value and kind == "n":
                cell = _number(value)
            elif value and kind == "s":
                cell = strings[int(value)]
            else:
                cell = text or (self._value(kind, value) if value else self._parse_markup(kind, other))
                if self.awaits_calculation and other and _FORMULA.search(other):
                    (progress.zeros if cell == 0 else progress.results).add(at)
            if at == len(cells):
                cells.append(cell)
            elif cell is not None and cell != "":
                _put(cells, at, cell)
            at += 1
        if cells:
            yield progress.number, cells

    def _kind_and_column(self, attributes: str) -> tuple[str, str]:
        by_name = dict(_ATTRIBUTE.findall(attributes))
        kind = by_name.get("t") or "n"
        is_date = kind == "n" and int(by_name.get("s") or 0) in self.date_styles
        return "day number" if is_date else kind, by_name.get("r", "").rstrip("0123456789")

    def _parse_markup(self, kind: str, content: str) -> Cell:
        if "<is" in content:
            return _rich_text(content) or None
        if (match := _VALUE.search(content)) and (match[1].strip() or (match[1] and kind == "str")):
            return self._value(kind, _unescape(match[1]))
        # A formula whose result is an empty text has been calculated, and says so by its kind.
        is_empty_text = kind == "str" and "<v" in content and not self.awaits_calculation
        if _FORMULA.search(content) and not is_empty_text:
            return UNCALCULATED
        return "#VALUE!" if kind == "e" else None

    def _value(self, kind: str, value: str) -> Cell:
        match kind:
            case "n":
                return _number(value)
            case "s":
                return self.strings[int(value)]
            case "day number":
                return date_cell(float(value), self.day_zero)
            case "b":
                return str(value.strip() in ("1", "true"))
            case "e":
                return value if is_error(value.casefold()) else f"#{value.lstrip('#')}!"
        return value  # a text, or a date as ISO 8601 writes it


def _pieces(archive: zipfile.ZipFile, part: zipfile.ZipInfo, *elements: str) -> Iterator[str]:
    """Yield a part's XML in pieces, without the namespace prefix, cut only where one of `elements` starts."""
    with archive.open(part) as file:
        start = file.read(200)
        declared = _DECLARED.match(start)
        file.seek(0)
        encoding = marked_encoding(start) or (declared[1].decode() if declared else "utf-8")
        text = io.TextIOWrapper(file, encoding)
        held = text.read(_PIECE)
        if not (root := _ROOT.search(held)):
            raise ValueError("no worksheet")
        prefix = root[1] or ""
        while held:
            checkpoint(min(file.tell() / part.file_size, 1.0))
            more = text.read(max(_PIECE, len(held) // 2))
            if not more and not held.rstrip().endswith(("/>", f"</{root[0][1:]}>")):
                raise ValueError("cut short")
            end = _last_start(held, [f"<{prefix}{name}" for name in elements]) if more else len(held)
            piece, held = held[:end], held[end:] + more
            if len(held) > _LONGEST_ROW:
                raise refuse("", "A row of the workbook is too large to read. Save the table as CSV.")
            yield piece.replace(f"<{prefix}", "<").replace(f"</{prefix}", "</") if prefix else piece


def _last_start(xml: str, tags: list[str]) -> int:
    """Return where the last element with the first of these tags that occurs begins, or 0."""
    starts = (xml.rfind(tag + after) for tag in tags for after in " >\n")
    return next((start for start in starts if start > 0), 0)


def _put(cells: list[Cell], at: int, cell: Cell) -> None:
    # Beyond the limit it only matters that there is something.
    at = min(at, max(MOST_COLUMNS, len(cells)))
    cells += [None] * (at + 1 - len(cells))
    cells[at] = cell


def _number(value: str) -> Cell:
    # A long id keeps all its digits.
    return int(value) if len(value) > _MOST_DIGITS and value.isdigit() else float(value)


@cache
def _position(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1])) - 1


@lru_cache(256)
def _row_attributes(attributes: str) -> tuple[bool, str | None]:
    by_name = dict(_ATTRIBUTE.findall(attributes))
    return by_name.get("hidden") in ("1", "true") or by_name.get("ht") in ("0", "0.0"), by_name.get("r")


def _rich_text(content: str) -> str:
    return "".join(map(_unescape, _RUN.findall(_PHONETIC.sub("", content))))


def _unescape(text: str) -> str:
    def plain(match: re.Match[str]) -> str:
        return (
            chr(int(match[2], 16)) if match[2] else html.unescape(match[0]) if match[1] is None else match[1]
        )

    return _ESCAPED.sub(plain, text)
