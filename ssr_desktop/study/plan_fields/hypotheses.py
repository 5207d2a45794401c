"""The plan's fields for several hypotheses: their endpoints, their graph, and what the rule follows."""

from collections.abc import Mapping, Sequence
from typing import Any

from ssr_desktop.core.hypotheses.graph import MOST_HYPOTHESES
from ssr_desktop.study.inputs.fields import (
    Choice,
    Field,
    Limits,
    Number,
    NumberList,
    Option,
    Text,
    Values,
    all_of,
    suggestion,
)
from ssr_desktop.study.inputs.typed_numbers import plain, quoted

from . import stages

Entry = dict[str, Any]
SUCCESS = "success"  # as the value of `design.rule.on`
_NAME = Text("name", "", "", longest=60)
_SHARES = NumberList("", "", "", limits=Limits(0, 1), longest=MOST_HYPOTHESES)

# The keys of one hypothesis that replace the plan's own for it.
OWN_FIELDS: dict[str, Field[Any]] = {
    "effect": Number("effect", "Planning effect", "It may be null or harmful."),
    "null_effect": Number("endpoint.null_effect", "Null value", "No effect, or a margin."),
    "efficacy": stages.EFFICACY,
    "efficacy_parameter": stages.EFFICACY_PARAMETER,
    "cumulative_alpha": stages.CUMULATIVE_ALPHA,
    "weights": stages.WEIGHTS,
}
# The keys of a further endpoint that the plan's own endpoint does not have.
CORRELATION = Number(
    "correlation",
    "Correlation",
    "With the first endpoint, each counted towards benefit. It serves planning only.",
    default=0.0,
    limits=Limits(-0.99, 0.99),
)
EVENTS_PER_PATIENT = Number(
    "events_per_patient",
    "Events per patient",
    "The share of patients who will have the event, where just one of this and the first endpoint is "
    "survival.",
    default=None,
    limits=Limits(0.001, 1),
)


def _parse_name(typed: object) -> str:
    if not (name := _NAME.parse(typed).strip()):
        raise ValueError("A name is needed.")
    return name


class _Hypotheses(Field[tuple[Entry, ...]]):
    """A list of JSON objects, each with a name."""

    def parse(self, typed: object) -> tuple[Entry, ...]:
        if not isinstance(typed, list | tuple) or not 0 < len(typed) <= MOST_HYPOTHESES:
            raise ValueError(f'Must be a list of 1 to {MOST_HYPOTHESES} hypotheses, as [{{"name": "Pain"}}].')
        entries = []
        for number, given in enumerate(typed, 1):
            try:
                entries.append(self._parse_one(given))
            except ValueError as error:
                raise ValueError(f"Hypothesis {number}: {error}") from None
        names = [entry["name"].casefold() for entry in entries]
        for entry, name in zip(entries, names, strict=True):
            if names.count(name) > 1:
                raise ValueError(f"The name '{entry['name']}' is given twice. Each hypothesis needs its own.")
            if name in (SUCCESS, "any"):
                raise ValueError(
                    f"'{entry['name']}' has a meaning of its own in a plan. Choose another name."
                )
        return tuple(entries)

    def show(self, value: Any) -> str:
        return "; ".join(str(entry.get("name", "")) for entry in value)

    def _parse_one(self, given: object) -> Entry:
        if not isinstance(given, Mapping):
            raise ValueError(f"Must be a JSON object, in braces, not {quoted(given)}.")
        parsers = {"name": _parse_name, "endpoint": _parse_name}
        parsers |= {key: field.parse for key, field in OWN_FIELDS.items()}
        entry = {}
        for key, value in {"name": "", **given}.items():
            if key not in parsers:
                hint = suggestion(str(key), parsers) or f" Known here: {', '.join(parsers)}."
                raise ValueError(f"Unknown key {quoted(key)}.{hint}")
            try:
                if key == "name" or value not in (None, ""):
                    entry[key] = _as_written(parsers[key](value))
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        return entry


def _as_written(value: Any) -> Any:
    if isinstance(value, tuple):
        return [*map(_as_written, value)]
    return plain(value) if isinstance(value, float) else value


class _Endpoints(Field[dict[str, Entry]]):
    """JSON objects by name. Their keys are checked where each hypothesis's own plan is read."""

    def parse(self, typed: object) -> dict[str, Entry]:
        if not (isinstance(typed, Mapping) and all(isinstance(one, Mapping) for one in typed.values())):
            raise ValueError(
                'Must give each further endpoint by name, as {"Function": {"type": "normal", …}}.'
            )
        if len(typed) >= MOST_HYPOTHESES:
            raise ValueError(f"Give at most {MOST_HYPOTHESES - 1} further endpoints.")
        endpoints = {_parse_name(name): dict(entry) for name, entry in typed.items()}
        if len(endpoints) < len(typed):
            raise ValueError("A name is given twice. Each endpoint needs its own.")
        return endpoints

    def show(self, value: Any) -> str:
        return "; ".join(f"{name} ({entry.get('type', '')})" for name, entry in value.items())


class _Transitions(Field[tuple[tuple[float, ...], ...]]):
    """A list of rows of shares."""

    def parse(self, typed: object) -> tuple[tuple[float, ...], ...]:
        is_list = isinstance(typed, list | tuple) and len(typed) <= MOST_HYPOTHESES
        if not (is_list and isinstance(typed, Sequence) and all(isinstance(r, list | tuple) for r in typed)):
            raise ValueError("Must be a list with one row of numbers for each hypothesis.")
        return tuple(_SHARES.parse(row) for row in typed)

    def show(self, value: Any) -> str:
        return "; ".join(", ".join(str(_as_written(share)) for share in row) for row in value)


class _Success(Field[Any]):
    """The word "any", or a list of names."""

    def parse(self, typed: object) -> str | tuple[str, ...]:
        if isinstance(typed, str):
            return "any" if typed.strip().lower() == "any" else (_parse_name(typed),)
        if not isinstance(typed, list | tuple) or not 0 < len(typed) <= MOST_HYPOTHESES:
            raise ValueError('Must be "any", or a list of the hypotheses that must all be rejected.')
        return tuple(map(_parse_name, typed))

    def show(self, value: Any) -> str:
        return "Any hypothesis is rejected" if value == "any" else f"All are rejected: {'; '.join(value)}"


HYPOTHESES = _Hypotheses(
    "hypotheses", "Hypotheses", "The null hypotheses that share alpha, the primary one first.", default=None
)


def has_hypotheses(values: Values) -> bool:
    return bool(values.get(HYPOTHESES.key))


def _has_rule(values: Values) -> bool:
    return has_hypotheses(values) and values.get("design.rule.type") not in (None, "none")


ENDPOINTS = _Endpoints(
    "endpoints",
    "Further endpoints",
    "The endpoints besides the primary one. They need a list of hypotheses.",
    default=None,
    when=has_hypotheses,
)
METHOD = Choice(
    "testing.method",
    "Multiple testing",
    "How alpha is shared among the hypotheses. It needs a list of hypotheses.",
    default=lambda _, keys: "graph" if "testing.weights" in keys else "sequence",
    when=has_hypotheses,
    options=(
        Option(
            "sequence",
            "Fixed sequence",
            "Each is tested at the whole alpha, once those before it are rejected.",
        ),
        Option("holm", "Holm", "Alpha is shared equally among those that are not yet rejected."),
        Option("graph", "Graph", "Stated shares, and where each goes on a rejection (Bretz et al. 2009)."),
    ),
)
WEIGHTS = NumberList(
    "testing.weights",
    "Shares of alpha",
    "Each hypothesis's share at the start. They need the method 'graph', and add up to at most 1.",
    when=METHOD.is_("graph"),
    limits=Limits(0, 1),
    longest=MOST_HYPOTHESES,
)
TRANSITIONS = _Transitions(
    "testing.transitions",
    "Transitions",
    "By row, the part of a rejected hypothesis's alpha that goes to each other. They need the method "
    "'graph'.",
    when=METHOD.is_("graph"),
)
INTERSECTION = Choice(
    "testing.intersection",
    "Intersection test",
    "Each hypothesis's combined z meets its own bounds at its share of alpha.",
    default="bonferroni",
    when=has_hypotheses,
    is_shown=False,
    options=(Option("bonferroni", "Weighted Bonferroni"),),
)
SUCCESS_NEEDS = _Success(
    "testing.success",
    "The trial succeeds when",
    "The trial stops for efficacy once this is met. It needs a list of hypotheses.",
    default="any",
    when=has_hypotheses,
)
RULE_ON = Text(
    "design.rule.on",
    "The rule follows",
    "The hypothesis whose conditional power sets the sample size, or 'success' for the joint one.",
    default=None,
    blank_means="the first hypothesis",
    when=_has_rule,
)
_FOLLOWS_A_SECONDARY = all_of(
    _has_rule,
    lambda values: values.get(RULE_ON.key) not in (None, SUCCESS, values[HYPOTHESES.key][0]["name"]),
)
PRIMARY_FROM, PRIMARY_TO = (
    Number(
        f"design.rule.primary_{side}",
        label,
        "Where the rule follows a secondary hypothesis, it applies only between these conditional powers of "
        "the first, under the current trend and at the planned total.",
        default=None,
        blank_means="no limit",
        when=_FOLLOWS_A_SECONDARY,
        limits=Limits(0, 1),
    )
    for side, label in (("from", "Only if the primary's power is from"), ("to", "and up to"))
)
STAGES = Choice(
    "design.stages",
    "A stage is",
    "Cohorts stay valid when the decision uses other data on patients who are still being followed.",
    default="by_time",
    when=all_of(stages.IS_COMBINATION, stages.TEST.is_("inverse_normal")),
    options=(
        Option(
            "by_time",
            "What is new at a look",
            "The new outcomes, or the increment of the log-rank statistic.",
        ),
        Option(
            "by_entry", "A cohort, by entry", "The patients who entered by the look, followed to a fixed end."
        ),
    ),
)

FIELDS = (
    HYPOTHESES,
    ENDPOINTS,
    METHOD,
    WEIGHTS,
    TRANSITIONS,
    INTERSECTION,
    SUCCESS_NEEDS,
    RULE_ON,
    PRIMARY_FROM,
    PRIMARY_TO,
    STAGES,
)
