"""A computation, and the values that an independent source says it must give."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ssr_desktop.core.progress import Cancelled


@dataclass(frozen=True)
class Finding:
    """One result compared with its reference value, as text for the report. The tolerance is absolute."""

    requirement: str
    source: str
    expected: str
    tolerance: str
    result: str
    holds: bool


@dataclass(frozen=True)
class Case:
    """A computation and its expected values. An exception fails those values, but not the other cases."""

    requirement: str
    source: str
    compute: Callable[[], Any]
    # The path into the result, the value and its tolerance.
    expected: tuple[tuple[str, object, float], ...] = ()

    def gives(self, tolerance: float = 0.0, at: str = "", **values: object) -> "Case":
        more = tuple((f"{at}.{key}".strip("."), value, tolerance) for key, value in values.items())
        return replace(self, expected=self.expected + more)

    def gives_interval(self, tolerance: float, key: str, lower: float, upper: float) -> "Case":
        return self.gives(tolerance, key, **{"0": lower, "1": upper})

    def findings(self) -> Iterator[Finding]:
        try:
            output = self.compute()
            results = [_look_up(output, path) for path, *_ in self.expected]
        except Cancelled:
            raise
        except Exception as error:
            results = [f"failed: {type(error).__name__}"] * len(self.expected)
        for (path, value, tolerance), result in zip(self.expected, results, strict=True):
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            yield Finding(
                f"{self.requirement}: {_in_words(path)}",
                self.source,
                _format(value),
                f"{tolerance:g}" if tolerance else "exact",
                _format(result),
                _is_within(result, value, tolerance) if is_number else result == value,
            )


def case(requirement: str, source: str, function: Callable[..., Any], *given: Any, **named: Any) -> Case:
    """Create a case that calls the function only when it is checked. `gives` adds the expected values."""
    return Case(requirement, source, partial(function, *given, **named))


def _look_up(output: Any, path: str) -> object:
    for key in path.split("."):
        output = output[int(key) if key.isdigit() else key]
    return output


def _in_words(path: str) -> str:
    path = re.sub(r"(?:by_hypothesis|hypotheses)\.(\d)", lambda match: f"H{int(match[1]) + 1}", path)
    path = re.sub(r"bounds\.(\d)", lambda match: f"bound {int(match[1]) + 1}", path)
    name = re.sub(r"by_\w+\.0\.", "", path).replace("ci.0", "ci, lower").replace("ci.1", "ci, upper")
    name = re.sub(r"looks\.(\d)", lambda match: f"look {int(match[1]) + 1}", name)
    return name.replace("_", " ").replace(".", ", ")


def _is_within(result: Any, value: Any, tolerance: float) -> bool:
    return isinstance(result, int | float) and bool(abs(result - value) <= tolerance)


def _format(value: object) -> str:
    return f"{value:.9g}" if isinstance(value, float) else str(value)
