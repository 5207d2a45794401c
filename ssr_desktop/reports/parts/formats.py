"""Formats for numbers and sample sizes."""

import math
from collections.abc import Callable, Iterable, Sequence

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.study.inputs.vocabulary import vocabulary

MISSING = "–"


def decimal(value: float, places: int = 3) -> str:
    """Format to fixed decimal places, with no negative zero, and a dash for a value that is not finite."""
    return f"{value:z.{places}f}" if math.isfinite(value) else MISSING


def significant(value: float, digits: int = 3) -> str:
    """Format to significant digits, keeping all whole digits. Use an exponent from 1e9 and under 1e-5."""
    if not math.isfinite(value):
        return MISSING
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:z.{digits}g}"
    return decimal(value, max(0, digits - 1 - math.floor(math.log10(abs(value)))))


def percent(probability: float, places: int = 1) -> str:
    """Format a probability in percent, without ever rounding it to 0% or 100%."""
    step = 10.0**-places
    if 0 < 100 * probability < step / 2:
        return f"<{step:g}%"
    if 100 - step / 2 <= 100 * probability < 100:
        return f">{100 - step:g}%"
    return f"{100 * probability:z.{places}f}%" if math.isfinite(probability) else MISSING


def p_value(p: float) -> str:
    """Format a p-value to four places, or as "<0.0001" or ">0.9999". Exactly 1 is written as a number."""
    return "<0.0001" if p < 0.0001 else ">0.9999" if 0.9999 < p < 1 else decimal(p, 4)


def format_distinctly(values: Sequence[float], style: Callable[[float, int], str], digits: int) -> list[str]:
    """Format values with enough extra digits for the first to look different from each of the others."""
    for more in range(9):
        texts = [style(value, digits + more) for value in values]
        if all(text != texts[0] or value == values[0] for text, value in zip(texts, values, strict=True)):
            break
    return texts


def listed(items: Iterable[str]) -> str:
    """Join items as in "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def interval_text(interval: tuple[float, float] | None) -> str:
    """Format an interval as "a to b", with "no limit" for an end that is not finite and a dash for None."""
    if interval is None:
        return MISSING
    return " to ".join(significant(end) if math.isfinite(end) else "no limit" for end in interval)


def size(n: float) -> str:
    """Format a sample size, with one decimal place unless it is a whole number."""
    return decimal(n, 0 if math.isfinite(n) and abs(n - round(n)) < 1e-6 else 1)


def per_arm(n: float, endpoint: Endpoint) -> str:
    """Describe how a total divides between the arms. Events fall by chance, so they have no such text."""
    if endpoint.arms == 1 or endpoint.kind == "survival" or not math.isfinite(n):
        return ""
    treatment = n * endpoint.shares[0]
    if abs(n - round(n)) < 1e-6:
        # A whole number of patients divides into whole numbers.
        treatment = math.floor(treatment + 0.5 + 1e-9)
    if endpoint.allocation_ratio == 1 and size(treatment) == size(n - treatment):
        return f"{size(treatment)} per arm"
    return f"{size(treatment)} treatment, {size(n - treatment)} control"


def size_in_words(n: float, endpoint: Endpoint) -> str:
    """Format a total with its unit and any split between the arms: "200 patients (100 per arm)"."""
    split = per_arm(n, endpoint)
    return f"{size(n)} {words(endpoint)['units']}" + (f" ({split})" if split else "")


def words(endpoint: Endpoint) -> dict[str, str]:
    """Return the endpoint's terms, by keys such as `units` and `effect`, or `Units` for a capital letter."""
    terms = ("effect_name", "is_ratio", "units", "arms")
    return vocabulary({f"endpoint.{term}": getattr(endpoint, term) for term in terms})
