"""Matching two spellings of a patient id, as when a spreadsheet has turned 071 into 71."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.notices import Notice, Severity
from ssr_desktop.datasets.tables.cells import listed, quoted

_PART = re.compile(r"0*(\d+)|([^\W\d_]+)")
_NO_DECIMALS = re.compile(r"(\d+)[.,]0+")


def respellings(known: Collection[str], found: Iterable[str], key: str) -> dict[str, str]:
    """Map each id in `found` to the known id from which it differs only by leading zeros or punctuation.

    An id that is spelled alike in both is left out. `key` is the input that a refusal names.
    """
    present = dict.fromkeys(found)
    absent, claimed = defaultdict[tuple[str, ...], list[str]](list), dict[str, str]()
    for id_ in known:
        if id_ not in present:
            absent[_id_parts(id_)].append(id_)
    for id_ in present if absent else ():
        matches = absent.get(_id_parts(id_)) if id_ and id_ not in known else None
        if matches and (len(matches) > 1 or claimed.setdefault(matches[0], id_) != id_):
            alike = list(dict.fromkeys([*matches, claimed.get(matches[0], id_), id_]))
            raise refuse(
                key,
                f"The ids {listed(alike)} differ only by leading zeros or punctuation, so the patients "
                "cannot be matched. Write the ids alike in both files.",
            )
    return {id_: matches for matches, id_ in claimed.items()}


def respelling_note(respelt: dict[str, str], source: str) -> str:
    """Return the note that these ids were matched. `source` names where the known ids come from."""
    now, then = next(iter(respelt.items()))
    return (
        f"Ids that differ from those of {source} by leading zeros or punctuation were matched to them "
        f"({len(respelt):,}, such as {quoted(now)} to {quoted(then)})."
    )


def leading_zero_alerts(ids: Collection[str]) -> list[Notice]:
    """Return an alert if one file holds an id both with and without its leading zeros."""
    if min(ids, default="") >= "1":
        return []
    others = {id_ for id_ in ids if id_[:1] != "0"}
    for id_ in ids if others else ():
        if id_[:1] == "0" and (bare := id_.lstrip("0")) and bare in others:
            return [
                Notice(
                    "ids_differ_by_leading_zeros",
                    f"The ids {quoted(id_)} and {quoted(bare)} differ only by leading zeros, and count as "
                    "two patients. If they are the same patient, correct the file.",
                    Severity.SERIOUS,
                )
            ]
    return []


def _id_parts(id_: str) -> tuple[str, ...]:
    whole = _NO_DECIMALS.fullmatch(id_)
    return tuple(digits or letters for digits, letters in _PART.findall(whole[1] if whole else id_))
