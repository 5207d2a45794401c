"""A document as an editable DOCX file."""

import io
import re
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.section import WD_SECTION
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from ssr_desktop.reports.parts.document import (
    Block,
    Callout,
    Document,
    Figures,
    Heading,
    Paragraph,
    Signatures,
)
from ssr_desktop.reports.parts.palette import LIGHT
from ssr_desktop.reports.parts.table import Table
from ssr_desktop.version import __version__

from .earlier_exports import PROGRAM, title_of
from .images import png

_WIDTH_MM, _CHARACTERS_ACROSS = 174, 105
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def word_file(document: Document) -> bytes:
    """Return the document as an A4 DOCX with figures as pictures. Only its kind reaches the metadata."""
    file, buffer = docx.Document(), io.BytesIO()
    properties = file.core_properties
    properties.title, properties.comments = title_of(document), ""
    properties.author = properties.last_modified_by = f"{PROGRAM} {__version__}"
    properties.created = properties.modified = datetime.now(UTC)
    file.styles["Normal"].font.name, file.styles["Normal"].font.size = "Arial", Pt(10)
    file.styles["Normal"].paragraph_format.space_after = Pt(6)
    for number, part in enumerate(document.parts):
        _set_up_section(
            file.add_section(WD_SECTION.NEW_PAGE) if number else file.sections[0], document, part.marking
        )
        file.add_heading(part.title, 0)
        for block in part.blocks:
            _add_block(file, block)
    file.save(buffer)
    return buffer.getvalue()


def _set_up_section(section: Any, document: Document, marking: str) -> None:
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm((210 - _WIDTH_MM) / 2)
    section.header.is_linked_to_previous = section.footer.is_linked_to_previous = False
    header, footer = section.header.paragraphs[0], section.footer.paragraphs[0]
    for paragraph in (header, footer):
        paragraph.style = "Normal"
        paragraph.paragraph_format.tab_stops.add_tab_stop(Mm(_WIDTH_MM), WD_TAB_ALIGNMENT.RIGHT)
    _add_run(header, f"{document.subject} · {document.kind}\t", 8, LIGHT.muted)
    _add_run(header, marking, 9, LIGHT.error, is_bold=True)
    _add_run(footer, f"{document.footer}\tPage ", 8, LIGHT.muted)
    for code, after in (("PAGE", " of "), ("NUMPAGES", "")):
        field = _element("w:fldSimple", instr=code)
        field.append(_add_run(footer, "1", 8, LIGHT.muted)._r)
        footer._p.append(field)
        _add_run(footer, after, 8, LIGHT.muted)


def _add_block(file: Any, block: Block) -> None:
    if isinstance(block, Heading):
        file.add_heading(block.text, 1)
    elif isinstance(block, Paragraph):
        size, colour = {"body": (None, None), "note": (8.5, LIGHT.muted), "warning": (9.5, LIGHT.warning)}[
            block.role
        ]
        text = f"Note: {block.text}" if block.role == "warning" else block.text
        _add_run(file.add_paragraph(), text, size, colour)
    elif isinstance(block, Callout):
        paragraph = file.add_paragraph()
        paragraph._p.get_or_add_pPr().append(_element("w:shd", val="clear", fill=LIGHT.tones[block.tone][1:]))
        _add_run(paragraph, block.title, 13, is_bold=True)
        _add_run(paragraph, f"\n{block.text}" if block.text else "")
    elif isinstance(block, Figures):
        run, share = file.add_paragraph().add_run(), len(block.figures)
        for figure in block.figures:
            run.add_picture(
                io.BytesIO(png(figure, 660 // share, block.height + 15, 3)),
                width=Mm((_WIDTH_MM - 16) / share),
            )
    elif isinstance(block, Signatures):
        _add_signatures(file, block)
    else:
        _add_table(file, block)


def _add_signatures(file: Any, block: Signatures) -> None:
    """Add the signature lines, kept with the table above: nobody signs a page that shows nothing else."""
    above = [cell.paragraphs[0] for table in file.tables[-1:] for row in table.rows for cell in row.cells]
    above.append(file.paragraphs[-1])
    lines = [file.add_paragraph() for _ in block.roles]
    for role, line in zip(block.roles, lines, strict=True):
        _add_run(line, f"\n{role}: {'_' * 24}   Signature: {'_' * 22}   Date: {'_' * 10}", 9)
    for paragraph in (*above, *lines[:-1]):
        paragraph.paragraph_format.keep_with_next = True


def _add_table(file: Any, table: Table) -> None:
    used, has_header = table.used_columns, any(map(str.strip, table.columns))
    if table.title:
        file.add_heading(_NOT_XML.sub(" ", table.title), 3)
    lines = [table.columns, *table.rows] if has_header else list(table.rows)
    if used:
        grid = file.add_table(0, len(used), "Table Grid")
        lengths = [
            min(max(len(part) for line in lines for part in str(line[i]).split("\n")), 50) + 3 for i in used
        ]
        if sum(lengths) > _CHARACTERS_ACROSS:
            # Text may wrap between its words. A number must never.
            words = (re.split(r"\s", " ".join(str(line[i]) for line in lines)) for i in used)
            shortest = [min(max(map(len, column)), 24) + 3 for column in words]
            spare = max(_CHARACTERS_ACROSS - sum(shortest), 0) / max(sum(lengths) - sum(shortest), 1)
            lengths = [
                round(short + spare * (long - short)) for short, long in zip(shortest, lengths, strict=True)
            ]
        for column, length in zip(grid.columns, lengths, strict=True):
            column.width = Mm(length * min(_WIDTH_MM / sum(lengths), 2.1))
        for line in lines:
            row = grid.add_row()
            row._tr.get_or_add_trPr().append(_element("w:cantSplit"))
            for cell, i in zip(row.cells, used, strict=True):
                paragraph = cell.paragraphs[0]
                spacing = paragraph.paragraph_format
                spacing.space_before = spacing.space_after = Pt(1.5)
                spacing.keep_with_next = len(lines) <= 12 and line is not lines[-1]
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if table.is_numeric(i) else None
                _add_run(paragraph, str(line[i]), 8, is_bold=line is table.columns)
        if has_header:
            grid.rows[0]._tr.get_or_add_trPr().append(_element("w:tblHeader"))
    note = file.add_paragraph()
    note.paragraph_format.space_before = Pt(3 if table.note else 0)
    _add_run(note, table.note, 8.5, LIGHT.muted)


def _add_run(
    paragraph: Any, text: str, size: float | None = None, colour: str | None = None, is_bold: bool = False
) -> Any:
    run = paragraph.add_run(_NOT_XML.sub(" ", text))
    if size:
        run.font.size = Pt(size)
    if colour:
        run.font.color.rgb = RGBColor.from_string(colour[1:])
    if is_bold:
        run.bold = True
    return run


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
