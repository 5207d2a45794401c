"""Reads small JSON files as editors save them, and writes them so that a failure loses nothing."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ssr_desktop.core.errors import refuse
from ssr_desktop.study.saving.draft import drafted

from .typed_numbers import quoted

LARGEST_FILE = 1_000_000


def read_json(path: Path) -> object:
    """Read a JSON file in any encoding that editors use. Refuse a file over 1 MB."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise refuse("", f"The file cannot be read: {error.strerror}.") from None
    if len(content) > LARGEST_FILE:
        raise refuse("", "The file is over 1 MB, the limit for a plan or a summary.")
    text = decoded(content)
    if not text.strip():
        raise refuse("", "The file is empty.")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        hint = "Check the commas, double quotes and braces, and write decimals with a point."
        if not content.isascii() and text.encode() not in content and b"\0" not in content:
            hint = "The file is not UTF-8, which may be the cause: save it as that."
        raise refuse("", f"The file is not valid JSON at {place}: {error.msg}. {hint}") from None
    except (RecursionError, ValueError):
        raise refuse(
            "", "The file is not valid JSON: it nests too deeply or holds an endless number."
        ) from None


def decoded(content: bytes) -> str:
    """Decode the bytes as the Unicode encoding that they show, or else as Windows-1252."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        # Only a name can hold such bytes, and Windows editors are where they come from.
        return content.decode("cp1252", errors="replace")


def write_json(document: object, path: Path) -> None:
    """Write a JSON file atomically, so that a failed save leaves the old file whole."""
    write_atomically(
        (json.dumps(document, indent=2, ensure_ascii=False) + "\n").encode(errors="replace"), path
    )


def write_atomically(content: bytes, path: Path, mend: str = "Choose another place.") -> None:
    """Replace a file and keep its owner, group and ACL. `mend` is the advice that ends an error message."""
    try:
        with drafted(content, path, with_spare_copy=True) as draft:
            draft.replace_target()
    except OSError as error:
        raise refuse("", f"The file was not saved: {error.strerror}. {mend}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    section: dict[str, Any] = {}
    for key, value in pairs:
        if key in section:
            raise refuse(quoted(key)[1:-1], "This key is given twice. Remove one.")
        section[key] = value
    return section


STUDY_MARK = "SSR Desktop study"
COMPARISON_MARK = "SSR Desktop comparison"


def is_study(path: Path) -> bool:
    """Return whether the file's first bytes, or else its suffix, mark it as a study."""
    with suppress(OSError), path.open("rb") as file:
        if STUDY_MARK.encode() in file.read(80):
            return True
    return path.suffix.lower() == ".ssr"
