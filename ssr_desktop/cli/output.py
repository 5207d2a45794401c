"""Prints screens, and exports their tables and figures if asked."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path

from ..core.errors import refuse
from ..reports.export import ENDINGS, file_content, file_stem
from ..reports.figure import Figure
from ..reports.results.values import Json, dumps
from ..reports.screen import Screen
from ..reports.table import Table
from ..study.files import write_export
from .text_output import screen_text

EXPORTED = "tables and figures"


def add_export(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--export", type=Path, metavar="FOLDER", help="also write each table and figure there"
    )
    parser.add_argument(
        "--export-as", default="csv,svg", metavar="KINDS", help="any of csv, xlsx, png, svg (csv,svg)"
    )


def shown(options: Namespace, as_json: Callable[[], Json], screens: Callable[[], Sequence[Screen]]) -> str:
    if options.export:
        _export(screens(), options.export, options.export_as.lower().split(","))
    return dumps(as_json()) if options.json else screen_text(*screens())


def _export(screens: Sequence[Screen], folder: Path, endings: list[str]) -> None:
    if unknown := set(endings) - {*ENDINGS[Table], *ENDINGS[Figure]}:
        raise refuse("--export-as", f"'{unknown.pop()}' is not one of: csv, xlsx, png, svg.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refuse("--export", f"The folder cannot be made: {error.strerror}.") from None
    items: list[Table | Figure] = []
    for screen in screens:
        items += [*screen.tables, *screen.figures]
    for number, item in enumerate(items, 1):
        for ending in set(endings) & set(ENDINGS[type(item)]):
            path = folder / f"{number:02}-{file_stem(item.title)}.{ending}"
            write_export(file_content(item, path), path)
