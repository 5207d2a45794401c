"""The rule of stated sample sizes: its fields, its construction from a plan, and its stored form."""

import math
from collections.abc import Iterator
from itertools import combinations

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.errors import Problem, refuse
from ssr_desktop.core.rules.interim_scales import restated, z1_span
from ssr_desktop.core.rules.planned_trial import PlannedTrial
from ssr_desktop.core.rules.stated_sizes import StatedRow, StatedSizes
from ssr_desktop.study.inputs.fields import Choice, Number, Option, Values
from ssr_desktop.study.inputs.rows import Row, Rows
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.inputs.stored_form import NUMBER, NUMBER_OR_NULL, PARTS, WORD, StoredForm
from ssr_desktop.study.plan_fields.stages import ROUNDING, SIZE

from .kind import Restating, RuleKind
from .shared_fields import SCALE_OPTIONS, SMOOTHING, STEPS, off_the_scale, scale_in_words, under_the_pipeline

SCALE = Choice(
    "design.rule.scale",
    "Interim result as",
    "The scale of the limits in the table's rows.",
    options=SCALE_OPTIONS,
)
SIZES = Rows(
    "design.rule.sizes",
    "New {sample_size}",
    "A row includes its lower limit but not its upper one. Other results keep the planned total.",
    columns=(
        Number("from", "From", "", default=None, blank_means="any"),
        Number("to", "Up to", "", default=None, blank_means="any"),
        Number("n", "Total", "", limits=SIZE, is_count=True),
    ),
)


def _build(form: FormValues, planned: PlannedTrial) -> StatedSizes:
    typed = form[SIZES]
    for number, row in enumerate(typed, 1):
        if row["n"] <= planned.look.n1:
            raise refuse(
                SIZES.key,
                f"Row {number}: its total of {row['n']:g} must lie above the {planned.look.n1:g} at the "
                "interim analysis, which it includes.",
            )
        if row["n"] < planned.look.committed:
            raise refuse(
                SIZES.key, f"Row {number}: its total of {row['n']:g} {under_the_pipeline(planned.look)}"
            )
    rows = [StatedRow(row.get("from"), row.get("to"), float(row["n"])) for row in typed]
    return StatedSizes(planned, form[SCALE], rows)


def _contradictions(form: FormValues) -> Iterator[Problem]:
    typed = form[SIZES]
    rows = list(enumerate(typed, 1))
    for number, row in rows:
        if fault := _row_problem(form, row):
            yield Problem(SIZES.key, f"Row {number}{fault}")
            return
    for (first, one), (second, other) in combinations(rows, 2):
        lower, upper = max(_span(one)[0], _span(other)[0]), min(_span(one)[1], _span(other)[1])
        if lower < upper:
            yield Problem(
                SIZES.key,
                f"Rows {first} and {second} overlap, so a result in both would have two totals. "
                "Let one end where the other starts.",
            )
            return


def _span(row: Row) -> tuple[float, float]:
    return row.get("from", -math.inf), row.get("to", math.inf)


def _row_problem(form: FormValues, row: Row) -> str:
    for key in ("from", "to"):
        if key in row and (message := off_the_scale(form, form[SCALE], row[key])):
            return f", {key}: {message}"
    if (span := _span(row))[0] >= span[1]:
        return f" runs from {span[0]:g} to {span[1]:g}. Give the smaller value first, whichever is better."
    if form[ROUNDING] == "whole" and row["n"] % 1:
        return f", n: Must be a whole number, not {row['n']:g}, unless rounding is 'none'."
    return ""


def _restate_rows(rule: StatedSizes, scale: str) -> Values:
    planned, rows = rule.planned, []
    for row in rule.rows:
        lower, upper = restated(planned, z1_span(planned, planned.look, rule.scale, row.edges), scale)
        rows.append({"from": lower, "to": upper, "n": row.n})
    return {SIZES.key: rows}


def _statement(form: FormValues, design: Design) -> str:
    def in_words(row: Row) -> str:
        ends = (
            f"{words} {row[key]:.10g}" for key, words in (("from", "at least"), ("to", "below")) if key in row
        )
        return f"{row['n']:.10g} if it is {' and '.join(ends) or 'any value'}"

    rows = form[SIZES]
    return (
        f"If the trial continues, N follows from {scale_in_words(form[SCALE], design)}. N is "
        f"{'; '.join(map(in_words, rows))}; and otherwise {design.n_planned:.10g}."
    )


_ROW = {"from": ("lower", NUMBER_OR_NULL), "to": ("upper", NUMBER_OR_NULL), "n": ("n", NUMBER)}
_STORED = {"scale": ("scale", WORD), "rows": ("rows", PARTS)}
RULE = RuleKind(
    Option(
        "stated", "Stated sizes", "A table of sample sizes by the interim result, such as a single increase."
    ),
    fields=(SCALE, SIZES, SMOOTHING, STEPS),
    build=_build,
    sentence="If the trial continues, its sample size follows a pre-specified table of interim results",
    statement=_statement,
    stored={
        "stated": StoredForm(StatedSizes, _STORED, needs_planned=True),
        "stated_row": StoredForm(StatedRow, _ROW),
    },
    example=lambda n, effect: {
        "scale": "conditional_power",
        "sizes": [{"from": 0.3, "to": 0.8, "n": 2 * math.ceil(0.75 * n)}],
    },
    contradictions=_contradictions,
    keeps_planned_size=True,
    rescaled=lambda form, factor: {SIZES.key: [{**row, "n": row["n"] * factor} for row in form[SIZES]]},
    restating=Restating(SCALE, _restate_rows),
)
