"""The description of one recalculation rule, which is all that the rest of the program knows of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.errors import Problem
from ssr_desktop.core.rules.planned_trial import PlannedTrial
from ssr_desktop.core.rules.rule import Rule
from ssr_desktop.study.inputs.fields import Choice, Field, Option, Values
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.inputs.stored_form import StoredForm


@dataclass(frozen=True)
class Restating:
    """A rule's choice of scale. `entries` takes the built rule and a scale, and restates it on that scale."""

    choice: Choice
    entries: Callable[[Any, str], Values]


@dataclass(frozen=True)
class RuleKind:
    """One recalculation rule. Rounding, smoothing and steps are applied to the rule that `build` returns."""

    option: Option  # its name in a plan, its label and its help
    fields: tuple[Field[Any], ...]  # in the form's order; they apply only while this rule is chosen
    build: Callable[[FormValues, PlannedTrial], Rule]
    sentence: str  # for the protocol: no threshold, and no full stop
    # The full rule, for the restricted plan. Z is the interim z, N the new total, CP conditional power.
    statement: Callable[[FormValues, Design], str]
    stored: Mapping[str, StoredForm]  # by kind, for each class that `build` may return
    # A valid rule's entries, from the planned total and a worthwhile effect. The wizard starts from them.
    example: Callable[[float, float], dict[str, Any]]
    references: tuple[str, ...] = ()  # from `plan_fields.references`
    contradictions: Callable[[FormValues], Iterable[Problem]] = lambda _: ()
    keeps_planned_size: bool = False  # whether the planned total must be one of its distinct sample sizes
    rare: tuple[Field[Any], ...] = ()  # folded away in the wizard until they are asked for
    # The rule's other entries that change when every sample size is multiplied by a factor.
    rescaled: Callable[[FormValues, float], Values] = lambda form, factor: {}
    restating: Restating | None = None
