"""Writes new content in full to a temporary file beside the target, before the target is touched."""

import errno
import glob
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from .access import copy_access
from .held_files import retry_while_locked
from .long_paths import reachable

_LONGEST_STEM = 55  # characters, so that a name made from it has room in any script
_OPEN_FILES = Path("/proc/self/fd")


class Draft:
    """A temporary file. On Linux it has no name until it is in place, so a killed process leaves none."""

    def __init__(self, content: bytes, path: Path, with_spare_copy: bool) -> None:
        self.target = Path(os.path.realpath(path))
        self._content, self._with_spare_copy, self._can_be_renamed = content, with_spare_copy, True
        self._handle: int | None = None
        self._name: Path | None = None

    def write(self, may_be_nameless: bool = True) -> None:
        """Write the temporary file. Every step that needs disk space or write permission happens here."""
        target_exists = os.path.lexists(self.target)
        if target_exists:
            _require_writable(self.target)
            if not (self._with_spare_copy or os.access(self.target.parent, os.W_OK)):
                self._can_be_renamed = False
                return
        mode = 0o600 if target_exists else 0o666
        self._handle = _nameless(self.target.parent, mode) if may_be_nameless else None
        if self._handle is None:
            name, flags = _draft_name(self.target), os.O_WRONLY | os.O_CREAT | os.O_EXCL
            self._handle, self._name = os.open(name, flags | getattr(os, "O_BINARY", 0), mode), name
        if target_exists:
            self._can_be_renamed = copy_access(self.target, self._handle, self._name)
        with open(self._handle, "wb", closefd=False) as file:
            file.write(self._content)
        os.fsync(self._handle)

    def replace_target(self) -> None:
        """Rename the draft to the target.

        Overwrite the target instead if its owner or ACL cannot be copied, or its folder is read-only.
        """
        if self._can_be_renamed:
            self._take_the_name()
            return
        if self._with_spare_copy:
            self._name = self._name or self._link_as(_draft_name(self.target))
            _flush_folder(self.target.parent)
        with retry_while_locked(lambda: self.target.open("r+b", buffering=0)) as file:
            before = file.readall()
            try:
                _overwrite(file.fileno(), self._content)
            except BaseException:
                # Unless the old content can be put back, the spare copy must outlive this draft.
                spare, self._name = self._name, None if self._with_spare_copy else self._name
                _overwrite(file.fileno(), before)
                self._name = spare
                raise

    def set_target_aside(self) -> Path:
        """Rename the existing target, put the draft in its place, and return the old file's new path."""
        target = self.target
        names = (f"{target.stem[:_LONGEST_STEM]}-kept-{number}{target.suffix}" for number in count(1))
        aside = next(path for path in map(target.with_name, names) if not os.path.lexists(path))
        retry_while_locked(lambda: target.rename(aside))
        try:
            self._take_the_name()
        except BaseException:
            if not os.path.lexists(target):
                aside.rename(target)
            raise
        return aside

    def discard(self) -> None:
        """Remove the temporary file, unless it has become the target."""
        with suppress(OSError):
            self._close()
        if self._name:
            with suppress(OSError):
                retry_while_locked(self._name.unlink)
            self._name = None

    def _take_the_name(self) -> None:
        if self._name is None:
            is_free = not os.path.lexists(self.target)
            name = self._link_as(self.target if is_free else _draft_name(self.target))
            self._name = None if name == self.target else name
        self._close()  # Windows renames no open file
        if draft := self._name:
            retry_while_locked(lambda: draft.replace(self.target))
            self._name = None
        _flush_folder(self.target.parent)

    def _link_as(self, name: Path) -> Path:
        """Give the nameless draft this name, or a temporary one on a drive without links, and return it."""
        try:
            # Python follows the link in /proc only if it is given a folder's handle, which goes unused.
            os.link(_OPEN_FILES / str(self._handle), name, src_dir_fd=self._handle)
        except OSError as error:
            if error.errno not in (errno.EPERM, errno.ENOTSUP, errno.EXDEV):
                raise
            self._close()
            self.write(may_be_nameless=False)
        return self._name or name

    def _close(self) -> None:
        handle, self._handle = self._handle, None
        if handle is not None:
            os.close(handle)


@contextmanager
def drafted(content: bytes, path: Path, with_spare_copy: bool = False) -> Iterator[Draft]:
    """Yield a written draft, and remove it afterwards unless it was put in place. May raise OSError.

    With `with_spare_copy`, a crash while the target is overwritten leaves the draft for `spare_copies`.
    """
    draft = Draft(content, path, with_spare_copy)
    try:
        draft.write()
        yield draft
    finally:
        draft.discard()


def spare_copies(path: Path) -> list[Path]:
    """Return the drafts that interrupted saves of this file left beside it, the newest first."""
    target = Path(os.path.realpath(path))
    copies = target.parent.glob(f"{glob.escape(target.name[:_LONGEST_STEM])}.{'[0-9a-f]' * 8}.tmp")
    return sorted(copies, key=lambda copy: -copy.lstat().st_mtime_ns)


def _draft_name(target: Path) -> Path:
    return reachable(target.with_name(f"{target.name[:_LONGEST_STEM]}.{secrets.token_hex(4)}.tmp"))


def _require_writable(target: Path) -> None:
    if not target.is_file():
        raise OSError(0, "it is a folder" if target.is_dir() else "it is no ordinary file")
    if not os.access(target, os.W_OK):
        raise OSError(0, "it is read-only")
    if sys.platform == "win32":
        # Detect a viewer that holds the file now, before the audit trail says that it was written.
        retry_while_locked(lambda: target.open("r+b")).close()


def _nameless(folder: Path, mode: int) -> int | None:
    if sys.platform == "linux" and _OPEN_FILES.is_dir():
        with suppress(OSError):  # network drives have no such files
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, mode)
    return None


def _overwrite(handle: int, content: bytes) -> None:
    os.lseek(handle, 0, os.SEEK_SET)
    rest = memoryview(content)
    while rest:
        rest = rest[os.write(handle, rest) :]
    os.ftruncate(handle, len(content))
    os.fsync(handle)


def _flush_folder(folder: Path) -> None:
    """Flush the folder, so that the new name survives a power cut. Windows has no such call."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
