"""The family of reverse LSW designs, as a table and plots to pick from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ssr_desktop.core.numerics.normal import tail
from ssr_desktop.reports.design.json_result import summary_json
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.figure import (
    Axis,
    Figure,
    Series,
    Shape,
    axis_around,
    horizontal_line,
    size_axis,
)
from ssr_desktop.reports.parts.formats import decimal, p_value, percent, size
from ssr_desktop.reports.parts.json_values import Json
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Columns, Quantity, Table, cells, table_of
from ssr_desktop.study.exploration.estimated_sd import EstimatedSd
from ssr_desktop.study.exploration.family import BOUNDS, TARGETS
from ssr_desktop.study.inputs.fields import Values
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields import sizing, stages

from .estimated_sd import estimated_sd_json, estimated_sd_screen

_BOUND, _TARGET = "Futility\nbound, z", "Target cond.\npower"


def family_json(members: Sequence[SolvedPlan], request: FormValues, simulated: EstimatedSd | None) -> Json:
    """Return a family's JSON result.

    A design has a `target` only with typed bounds or targets, and `estimated_sd` needs a simulation.
    """
    designs = [
        summary_json(member)
        | ({"target": member.plan.target_conditional_power} if _has_typed_rows(request) else {})
        for member in members
    ]
    return {"designs": designs} | ({"estimated_sd": estimated_sd_json(simulated)} if simulated else {})


def plan_changes(table: Table, row: int) -> Values:
    """Return the entries that turn the plan into the design in this row of the table, in any sort order."""
    keys = {_BOUND: stages.FUTILITY.key, _TARGET: sizing.TARGET.key}
    entries = zip(table.columns, table.rows[row], strict=True)
    typed = {keys[name]: cell.value for name, cell in entries if name in keys and isinstance(cell, Quantity)}
    return {stages.FUTILITY_SCALE.key: "z", **typed}


def family_screen(
    members: Sequence[SolvedPlan], request: FormValues, simulated: EstimatedSd | None
) -> Screen:
    """Build a family's screen. With typed bounds and targets it is Bowden and Mander's Table II (2014).

    The sample sizes here are totals over all arms.
    """
    screen = _designs_screen(members, _has_typed_rows(request))
    if simulated is None:
        return screen
    more = estimated_sd_screen(members, simulated)
    return replace(screen, figures=(*more.figures, *screen.figures), tables=(*screen.tables, *more.tables))


def _has_typed_rows(request: FormValues) -> bool:
    return any(field.key in request.entries for field in (BOUNDS, TARGETS))


def _designs_screen(members: Sequence[SolvedPlan], names_targets: bool) -> Screen:
    futility, efficacy, n1, expected, n_max = np.array(
        [
            (m.design.futility, m.design.efficacy, m.design.n1, m.overall.expected_n, m.size_range[1])
            for m in members
        ]
    ).T
    columns: Columns = {
        _BOUND: cells(futility, decimal),
        "As p": cells(map(tail, futility), p_value),
        "Efficacy\nbound, z": cells(efficacy, decimal),
        "As p ": cells(map(tail, efficacy), p_value),
        _TARGET: cells((member.plan.target_conditional_power for member in members), percent),
        "Stage 1": cells(n1, size),
        "Expected\nsample size": cells(expected, size),
        "Maximum\nstage 2": cells(n_max - n1, size),
        "Maximum\nsample size": cells(n_max, size),
        "Power": cells((member.overall.power for member in members), percent),
    }
    note = "Each has the conventional critical value, the significance level alpha and the target power."
    if names_targets:
        note += " Sample sizes count every arm."
    else:
        del columns[_TARGET], columns["Maximum\nstage 2"]
    shape = Shape.LINE if len(members) > 1 else Shape.POINT
    setting, x = (
        members[0].setting,
        Axis("Futility bound, z", futility[0] - 0.05, futility[-1] + 0.05, decimal),
    )
    sizes = (
        Series("Expected sample size", futility, expected, shape),
        Series("Stage 1", futility, n1, shape, 1),
    )
    y = size_axis(formats.words(setting.endpoint)["Units"], *expected, setting.fixed_size)
    bound = (Series("Efficacy bound", futility, efficacy, shape),)
    figures = (
        Figure("Sample sizes", x, y, (*sizes, horizontal_line("Fixed design", x, setting.fixed_size))),
        Figure("Efficacy bound", x, axis_around("z", bound, decimal), bound),
    )
    return Screen(
        (), figures, (table_of("The family of reverse designs", columns, note),), leads_with_tables=True
    )
