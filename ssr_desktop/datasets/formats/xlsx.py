"""Excel workbooks in Open XML, transitional or strict: the archive and its small parts."""

import posixpath
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.tables.rows import Row
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import MOST_UNPACKED_BYTES, Layout, Source, WantedColumns

from .format import Format
from .merged_cells import Merge
from .workbook import Remarks, Workbook, day_zero, is_date_format, read_workbook
from .xlsx_cells import CellReader, merges_in, shared_strings

# ECMA-376, part 1, 18.8.30, with the formats of East Asian and Thai versions.
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)}
_LARGEST_SMALL_PART = 50_000_000
_TRUE = ("1", "true")


class _Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.parts = {entry.filename.replace("\\", "/").lower(): entry for entry in archive.infolist()}

    def tree(self, path: str) -> ElementTree.Element:
        if self.parts[path].file_size > _LARGEST_SMALL_PART:
            raise refuse("", "The workbook's styles or names are too large to read. Save the table as CSV.")
        return ElementTree.fromstring(self.archive.read(self.parts[path]))

    def links(self, path: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the path of each part that this part refers to, by the link's id."""
        folder, name = posixpath.split(path)
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/").lower(),
            )
            for link in self.tree(posixpath.join(folder, "_rels", f"{name}.rels"))
        }


def _read(source: Source, layout: Layout, wanted: WantedColumns) -> Sheet:
    with source.open() as file, zipfile.ZipFile(file) as archive:
        return read_workbook(_open(_Package(archive)), layout, wanted)


def _open(package: _Package) -> Workbook:
    main = (
        dict(package.links("").values()).get("officeDocument", "") if "_rels/.rels" in package.parts else ""
    )
    if not main.endswith(".xml") or not (book := package.tree(main)).tag.endswith("workbook"):
        raise refuse("", "This archive is not an xlsx workbook. Unpack it, or save the table as xlsx or CSV.")
    if sum(entry.file_size for entry in package.parts.values()) > MOST_UNPACKED_BYTES:
        raise refuse(
            "", f"The workbook unpacks to over {MOST_UNPACKED_BYTES // 10**9} GB, the limit. Save it as CSV."
        )
    links, paths, is_visible = package.links(main), dict[str, str](), dict[str, bool]()
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        kind, path = links.get(link, ("", ""))
        if kind == "worksheet":
            paths[sheet.attrib["name"]] = path
            is_visible[sheet.attrib["name"]] = sheet.get("state", "visible") == "visible"

    def is_set(element: str, attribute: str) -> bool:
        return any(node.get(attribute) in _TRUE for node in book.iterfind("{*}" + element))

    path_by_kind = {kind: path for kind, path in links.values() if path in package.parts}
    strings, zero = path_by_kind.get("sharedStrings"), day_zero(is_set("workbookPr", "date1904"))
    reader = CellReader(
        shared_strings(package.archive, package.parts[strings]) if strings else [],
        _date_styles(package.tree(path_by_kind["styles"])) if "styles" in path_by_kind else set(),
        zero,
        awaits_calculation=is_set("calcPr", "fullCalcOnLoad"),
    )

    def rows_of(title: str, remarks: Remarks) -> Iterator[Row]:
        return reader.rows(package.archive, package.parts[paths[title]], remarks)

    def merges_of(title: str) -> list[Merge]:
        return merges_in(package.archive, package.parts[paths[title]])

    return Workbook(is_visible, rows_of, merges_of, zero)


def _date_styles(styles: ElementTree.Element) -> set[int]:
    is_date = dict.fromkeys(_BUILT_IN_DATES, True) | {
        int(custom.attrib["numFmtId"]): is_date_format(custom.get("formatCode", ""))
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {position for position, number in enumerate(formats) if is_date.get(number)}


FORMAT = Format(
    "Excel", ("xlsx", "xlsm"), lambda start: start[:4] in (b"PK\3\4", b"PK\5\6"), _read, has_sheets=True
)
