"""Reading a column as dates. A date that the column and the cut date leave ambiguous is refused."""

import re
from datetime import date, datetime

import numpy as np

from ssr_desktop.core.numerics.normal import Array

from .cells import is_numeral, moment_after, quoted
from .sheet import Codes, Column

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME = re.compile(r"[ tT:,]+\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)? ?([ap]m|z|[+-]\d{2}:?\d{2})?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d{2}|(?<=\D)\d)\2(\d{2}|(?<=\D)\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})")
_DAY_NAME = re.compile(r"(\d{1,2})(?:st|nd|rd|th)?([-/. ]*)([a-z]{3,9})[-/., ]*(\d{4}|\d{2})")
_YEAR_NAME = re.compile(r"(\d{4})[-/. ]*([a-z]{3,9})[-/. ]*(\d{1,2})")
_NAME_DAY = re.compile(r"([a-z]{3,9})[. ]+(\d{1,2})(?:st|nd|rd|th)?[, ]+(\d{4})")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# R counts days from 1970. Read from 1960, its dates fall ten years before the cut, and so just outside.
_DAYS_BEFORE_CUT, _DAYS_AFTER_CUT = 3652, 7305
_SAS_DAY_ZERO, _SPSS_DAY_ZERO = datetime(1960, 1, 1), datetime(1582, 10, 14)


def possible_dates(text: str, given: str | None = None) -> dict[str, date]:
    """Return the dates that a text can mean: under "" if unambiguous, else under "dmy", "mdy" and "ymd"."""
    text, tried = _TIME.sub("", text).lower(), dict[str, tuple[str, str | int, str]]()
    if match := _YEAR_FIRST.fullmatch(text):
        tried[""] = match[1], match[3], match[4]
    elif match := _YEAR_LAST.fullmatch(text):
        first, mark, middle, last = match.groups()
        tried = {"dmy": (last, middle, first), "mdy": (last, first, middle)}
        if mark == "." and given != "mdy":
            tried["mdy"] = tried["dmy"]  # those who write points put the day before the month
        if len(first) == 2 and len(last) <= 2:
            tried["ymd"] = first, middle, last
        if len(last) == 1:
            del tried["dmy"], tried["mdy"]
    elif match := _DAY_NAME.fullmatch(text):
        first, mark, name, last = match.groups()
        tried = dict.fromkeys(("dmy", "mdy"), (last, _month(name), first))
        if mark and len(first) == len(last) == 2:
            tried["ymd"] = first, _month(name), last
    elif match := _YEAR_NAME.fullmatch(text):
        tried[""] = match[1], _month(match[2]), match[3]
    elif match := _NAME_DAY.fullmatch(text):
        tried[""] = match[3], _month(match[1]), match[2]
    if tried.keys() == {"dmy", "mdy"} and tried["dmy"] == tried["mdy"]:
        tried = {"": tried["dmy"]}
    return {order: day for order, parts in tried.items() if (day := _date(*parts))}


def typed_date(text: str) -> date | None:
    """Parse one date if its form tells day from month, as 30-Jun-25 does and 03/04/25 does not."""
    meanings = possible_dates(text)
    return meanings.get("") or (meanings.get("dmy") if meanings.get("dmy") == meanings.get("mdy") else None)


def read_days(
    column: Column, rows: Codes, order: str | None, cut: date, spreadsheet_day_zero: datetime
) -> tuple[Array, list[str]]:
    """Return each row's date as an ordinal day, and notes on any ambiguity that the cut date resolved."""
    column.require_no_error(rows)
    dates, open_to_order, numbers = dict[int, date](), dict[int, dict[str, date]](), dict[int, float]()
    for code in np.unique(column.codes[rows]).tolist():
        level, text = column.levels[code], column.texts[code]
        meanings = {"": level} if isinstance(level, date) else possible_dates(text, order)
        if "" in meanings:
            dates[code] = meanings[""]
        elif meanings:
            open_to_order[code] = meanings
        elif is_numeral(text):
            numbers[code] = float(text.replace(",", "."))
        else:
            raise column.refusal(rows, code, "date", "is not a date. Write it as 2025-04-03.")
    notes: list[str] = []
    if open_to_order:
        dates |= _resolve_order(column, rows, open_to_order, order, cut, notes)
    if numbers:
        dates |= _dates_from_numbers(column, rows, numbers, cut, spreadsheet_day_zero, notes)
    days = np.zeros(len(column.levels))
    days[list(dates)] = [day.toordinal() for day in dates.values()]
    return days[column.codes[rows]], notes


def _resolve_order(
    column: Column,
    rows: Codes,
    candidates: dict[int, dict[str, date]],
    given: str | None,
    cut: date,
    notes: list[str],
) -> dict[int, date]:
    orders = [given] if given else list(_ORDERS)
    for code, meanings in candidates.items():
        if not (orders := [order for order in orders if order in meanings]):
            how = f"with the {_ORDERS[given]}" if given else "in the order of those above it"
            raise column.refusal(rows, code, "date_order", f"is not a date {how}. Write it as 2025-04-03.")
    # In the wrong order, days of the month become years, scattered over three decades.
    near = [
        o for o in orders if all(abs(meanings[o].year - cut.year) <= 10 for meanings in candidates.values())
    ]
    likely = near or orders
    for code, meanings in candidates.items():
        if len(days := sorted({meanings[order] for order in likely})) > 1:
            choice = " or ".join(map(str, days))
            raise column.refusal(
                rows,
                code,
                "date_order",
                f"may be {choice}. Give the order of day, month and year in this column.",
            )
    dates = {code: meanings[likely[0]] for code, meanings in candidates.items()}
    if likely != orders or (likely == ["ymd"] and not given):
        notes.append(f"Dates in column {quoted(column.name)} were read {_ORDERS[likely[0]]}: {_span(dates)}.")
    return dates


def _dates_from_numbers(
    column: Column,
    rows: Codes,
    numbers: dict[int, float],
    cut: date,
    spreadsheet_day_zero: datetime,
    notes: list[str],
) -> dict[int, date]:
    """Read dates that are stored as bare numbers.

    The programs' origins lie decades apart, so at most one of them gives dates near the cut date.
    """
    counts = {
        "Excel's days": (spreadsheet_day_zero, 86_400.0),
        "SAS's or Stata's days since 1960": (_SAS_DAY_ZERO, 86_400.0),
        "SAS's seconds since 1960": (_SAS_DAY_ZERO, 1.0),
        "Stata's milliseconds since 1960": (_SAS_DAY_ZERO, 0.001),
        "SPSS's seconds since 1582": (_SPSS_DAY_ZERO, 1.0),
    }
    near = {
        name: {
            code: moment.date()
            for code, number in numbers.items()
            if (moment := moment_after(day_zero, number * seconds))
            and -_DAYS_BEFORE_CUT < (moment.date() - cut).days < _DAYS_AFTER_CUT
        }
        for name, (day_zero, seconds) in counts.items()
    }
    name, dates = max(near.items(), key=lambda item: len(item[1]))
    for code in sorted(numbers.keys() - dates.keys()):
        raise column.refusal(
            rows,
            code,
            "date",
            "is not a date near the cut, as Excel, SAS, Stata or SPSS number dates. Write it as 2025-04-03.",
        )
    notes.append(
        f"Column {quoted(column.name)} holds numbers without a date's format. They were read as {name}: "
        f"{_span(dates)}."
    )
    return dates


def _span(dates: dict[int, date]) -> str:
    return f"from {min(dates.values())} to {max(dates.values())}"


def _month(name: str) -> int:
    return next((number for number, month in enumerate(_MONTHS, 1) if month.startswith(name)), 0)


def _date(year: str, month: str | int, day: str) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
