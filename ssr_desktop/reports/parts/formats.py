"""How numbers and sizes are written."""

import math
from collections.abc import Callable, Iterable, Sequence

from ssr_desktop.core.endpoints.endpoint import Endpoint
from ssr_desktop.study.inputs.vocabulary import vocabulary

MISSING = "–"


def decimal(value: float, places: int = 3) -> str:
    """Never a negative zero. What is not finite is a dash."""
    return f"{value:z.{places}f}" if math.isfinite(value) else MISSING


def significant(value: float, digits: int = 3) -> str:
    """Whole digits are never rounded away, except from 1e9 on. There, and under 1e-5, it has an exponent."""
    if not math.isfinite(value):
        return MISSING
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:z.{digits}g}"
    return decimal(value, max(0, digits - 1 - math.floor(math.log10(abs(value)))))


def percent(probability: float, places: int = 1) -> str:
    """Never rounds a chance to a certainty."""
    step = 10.0**-places
    if 0 < 100 * probability < step / 2:
        return f"<{step:g}%"
    if 100 - step / 2 <= 100 * probability < 100:
        return f">{100 - step:g}%"
    return f"{100 * probability:z.{places}f}%" if math.isfinite(probability) else MISSING


def p_value(p: float) -> str:
    """Four places, or "<0.0001" or ">0.9999". Exactly 1 is written as a number."""
    return "<0.0001" if p < 0.0001 else ">0.9999" if 0.9999 < p < 1 else decimal(p, 4)


def told_apart(values: Sequence[float], style: Callable[[float, int], str], digits: int) -> list[str]:
    """With as many more digits as it takes for the first value to look unlike each other one."""
    for more in range(9):
        texts = [style(value, digits + more) for value in values]
        if all(text != texts[0] or value == values[0] for text, value in zip(texts, values, strict=True)):
            break
    return texts


def listed(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def interval_text(interval: tuple[float, float] | None) -> str:
    """ "a to b", with "no limit" for an end that is not finite. None is a dash."""
    if interval is None:
        return MISSING
    return " to ".join(significant(end) if math.isfinite(end) else "no limit" for end in interval)


def size(n: float) -> str:
    """Without decimals if it is whole, and else with one."""
    return decimal(n, 0 if math.isfinite(n) and abs(n - round(n)) < 1e-6 else 1)


def per_arm(n: float, endpoint: Endpoint) -> str:
    """The split of a total. Events fall to the arms by chance, so they have none."""
    if endpoint.arms == 1 or endpoint.kind == "survival" or not math.isfinite(n):
        return ""
    treatment = n * endpoint.shares[0]
    if abs(n - round(n)) < 1e-6:
        treatment = math.floor(
            treatment + 0.5 + 1e-9
        )  # a whole number of patients divides into whole numbers
    if endpoint.allocation_ratio == 1 and size(treatment) == size(n - treatment):
        return f"{size(treatment)} per arm"
    return f"{size(treatment)} treatment, {size(n - treatment)} control"


def size_in_words(n: float, endpoint: Endpoint) -> str:
    """A total with its unit and any split: "200 patients (100 per arm)"."""
    split = per_arm(n, endpoint)
    return f"{size(n)} {words(endpoint)['units']}" + (f" ({split})" if split else "")


def words(endpoint: Endpoint) -> dict[str, str]:
    """The endpoint's own terms, by keys such as `units` and `effect`. `Units` and `Effect` have a capital."""
    terms = ("effect_name", "is_ratio", "units", "arms")
    return vocabulary({f"endpoint.{term}": getattr(endpoint, term) for term in terms})
