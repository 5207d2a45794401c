"""The list of rules, and the plan's fields that follow from it."""

from collections.abc import Collection

from ssr_desktop.study.inputs.alternatives import fields_while_chosen
from ssr_desktop.study.inputs.fields import REQUIRED, Choice, Values
from ssr_desktop.study.plan_fields.stages import IS_COMBINATION

from . import (
    best_score,
    conditional_power,
    constrained_zone,
    marginal_gain,
    planned_size,
    promising_zone,
    stated,
)

_KINDS = (
    planned_size.RULE,
    conditional_power.RULE,
    promising_zone.RULE,
    stated.RULE,
    constrained_zone.RULE,
    marginal_gain.RULE,
    best_score.RULE,
)
RULES = {str(kind.option.value): kind for kind in _KINDS}


def _rule_type(values: Values, keys: Collection[str]) -> object:
    return REQUIRED if any(key.startswith("design.rule.") for key in keys) else "none"


RULE_TYPE = Choice(
    "design.rule.type",
    "Recalculation rule",
    "How the interim result sets the final {sample_size}.",
    default=_rule_type,
    when=IS_COMBINATION,
    options=tuple(kind.option for kind in _KINDS),
)


RULE_FIELDS = (
    RULE_TYPE,
    *fields_while_chosen(RULE_TYPE, {name: kind.fields for name, kind in RULES.items()}),
)
RARE_FIELDS = tuple(field for kind in _KINDS for field in kind.rare)
