"""One level of a factor or one stratum under two spellings, as in a list of sites that was typed."""

import re
import unicodedata
from collections import defaultdict

import numpy as np

from ssr_desktop.datasets.tables.cells import quoted
from ssr_desktop.datasets.tables.sheet import Column, Flags

# A sign that compares, or that does not join two words, tells levels apart: <65 and >65, HER2+ and HER2-.
_PART = re.compile(r"\d+(?:[.,]\d+)?|[^\W\d_]+|[<>=≤≥+]|-(?!\s*\w)|(?<![\w\s])-(?=\d)")
_SHORT_FORMS = {"m": "male", "f": "female", "y": "yes", "n": "no"}
_MOST_NAMED = 5


def twin_spellings(column: Column, rows: Flags) -> list[str]:
    """Return an alert if levels in these rows differ only by punctuation, spaces, accents or zeros."""
    counts = np.bincount(column.codes[rows], minlength=len(column.levels))
    alike, spelling = defaultdict[tuple[str, ...], dict[str, int]](dict), dict[str, str]()
    for code in np.flatnonzero(counts).tolist():
        text = spelling.setdefault(column.keys[code], column.texts[code])
        group = alike[_skeleton(text)]
        group[text] = group.get(text, 0) + int(counts[code])
    twins = [
        " and ".join(f"{quoted(text)} ({count:,})" for text, count in group.items())
        for group in alike.values()
        if len(group) > 1
    ]
    if not twins:
        return []
    more = f", and {len(twins) - _MOST_NAMED:,} more" if len(twins) > _MOST_NAMED else ""
    return [
        f"Column {quoted(column.name)} has levels that look like two spellings of one, and they count "
        f"apart: {'; '.join(twins[:_MOST_NAMED])}{more}. If they are one, spell them alike in the file."
    ]


def _skeleton(text: str) -> tuple[str, ...]:
    letters = unicodedata.normalize("NFKD", text.casefold().replace("&", "and"))
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    parts: list[str] = []
    for part in _PART.findall(plain):
        if part.isalpha() and parts and parts[-1].isalpha():
            parts[-1] += part
        else:
            parts.append(part.replace(",", ".").lstrip("0") or "0")
    return tuple(_SHORT_FORMS.get(part, part) for part in parts) if len(parts) == 1 else tuple(parts)
