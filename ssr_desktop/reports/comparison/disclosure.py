"""What the new size gives away about the interim result."""

import math

import numpy as np

from ssr_desktop.core.characteristics.disclosure import PINNED, Disclosure, disclosure
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.reports.design.interim_scale import z1_window
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.figure import Axis, Figure, Series, axis_around, size_axis
from ssr_desktop.reports.parts.formats import decimal, percent, significant, size
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of
from ssr_desktop.study.exploration.comparison import ComparedDesign, Comparison
from ssr_desktop.study.plan.solved import SolvedPlan

from .overview import judged_where

_MOST_STRETCHES_DRAWN = 300


def disclosure_of(solved: SolvedPlan) -> Disclosure:
    """The stretch of z1 behind each total. Its chances are under the prior or effect that the plan is for."""
    return disclosure(solved.design, solved.setting.planning_prior)


def implied_effects(solved: SolvedPlan, z1: Array) -> Array:
    """NaN where the stretch has no end."""
    effects = solved.setting.endpoint.effect_observed(np.clip(z1, -40, 40), solved.design.information)
    return np.where(np.isfinite(z1), effects, math.nan)


def implied_range(solved: SolvedPlan, found: Disclosure) -> list[Array]:
    """The lesser and the greater effect of each stretch."""
    return [implied_effects(solved, z1) for z1 in (found.lower, found.upper)][:: solved.setting.endpoint.sign]


def given_away(comparison: Comparison, chosen: ComparedDesign) -> Screen:
    """All designs side by side, and each total of the chosen one with the interim results that it implies."""
    found = [disclosure_of(compared.judged) for compared in comparison.designs]
    columns: Columns = {
        "Design": [compared.name for compared in comparison.designs],
        "Sizes that can\nbe announced": cells((d.size_count for d in found), size),
        "Narrowest\nrange of z": cells(((d.upper - d.lower).min() for d in found), significant),
        "Chance that the size\npins the result": cells((d.chance_pinned for d in found), percent),
    }
    note = (
        f"A size pins the interim result if it leaves less than {PINNED:g} of z open. The chance is "
        f"{judged_where(comparison)}. Fewer distinct sizes (steps) give less away."
    )
    figures = _figures(comparison, found)
    tables = table_of("What the new size gives away", columns, note), _sizes_table(chosen)
    return Screen((), figures, tables, legend=figures[0].series)


def _sizes_table(chosen: ComparedDesign) -> Table:
    solved, found = chosen.judged, disclosure_of(chosen.judged)
    ends = implied_range(solved, found)
    effect = formats.words(solved.setting.endpoint)["Effect"]
    columns: Columns = {
        "Announced total": cells(found.sizes, size),
        "By arm": [formats.per_arm(n, solved.setting.endpoint) for n in found.sizes],
        "z from": cells(found.lower, lambda z: decimal(z, 4)),
        "z below": cells(found.upper, lambda z: decimal(z, 4)),
        f"{effect} from": cells(ends[0], lambda e: significant(e, 4)),
        "to": cells(ends[1], lambda e: significant(e, 4)),
        "Chance": cells(found.probabilities, lambda p: percent(p, 2)),
    }
    return table_of(f"Each size of “{chosen.name}”", columns)


def _figures(comparison: Comparison, found: list[Disclosure]) -> tuple[Figure, Figure]:
    ranges, widths = [], []
    for style, (compared, stretches) in enumerate(zip(comparison.designs, found, strict=True)):
        solved = compared.judged
        z1 = np.clip([stretches.lower, stretches.upper], *z1_window(solved.design))
        every = np.arange(stretches.sizes.size)
        kept = (every % (1 + every.size // _MOST_STRETCHES_DRAWN) == 0) | (z1[1] - z1[0] > 0.01)
        z1, sizes = z1[:, kept], stretches.sizes[kept]
        gaps, effects = np.full(sizes.shape, math.nan), implied_effects(solved, z1)
        x, y = np.column_stack([*effects, gaps]).ravel(), np.column_stack([sizes, sizes, gaps]).ravel()
        ranges.append(Series(compared.name, x, y, style=style))
        order = np.argsort(z1[0])
        spans = np.abs(effects[1] - effects[0])[order]
        widths.append(Series(compared.name, effects.T[order].ravel(), np.repeat(spans, 2), style=style))
    words, every_x = (
        formats.words(comparison.designs[0].judged.setting.endpoint),
        np.concatenate([s.x for s in ranges]),
    )
    x_axis = Axis(f"Interim {words['effect']}", float(np.nanmin(every_x)), float(np.nanmax(every_x)))
    total = size_axis(f"Announced total {words['units']}", *(d.sizes.max() for d in found))
    return (
        Figure("The effects that each size implies", x_axis, total, tuple(ranges)),
        Figure(
            "How much the size leaves open", x_axis, axis_around("Width of the range", widths), tuple(widths)
        ),
    )
