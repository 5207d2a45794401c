"""A column as dates. Day and month are never guessed."""

import re
from datetime import date, datetime

import numpy as np

from ..core.errors import refuse
from ..core.normal import Array
from .sheet import Codes, Column

_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_TIME = re.compile(r"[ tT:,]+\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)? ?([ap]m|z|[+-]\d{2}:?\d{2})?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d{2}|(?<=\D)\d)\2(\d{2}|(?<=\D)\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})")
_DAY_NAME = re.compile(r"(\d{1,2})(?:st|nd|rd|th)?[-/. ]*([a-z]{3,9})[-/., ]*(\d{4}|\d{2})")
_NAME_DAY = re.compile(r"([a-z]{3,9})[. ]+(\d{1,2})(?:st|nd|rd|th)?[, ]+(\d{4})")


def readings(text: str) -> dict[str, date]:
    """The dates that a text can mean: under "" if it has one, else under "dmy" and "mdy"."""
    text, tried = _TIME.sub("", text).lower(), dict[str, tuple[str, str | int, str]]()
    if found := _YEAR_FIRST.fullmatch(text):
        tried[""] = found[1], found[3], found[4]
    elif found := _YEAR_LAST.fullmatch(text):
        tried = {"dmy": (found[4], found[3], found[1]), "mdy": (found[4], found[1], found[3])}
        if found[2] == ".":
            tried = {"": tried["dmy"]}
    elif found := _DAY_NAME.fullmatch(text):
        tried[""] = found[3], _month(found[2]), found[1]
    elif found := _NAME_DAY.fullmatch(text):
        tried[""] = found[3], _month(found[1]), found[2]
    return {order: day for order, parts in tried.items() if (day := _date(*parts))}


def days_of(column: Column, rows: Codes, order: str | None) -> Array:
    """Each row's date, as the number of its day."""
    found = {}
    for code in np.unique(column.codes[rows]).tolist():
        level = column.levels[code]
        found[code] = (
            {"": level.date() if isinstance(level, datetime) else level}
            if isinstance(level, date)
            else readings(column.texts[code])
        )
    shown = {next(iter(meanings)) for meanings in found.values() if len(meanings) == 1} - {""}
    order = order or (shown.pop() if len(shown) == 1 else None)
    days = np.zeros(len(column.levels))
    for code, meanings in found.items():
        day = meanings.get("") or meanings.get(order or "")
        if day is None and len(meanings) == 2 and len(set(meanings.values())) == 1:
            day = meanings["dmy"]
        if day is None:
            place = column.place(int(rows[column.codes[rows] == code][0]))
            if meanings:
                raise refuse(
                    "date_order", f"{place} leaves day and month in doubt. Give their order in this column."
                )
            raise refuse("date", f"{place} is not a date. Write it as 2025-04-03.")
        days[code] = day.toordinal()
    return days[column.codes[rows]]


def _month(name: str) -> int:
    return next((number for number, month in enumerate(_MONTHS, 1) if month.startswith(name)), 0)


def _date(year: str, month: str | int, day: str) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
