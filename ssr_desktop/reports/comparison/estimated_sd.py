"""A family's levels, and a plan's expected size, with the SD estimated (Bowden and Mander 2014, Figure 6)."""

from collections.abc import Sequence

import numpy as np

from ssr_desktop.core.simulation.run import Simulated
from ssr_desktop.reports.design.figures import effect_axis
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.figure import (
    Axis,
    Figure,
    Series,
    Shape,
    axis_around,
    level_line,
    point,
    size_axis,
)
from ssr_desktop.reports.parts.formats import decimal, significant, size
from ssr_desktop.reports.parts.json_values import Json, rows
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of
from ssr_desktop.study.exploration.estimated_sd import EstimatedSd, fixed_level_with_plug_in
from ssr_desktop.study.plan.solved import SolvedPlan


def estimated_sd_screen(members: Sequence[SolvedPlan], found: EstimatedSd) -> Screen:
    """`found` holds the simulations of these members, in their order."""
    figures = _size_figure(found), _level_figure(members, found)
    return Screen((), figures, (_level_table(members, found), _size_table(found)))


def estimated_sd_json(found: EstimatedSd) -> Json:
    """`levels` follows the order of the family's designs."""
    plug_in, analysed = zip(*((each.plug_in, each.as_analysed) for each in found.levels), strict=True)
    effects, sizes = [result.truth.effect for result in found.own_sizes], found.own_sizes
    return {
        "runs": found.own_level.runs,
        "seed": found.seed,
        "levels": rows(
            n1=[result.n1 for result in plug_in],
            plug_in=[result.power for result in plug_in],
            plug_in_se=list(map(_level_se, plug_in)),
            as_analysed=[result.power for result in analysed],
            as_analysed_se=list(map(_level_se, analysed)),
        ),
        "own_level_plug_in": found.own_level.power,
        "fixed_level_plug_in": fixed_level_with_plug_in(found.own.setting),
        "by_effect": rows(
            effect=effects,
            expected_n=found.own.at(effects).expected_n,
            simulated_n=[result.expected_n for result in sizes],
            simulated_n_se=[result.expected_n_se for result in sizes],
        ),
    }


def _level_se(result: Simulated) -> float:
    return result.se_of_share(result.power)


def _level(value: float) -> str:
    return decimal(value, 5)


def _level_figure(members: Sequence[SolvedPlan], found: EstimatedSd) -> Figure:
    own, n1 = found.own, np.array([member.design.n1 for member in members])
    every_n1 = np.append(n1, own.design.n1)
    room = 0.05 * np.ptp(every_n1) + 1
    units = formats.words(own.setting.endpoint)["Units"]
    x = Axis(f"{units} in stage 1", every_n1.min() - room, every_n1.max() + room, size)
    plug_in, analysed = np.array([(each.plug_in.power, each.as_analysed.power) for each in found.levels]).T
    fixed = level_line("Fixed design, plug-in SD", x, fixed_level_with_plug_in(own.setting))
    series = (
        Series("Plug-in SD", n1, plug_in, Shape.POINT),
        Series("As analysed", n1, analysed, Shape.POINT, style=1),
        Series(fixed.name, fixed.x, fixed.y, style=2),
        level_line("Alpha" + ", one side" * (own.setting.sides == 2), x, own.setting.alpha),
        point("This plan, plug-in SD", own.design.n1, found.own_level.power, style=3),
    )
    label = f"Level (SE {_level(found.own_level.se_of_share(own.setting.alpha))})"
    return Figure("Simulated type I error", x, axis_around(label, series, _level), series)


def _size_figure(found: EstimatedSd) -> Figure:
    own, smooth = found.own, found.own.effects_at(np.linspace(-0.1, 2.1, 45))
    effects, sizes = np.array([(result.truth.effect, result.expected_n) for result in found.own_sizes]).T
    x, integrated, fixed = effect_axis(own, smooth), own.at(smooth).expected_n, own.setting.fixed_size
    series = (
        Series("Integrated, SD known", smooth, integrated),
        Series("Simulated, SD estimated", effects, sizes, Shape.POINT, style=1),
        level_line("Fixed design", x, fixed),
    )
    units = formats.words(own.setting.endpoint)["units"]
    y = size_axis(f"Mean total {units}", integrated.max(), sizes.max(), fixed)
    return Figure("Expected size of this plan", x, y, series)


def _level_table(members: Sequence[SolvedPlan], found: EstimatedSd) -> Table:
    setting, own = found.own.setting, found.own_level
    columns: Columns = {
        "Futility\nbound, z": cells((member.design.futility for member in members), decimal),
        "Stage 1": cells((member.design.n1 for member in members), size),
        "Integrated,\nSD known": cells((member.level for member in members), _level),
        "Simulated,\nplug-in SD": cells((each.plug_in.power for each in found.levels), _level),
        "Simulated,\nas analysed": cells((each.as_analysed.power for each in found.levels), _level),
    }
    note = (
        f"{own.runs:,} trials each, seed {found.seed}: a standard error of about "
        f"{_level(own.se_of_share(setting.alpha))}. A plug-in SD is each stage's estimate, taken as known. "
        f"With it, the fixed design of {size(setting.fixed_size)} has a level of "
        f"{_level(fixed_level_with_plug_in(setting))}, by the t distribution."
    )
    if setting.sides == 2:
        note += f" Levels here count claims of benefit only, against {setting.alpha_in_words}."
    return table_of("Type I error with the SD estimated", columns, note)


def _size_table(found: EstimatedSd) -> Table:
    sizes, effects = found.own_sizes, [result.truth.effect for result in found.own_sizes]
    columns: Columns = {
        "True effect": cells(effects, significant),
        "Integrated,\nSD known": cells(found.own.at(effects).expected_n, lambda n: decimal(n, 1)),
        "Simulated,\nplug-in SD": cells((result.expected_n for result in sizes), lambda n: decimal(n, 1)),
        "Standard\nerror": cells((result.expected_n_se for result in sizes), lambda se: decimal(se, 2)),
    }
    return table_of("Expected total of this plan", columns, f"{sizes[0].runs:,} trials at each effect.")
