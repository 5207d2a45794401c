"""Files that are compressed as a whole, with gzip or zlib, and are unpacked only in memory."""

import io
import zlib
from typing import Any, BinaryIO

from ssr_desktop.core.errors import refuse
from ssr_desktop.datasets.tables.source import MOST_BYTES

_GZIP_OR_ZLIB, _BLOCK = 32 + zlib.MAX_WBITS, 1 << 16


def unpacked_start(start: bytes, most: int) -> bytes:
    """Return up to `most` bytes of what a file's start unpacks to, or none if it is not compressed."""
    try:
        return zlib.decompressobj(_GZIP_OR_ZLIB).decompress(start, most)
    except zlib.error:
        return b""


def unpacked(file: BinaryIO) -> BinaryIO:
    """Return the content of a compressed file, to be read from its start any number of times."""
    return io.BufferedReader(_Unpacked(file), _BLOCK)


class _Unpacked(io.RawIOBase):
    """A stream that decompresses as it is read. The standard library has one for gzip, but not for zlib."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.seek(0)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if (offset, whence) != (0, io.SEEK_SET):
            raise io.UnsupportedOperation("A compressed file can only be read again from its start.")
        self._file.seek(0)
        self._stream, self._at = zlib.decompressobj(_GZIP_OR_ZLIB), 0
        return 0

    def readinto(self, buffer: Any) -> int:
        while True:
            if self._stream.eof:
                # Another stream may follow, as when a file was written in parts.
                if not (packed := (self._stream.unused_data + self._file.read(_BLOCK)).lstrip(b"\0")):
                    return 0
                self._stream = zlib.decompressobj(_GZIP_OR_ZLIB)
            else:
                packed = self._stream.unconsumed_tail or self._file.read(_BLOCK)
            if content := self._stream.decompress(packed, len(buffer)):
                break
            if not packed and not self._stream.eof:
                raise refuse("", "The compressed file is cut short. Get a new copy.")
        self._at += len(content)
        if self._at > MOST_BYTES:
            raise refuse(
                "",
                f"The file unpacks to over {MOST_BYTES // 10**6} MB, the limit. Keep only what this "
                "analysis needs.",
            )
        buffer[: len(content)] = content
        return len(content)
