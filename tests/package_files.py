"""Writes the files of SAS, Stata, SPSS, Excel 97 and CDISC, apart from the code that reads them."""

import io
import json
import string
import struct
import sys
from datetime import date

import numpy as np
import xlwt
from openpyxl.utils import range_boundaries


def _widths(columns, encoding="utf-8"):
    """Of each text column in bytes, and 0 for numbers."""
    return {
        name: max(len(v.encode(encoding)) or 1 for v in values) if isinstance(values[0], str) else 0
        for name, values in columns.items()
    }


def _rows(columns):
    return list(zip(*columns.values(), strict=True))


def sas7bdat(columns, formats=None, encoding="utf-8", encoding_number=20):
    """Of 32 bits, with one page of descriptions and one of rows."""
    widths, rows, text = _widths(columns, encoding), _rows(columns), bytes(28)
    names, places, shown, length = b"", b"", [], 0
    for name, width in widths.items():
        form = (formats or {}).get(name, "")
        names += struct.pack("<3H2x", 0, len(text), len(name))
        shown.append(struct.pack("<I30x3H12x", 0xFFFFFBFE, 0, len(text) + len(name), len(form)))
        text += (name + form).encode()
        places += struct.pack("<2I2xBx", length, width or 8, 1 + bool(width))
        length += width or 8

    def listing(signature, body):
        return struct.pack("<IH", signature, len(body) + 2) + body + bytes(8)

    parts = [
        struct.pack("<I16x2I32xI416x", 0xF7F7F7F7, length, len(rows), len(rows)),
        struct.pack("<2I4x", 0xF6F6F6F6, len(columns)),
        listing(0xFFFFFFFD, text[2:]),
        listing(0xFFFFFFFF, bytes(6) + names),
        listing(0xFFFFFFFC, bytes(6) + places),
        *shown,
    ]
    first, start = struct.pack("<16x3H2x", 0, len(parts), len(parts)), 24 + 12 * len(parts)
    for part in parts:
        first += struct.pack("<2I4x", start, len(part))
        start += len(part)
    second = struct.pack("<16x2H4x", 0x100, len(rows)) + b"".join(
        value.encode(encoding).ljust(width)
        if width
        else bytes.fromhex("0000000000feffff")
        if value is None
        else struct.pack("<d", value)
        for row in rows
        for value, width in zip(row, widths.values(), strict=True)
    )
    size = 4096 * (1 + max(start, len(second)) // 4096)
    header = bytearray(1024)
    header[12:40] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011 2222002222010231")
    header[70], header[84:92], header[156:164] = encoding_number, b"SAS FILE", b"DATA    "
    header[196:224] = struct.pack("<3I8x8s", len(header), size, 2, b"9.0401M0")
    return bytes(header) + (first + b"".join(parts)).ljust(size, b"\0") + second.ljust(size, b"\0")


def dta(columns, labels=None, formats=None, single=(), saved=b""):
    """Of Stata 14 and later. The columns in `single` are stored in single precision."""
    widths, rows, labels = _widths(columns), _rows(columns), labels or {}

    def tagged(tag, content):
        return f"<{tag}>".encode() + content + f"</{tag}>".encode()

    def texts(width, of_name):
        return b"".join(of_name(name).encode().ljust(width, b"\0") for name in columns)

    def stored(name, value):
        if widths[name]:
            return value.encode().ljust(widths[name], b"\0")
        code, missing = ("<f", 2.0**127) if name in single else ("<d", 2.0**1023)
        return struct.pack(code, missing if value is None else value)

    def label_set(name):
        words = [f"{label}\0".encode() for label in labels[name].values()]
        starts = [sum(map(len, words[:n])) for n in range(len(words))]
        table = struct.pack(
            f"<{2 + 2 * len(words)}i", len(words), sum(map(len, words)), *starts, *labels[name]
        )
        table += b"".join(words)
        return tagged("lbl", struct.pack("<i132s", len(table), name.encode()) + table)

    about = {"release": b"118", "byteorder": b"LSF", "K": struct.pack("<H", len(columns))}
    about |= {"N": struct.pack("<Q", len(rows)), "label": bytes(2), "timestamp": bytes([len(saved)]) + saved}
    kinds = (width or (65527 if name in single else 65526) for name, width in widths.items())
    sections = {
        "header": b"".join(tagged(*item) for item in about.items()),
        "map": bytes(14 * 8),
        "variable_types": struct.pack(f"<{len(columns)}H", *kinds),
        "varnames": texts(129, str),
        "sortlist": bytes(2 * len(columns) + 2),
        "formats": texts(57, lambda name: (formats or {}).get(name, "%9s" if widths[name] else "%9.0g")),
        "value_label_names": texts(129, lambda name: name * (name in labels)),
        "variable_labels": bytes(321 * len(columns)),
        "characteristics": b"",
        "data": b"".join(stored(*cell) for row in rows for cell in zip(columns, row, strict=True)),
        "strls": b"",
        "value_labels": b"".join(map(label_set, labels)),
    }
    ends = [len("<stata_dta>")]
    for section in sections.items():
        ends.append(ends[-1] + len(tagged(*section)))
    sections["map"] = struct.pack("<14Q", 0, *ends[1:], ends[-1] + len("</stata_dta>"))
    return tagged("stata_dta", b"".join(tagged(*section) for section in sections.items()))


def sav(columns, labels=None, dated=(), missing=None, weight=None):
    """Uncompressed, with names of up to 8 capitals. `missing` gives a column's value that means missing."""
    widths, rows, variables, place = _widths(columns), _rows(columns), [], {}
    for name, width in widths.items():
        place[name], declared = len(variables) + 1, [(missing or {})[name]] if name in (missing or {}) else []
        shown = (1 << 16 | width << 8) if width else (20 << 16 | 11 << 8) if name in dated else 0x050802
        about = (2, width, 0, len(declared), shown, shown, name.encode().ljust(8), *declared)
        variables.append(struct.pack(f"<6i8s{len(declared)}d", *about))
        variables += [struct.pack("<6i8s", 2, -1, 0, 0, 0, 0, b" " * 8)] * max((width - 1) // 8, 0)
    about = (
        b"$FL2",
        b"@(#) SPSS DATA FILE".ljust(60),
        2,
        len(variables),
        0,
        place.get(weight, 0),
        len(rows),
        100,
    )
    content = struct.pack("<4s60s5id84s", *about, b"01 Jan 2500:00:00".ljust(84)) + b"".join(variables)
    for name, of_code in (labels or {}).items():
        content += struct.pack("<2i", 3, len(of_code))
        for code, label in of_code.items():
            content += struct.pack("<dB", code, len(label)) + label.encode().ljust(len(label) | 7)
        content += struct.pack("<3i", 4, 1, place[name])
    return (
        content
        + struct.pack("<2i", 999, 0)
        + b"".join(
            value.encode().ljust(width + -width % 8)
            if width
            else struct.pack("<d", -sys.float_info.max if value is None else value)
            for row in rows
            for value, width in zip(row, widths.values(), strict=True)
        )
    )


def por(columns, labels=None, missing=None, weight=None, saved="20250101"):
    """A portable file, with names of up to 8 capitals and numbers of up to 4 decimals."""

    def number(value):
        if value is None:
            return "*."
        digits, power = (int(value), 0) if value == int(value) else (round(value * 30**4), 4)
        return np.base_repr(digits, 30) + (f"-{power}/" if power else "/")

    def text(value):
        return number(len(value) or 1) + (value or " ")

    letters = string.digits + string.ascii_uppercase + string.ascii_lowercase
    table = ("0" * 64 + letters + " .<(+|&[]!$*);^-/|,%_>?`:#@'=\"").ljust(256, "0")
    content = "ASCII SPSS PORT FILE".ljust(40) * 5 + table + "SPSSPORTA" + text(saved) + text("000000")
    content += "1" + text("Tests") + "4" + number(len(columns)) + "5" + number(11)
    content += "6" + text(weight) if weight else ""
    widths = _widths(columns, "cp1252")
    for name, width in widths.items():
        shown = "".join(map(number, (1, width, 0) if width else (5, 8, 2)))
        content += "7" + number(width) + text(name) + 2 * shown
        content += "8" + number(missing[name]) if name in (missing or {}) else ""
    for name, by_code in (labels or {}).items():
        content += "D" + number(1) + text(name) + number(len(by_code))
        content += "".join(number(code) + text(label) for code, label in by_code.items())
    writers = [text if width else number for width in widths.values()]
    content += "F" + "".join(
        write(cell) for row in _rows(columns) for write, cell in zip(writers, row, strict=True)
    )
    lines = (content[at : at + 80].ljust(80, "Z") for at in range(0, len(content) + 1, 80))
    return "".join(f"{line}\r\n" for line in lines).encode("cp1252")


def dataset_json(columns, by_line=False, **changes):
    """Version 1.1, as one object or as NDJSON."""
    described = [
        {"itemOID": f"IT.{name}", "name": name, "label": name, "dataType": "string" if width else "double"}
        for name, width in _widths(columns).items()
    ]
    about = {"datasetJSONCreationDateTime": "2025-01-01T00:00:00", "datasetJSONVersion": "1.1.0"}
    about |= {"itemGroupOID": "IG.AD", "records": len(_rows(columns)), "name": "AD", "label": "Analysis"}
    about |= {"columns": described, **changes}
    values = [about, *_rows(columns)] if by_line else [about | {"rows": _rows(columns)}]
    return "".join(json.dumps(value, separators=(",", ":")) + "\n" for value in values).encode()


def xls(rows, hidden=(), merged=()):
    """A text that starts with # is an error, and with = a formula. `hidden` are numbers of rows, from 1."""
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD-MMM-YY")
    for at, row in enumerate(rows):
        sheet.row(at).hidden = at + 1 in hidden
        for position, cell in enumerate(row):
            if isinstance(cell, str) and cell.startswith("#"):
                sheet.row(at).set_cell_error(position, cell)
            elif isinstance(cell, str) and cell.startswith("="):
                sheet.write(at, position, xlwt.Formula(cell[1:]))
            elif cell is not None:
                sheet.write(at, position, cell, *[dated] * isinstance(cell, date))
    for left, top, right, bottom in map(range_boundaries, merged):
        sheet.merged_ranges.append((top - 1, bottom - 1, left - 1, right - 1))
    book.save(buffer)
    return buffer.getvalue()
