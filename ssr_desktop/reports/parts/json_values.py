"""JSON as the commands print it. Outside scripts rely on its keys: add to them, never rename or remove."""

import json
import math
from typing import Any

import numpy as np

from ssr_desktop.study.inputs.typed_numbers import plain

Json = dict[str, Any]


def dumps(output: Json) -> str:
    """Serialise a result as strict, indented JSON, in which NaN and infinity become null."""
    return json.dumps(as_plain(output), indent=2, allow_nan=False)


def rows(**columns: Any) -> list[Json]:
    """Turn columns of equal length into one JSON object for each row."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def as_plain(value: Any) -> Any:
    """Convert nested numpy values to Python's numbers and lists, and NaN and infinity to None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    if isinstance(value, float):
        return plain(value) if math.isfinite(value) else None
    return value
