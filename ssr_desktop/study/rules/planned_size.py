"""The rule that keeps the planned sample size."""

from ssr_desktop.core.rules.planned_size import PlannedSize
from ssr_desktop.study.inputs.fields import Option
from ssr_desktop.study.inputs.stored_form import StoredForm

from .kind import RuleKind

RULE = RuleKind(
    Option("none", "None", "The trial continues to its planned {sample_size}."),
    fields=(),
    build=lambda _, planned: PlannedSize(planned),
    sentence="The sample size is not recalculated",
    statement=lambda *_: "The sample size is not recalculated.",
    stored={"planned_size": StoredForm(PlannedSize, {}, needs_planned=True)},
    example=lambda n, effect: {},
)
