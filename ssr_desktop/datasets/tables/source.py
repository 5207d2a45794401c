"""A table's source, the layout and columns that are asked for, and the limits on its size."""

import hashlib
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.progress import checkpoint

MOST_BYTES, MOST_UNPACKED_BYTES = 500_000_000, 2_000_000_000
MOST_ROWS, MOST_COLUMNS = 2_000_000, 5_000
PREVIEW_ROWS = 200


@dataclass(frozen=True)
class Source:
    """A file, or pasted text where there is no path. Pasted text is read as UTF-8 bytes."""

    path: Path | None = None
    pasted: str = field(default="", repr=False)

    @property
    def name(self) -> str:
        return self.path.name if self.path else "pasted table"

    def open(self) -> BinaryIO:
        return self.path.open("rb") if self.path else io.BytesIO(self.pasted.encode(errors="replace"))

    def size(self) -> int:
        return self.path.stat().st_size if self.path else len(self.pasted)

    def sha256(self) -> str:
        digest = hashlib.sha256()
        with self.open() as file:
            while block := file.read(1 << 22):
                checkpoint()
                digest.update(block)
        return digest.hexdigest()


@dataclass(frozen=True)
class Layout:
    """The user's settings for reading a file. The reader detects each one that is None."""

    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    delimiter: str | None = None


@dataclass(frozen=True)
class WantedColumns:
    """The columns that the mapping names. They also show which row is the header, and which sheet."""

    names: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    keeps_all: bool = False

    def positions(self, names: tuple[str, ...]) -> list[int]:
        asked = {" ".join(name.split()).casefold() for name in (*self.names, *self.optional)}
        return [i for i, name in enumerate(names) if self.keeps_all or name.casefold() in asked]


def require_within_limits(rows: int = 0, columns: int = 0) -> None:
    """Refuse more than `MOST_ROWS` rows or `MOST_COLUMNS` columns. Either may be checked alone."""
    if rows > MOST_ROWS:
        raise refuse(
            "", f"The file has over {MOST_ROWS:,} rows, the limit. Keep only the rows of this analysis."
        )
    if columns > MOST_COLUMNS:
        raise refuse("", f"The file has over {MOST_COLUMNS:,} columns, the limit. Keep only those needed.")
