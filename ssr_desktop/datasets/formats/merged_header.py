"""The names of a worksheet's columns, where merged cells make a header of several levels."""

from collections import Counter
from collections.abc import Mapping, Sequence

from ssr_desktop.datasets.tables.cells import Cell, text_of

from .merged_cells import Merge

TALLEST_HEADER = 3

_Texts = dict[int, dict[int, str]]  # by the number of a row, then by the position of each filled cell


def merged_header(
    rows: Mapping[int, Sequence[Cell]], header_row: int, merges: Sequence[Merge]
) -> tuple[range, tuple[str, ...]]:
    """Return the numbers of the header's rows, and a name for each column.

    `header_row` is the row that was taken for the header, and `rows` has those around it. Under a heading
    that spans several columns, the names below it are used, prefixed by it where they would repeat.
    """
    texts = {n: {at: text for at, text in enumerate(map(text_of, row)) if text} for n, row in rows.items()}
    merges = [merge for merge in merges if merge.rows[0] in rows and len(merge.rows) <= TALLEST_HEADER]
    headings = [merge for merge in merges if _is_heading(merge, texts)]
    spans = [merge.rows for merge in merges] + [_levels_under(merge, headings, texts) for merge in headings]
    header = range(header_row, header_row + 1)
    for span in spans:
        if header_row in span:
            header = range(min(header.start, span.start), max(header.stop, span.stop))
    paths = [
        _headings_and_name(at, [header_row, *reversed(header)], headings, texts)
        for at in range(max(len(rows.get(number, ())) for number in header))
    ]
    short, long = Counter(path[-1].casefold() for path in paths), Counter(paths)
    return header, tuple(
        " ".join(path) if path[-1] and short[path[-1].casefold()] > 1 and long[path] == 1 else path[-1]
        for path in paths
    )


def _is_heading(merge: Merge, texts: _Texts) -> bool:
    """Tell whether a merged cell has a text, and several cells of their own directly below it."""
    below = texts.get(merge.rows.stop, {})
    return merge.columns[0] in texts[merge.rows[0]] and sum(at in merge.columns for at in below) > 1


def _levels_under(heading: Merge, headings: Sequence[Merge], texts: _Texts) -> range:
    """Return the heading's rows, and also the next row if the other columns are named only above it."""
    upper, lower = texts[heading.rows[0]], texts[heading.rows.stop]
    beside = [merge for merge in headings if merge.rows[0] == heading.rows[0]]
    others = [at for at in upper if not any(at in merge.columns for merge in beside)]
    is_joined = others and all(lower.get(at, upper[at]) == upper[at] for at in others)
    return range(heading.rows.start, heading.rows.stop + 1) if is_joined else heading.rows


def _headings_and_name(at: int, rows: list[int], headings: Sequence[Merge], texts: _Texts) -> tuple[str, ...]:
    """Return the headings over a column from the top down, then its text in the first of these rows."""
    over = [merge for merge in headings if at in merge.columns and merge.rows.stop <= max(rows)]
    names = (texts.get(n, {}).get(at) for n in rows if not any(n in merge.rows for merge in over))
    over.sort(key=lambda merge: merge.rows[0])
    return (*(texts[merge.rows[0]][merge.columns[0]] for merge in over), next(filter(None, names), ""))
