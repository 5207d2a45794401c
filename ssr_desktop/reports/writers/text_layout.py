"""Text and tables measured into strips: pieces of a page that are never split."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from ssr_desktop.reports.parts.palette import LIGHT
from ssr_desktop.reports.parts.table import Table

from .pens import font

WIDTH = 666.0  # of the text on an A4 page, at 96 dots an inch
_PADDING = 5


@dataclass(frozen=True)
class Strip:
    """A piece of a page, `height` pixels high. `paint` draws from its top left; without it, it is a gap."""

    height: float
    paint: Callable[[QPainter], None] = lambda _: None
    stays_with_next: bool = False
    repeated_above: "Strip | None" = None  # a table's header, for a row that starts a page


@dataclass(frozen=True)
class Style:
    """A text style. Its size and all its measures are in pixels, at 96 an inch."""

    pixels: int
    is_bold: bool = False
    colour: str = LIGHT.ink

    @property
    def line(self) -> float:
        return 1.4 * self.pixels

    def width(self, text: str) -> float:
        return metrics(self.pixels, self.is_bold).horizontalAdvance(text)

    def wrapped(self, text: str, width: float) -> list[str]:
        lines = []
        for paragraph in text.split("\n"):
            line = ""
            for word in paragraph.split():
                if line and self.width(f"{line} {word}") > width:
                    lines.append(line)
                    line = ""
                line = f"{line} {word}".strip()
                while len(line) > 1 and self.width(line) > width:
                    cut = max(1, int(0.95 * len(line) * width / self.width(line)))
                    lines.append(line[:cut])
                    line = line[cut:]
            lines.append(line)
        return lines

    def paint(
        self, painter: QPainter, lines: Sequence[str], x: float, y: float, flush_right: bool = False
    ) -> None:
        painter.setFont(font(self.pixels, self.is_bold))
        painter.setPen(QColor(self.colour))
        for number, text in enumerate(lines):
            left = x - self.width(text) if flush_right else x
            painter.drawText(QPointF(left, y + self.pixels * 1.05 + number * self.line), text)


@cache
def metrics(pixels: int, is_bold: bool) -> QFontMetricsF:
    """Return the font's metrics, from a cache that `find_fonts` clears when it adds a font."""
    return QFontMetricsF(font(pixels, is_bold))


def text_strips(text: str, style: Style, stays_with_next: bool = False) -> list[Strip]:
    """Return a strip for each line of the text, wrapped to `WIDTH`."""

    def strip(line: str, stays: bool) -> Strip:
        return Strip(style.line, lambda painter: style.paint(painter, [line], 0, 0), stays)

    lines = style.wrapped(text, WIDTH)
    # No first or last line stands alone on its page.
    return [
        strip(line, stays_with_next or (len(lines) > 1 and n in (0, len(lines) - 2)))
        for n, line in enumerate(lines)
    ]


def table_strips(table: Table) -> list[Strip]:
    """Return a table's strips, without its empty columns.

    The header is repeated on each page, and a table of up to eight rows is kept together.
    """
    used = table.used_columns
    texts = [[str(row[i]) for i in used] for row in table.rows]
    names, numeric = [table.columns[i] for i in used], [table.is_numeric(i) for i in used]
    style, widths = _fit_columns(names, texts)
    header = (
        _row(names, Style(style.pixels, colour=LIGHT.muted), widths, numeric, LIGHT.muted)
        if any(map(str.strip, names))
        else None
    )
    strips = text_strips(table.title, Style(11, is_bold=True), stays_with_next=True) if table.title else []
    strips += [Strip(header.height, header.paint, True)] if header else []
    for number, row in enumerate(texts):
        strip, is_last = _row(row, style, widths, numeric, LIGHT.line), number == len(texts) - 1
        stays = bool(table.note) if is_last else len(texts) <= 8 or number in (0, len(texts) - 2)
        strips.append(Strip(strip.height, strip.paint, stays, header))
    return strips + (
        [Strip(3, stays_with_next=True), *text_strips(table.note, Style(9, colour=LIGHT.muted))]
        if table.note
        else []
    )


def _fit_columns(names: list[str], texts: list[list[str]]) -> tuple[Style, list[float]]:
    """Return the largest style that fits, and the column widths. If none fits, the widest columns wrap."""
    for pixels in (10, 9):
        style = Style(pixels)
        columns = ([*name.split("\n"), *(row[i] for row in texts)] for i, name in enumerate(names))
        widths = [max(map(style.width, column)) + 2 * _PADDING + 1 for column in columns]
        if sum(widths) <= WIDTH:
            spare = min((WIDTH - sum(widths)) / len(widths), 26) if widths else 0
            return style, [width + spare for width in widths]
    limit = max(widths)
    while sum(min(width, limit) for width in widths) > WIDTH:
        limit *= 0.98
    return style, [min(width, limit) for width in widths]


def _row(texts: list[str], style: Style, widths: list[float], numeric: list[bool], rule: str) -> Strip:
    cells = [
        style.wrapped(text, width - 2 * _PADDING)[:50] for text, width in zip(texts, widths, strict=True)
    ]
    height = max(map(len, cells), default=1) * style.line + 5

    def paint(painter: QPainter) -> None:
        x = 0.0
        for lines, width, is_number in zip(cells, widths, numeric, strict=True):
            style.paint(painter, lines, x + (width - _PADDING if is_number else _PADDING), 2.5, is_number)
            x += width
        painter.setPen(QPen(QColor(rule), 0.7))
        painter.drawLine(QPointF(0, height), QPointF(x, height))

    return Strip(height, paint)
