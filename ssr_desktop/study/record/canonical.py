"""Canonical JSON, so that a value's hash depends on its content alone."""

import hashlib
import json
from typing import Any

Json = dict[str, Any]


def canonical(value: object) -> bytes:
    """Return the canonical JSON of a value, which is the form that is hashed or sealed."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False).encode()


def digest(value: object) -> str:
    """Return the SHA-256 of a value's canonical JSON, in hexadecimal."""
    return hashlib.sha256(canonical(value)).hexdigest()


def in_groups(hexadecimal: str) -> str:
    """Return the first 80 bits of a hash in groups of four digits, for people to read out."""
    return "-".join(hexadecimal[i : i + 4] for i in range(0, 20, 4)).upper()
