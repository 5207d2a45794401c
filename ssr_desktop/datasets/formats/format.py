"""The interface of a file format, and the choice of a table in a file that holds several."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.tables.cells import Cell, listed, quoted, text_of
from ssr_desktop.datasets.tables.header import names_all
from ssr_desktop.datasets.tables.sheet import Sheet
from ssr_desktop.datasets.tables.source import Layout, Source, WantedColumns

START_BYTES = 1 << 20


@dataclass(frozen=True)
class Format:
    """A file format. `recognises` gets the first `START_BYTES`; `endings` serve only the file dialog."""

    name: str
    endings: tuple[str, ...]
    recognises: Callable[[bytes], bool]
    read: Callable[[Source, Layout, WantedColumns], Sheet]
    has_sheets: bool = False


def chosen_table(
    titles: Sequence[str],
    first_rows_of: Callable[[str], Iterable[Sequence[Cell]]],
    asked: str | None,
    wanted: WantedColumns,
    noun: str,
) -> str:
    """Return the title asked for, or else that of the only table with the wanted columns.

    `noun` is "sheet" or "data set", for the messages.
    """
    if asked:
        matches = [title for title in titles if text_of(title).casefold() == text_of(asked).casefold()]
        if not matches:
            raise refuse("sheet", f"The file has no {noun} {quoted(asked)}. It has {listed(list(titles))}.")
        return matches[0]
    if len(titles) == 1:
        return titles[0]
    filled = [title for title in titles if any(first_rows_of(title))]
    if not filled:
        raise refuse("", "The file is empty.")
    if len(filled) == 1 or not wanted.names:
        return filled[0]
    fitting = [title for title in filled if any(names_all(row, wanted) for row in first_rows_of(title))]
    if len(fitting) != 1:
        which = (
            f"Several {noun}s have these columns"
            if fitting
            else f"No {noun} has all these columns. There are"
        )
        raise refuse("sheet", f"{which}: {listed(fitting or filled)}. Choose the {noun}.")
    return fitting[0]


def choice_notes(title: str, titles: Sequence[str], noun: str) -> list[str]:
    """Return a note on which table was read, if the file has several."""
    return [f"{noun.capitalize()} {quoted(title)} of {len(titles)} was read."] if len(titles) > 1 else []
