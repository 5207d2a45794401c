"""A program for another tool, as a plain value."""

import hashlib
from dataclasses import dataclass

_LAST_LINE = b"# As written, the lines above have the SHA-256 "


@dataclass(frozen=True)
class Script:
    """An R script, all in ASCII, whose first line names its kind."""

    kind: str
    code: str
    warning: str = ""  # for whoever exports it

    @property
    def content(self) -> bytes:
        body = f"# SSR Desktop: {self.kind}\n{self.code}\n".encode("ascii")
        return body + _last_line(body)


def kind_if_unedited(content: bytes) -> bytes | None:
    """Return the first line of an exported script, or None if its checksum shows that it was edited."""
    body = content.rpartition(_LAST_LINE)[0]
    return body.partition(b"\n")[0] if body and content == body + _last_line(body) else None


def _last_line(body: bytes) -> bytes:
    return _LAST_LINE + hashlib.sha256(body).hexdigest()[:16].encode() + b"...\n"
