"""Numbers as people type them: either decimal mark in every locale, and no group separators."""

import math
import re
from fractions import Fraction

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_QUOTIENT = re.compile(r" *([1-9]\d{0,5}) */ *([1-9]\d{0,5}) *", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '\u00a0\u202f]\d{3})+", re.ASCII)


def parse_number(typed: object, is_count: bool = False) -> float:
    """Return the finite number in a text or JSON value, or raise a ValueError that says what is wrong."""
    if isinstance(typed, str):
        text = typed.strip().replace("\u2212", "-")
        is_plain = _NUMBER.fullmatch(text)
        if _GROUPED.fullmatch(text) and (is_count or not is_plain):
            raise ValueError(f"Write {quoted(typed)} without a thousands separator.")
        if text.endswith("%"):
            raise ValueError("Write a fraction, not a percentage: 0.025 for 2.5%.")
        if not is_plain:
            raise ValueError(f"{quoted(typed)} is not a number.")
        typed = float(text.replace(",", "."))
    if isinstance(typed, bool) or not isinstance(typed, int | float):
        raise ValueError(f"Must be a number, not {quoted(typed)}.")
    if not abs(typed) < 1e300 or math.isnan(typed):
        raise ValueError("Must be a finite number, not NaN or infinity.")
    return float(typed)


def quotient_in(typed: object) -> float | None:
    """Return the value of a text such as 2/3 to twelve digits, or None if it is not a quotient."""
    match = _QUOTIENT.fullmatch(typed) if isinstance(typed, str) else None
    return float(f"{int(match[1]) / int(match[2]):.12g}") if match else None


def as_quotient(value: object) -> object:
    """Return a value with many decimals as a quotient such as 2/3, if that reads back as the same value."""
    if not (isinstance(value, float) and 0 < value < 1 and round(value, 6) != value):
        return value
    text = str(Fraction(value).limit_denominator(1000))
    return text if quotient_in(text) == value else value


def parse_numbers(typed: str) -> list[float]:
    """Read numbers separated by commas, or by semicolons so that they may have decimal commas."""
    items = typed.strip().rstrip(";").split(";" if ";" in typed else ",")
    if any(re.fullmatch(r"0\d+", item.strip()) for item in items):
        raise ValueError(
            "Commas separate the numbers here. To write decimal commas, end each number with ';'."
        )
    return [parse_number(item) for item in items]


def plain(number: float) -> int | float:
    """Return a whole number as an int, so that it is written without a decimal point."""
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def quoted(typed: object) -> str:
    """Return a value in quotes for a message, cut at 40 characters."""
    text = str(typed).lower() if isinstance(typed, bool) else str(typed)
    return repr(text if len(text) <= 40 else text[:40] + "...")
