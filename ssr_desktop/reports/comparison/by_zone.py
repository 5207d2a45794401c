"""What each design does given the zone of its interim result, against two fixed designs."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.characteristics.power_and_size import fixed_power
from ssr_desktop.core.characteristics.zones import fixed_power_given_zone, given_zone
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.reports.design.figures import effect_axis
from ssr_desktop.reports.design.interim_scale import zone_label
from ssr_desktop.reports.parts import formats
from ssr_desktop.reports.parts.figure import Figure, Series, Shape, probability_axis, size_axis
from ssr_desktop.reports.parts.formats import percent, size
from ssr_desktop.reports.parts.screen import Screen
from ssr_desktop.reports.parts.table import Columns, Table, cells, table_of
from ssr_desktop.study.exploration.comparison import ComparedDesign, Comparison
from ssr_desktop.study.plan.solved import SolvedPlan

from .overview import shared_effects

_EARLIER = {
    "earlier_futility": "Stopped earlier, for futility",
    "earlier_efficacy": "Stopped earlier, for efficacy",
    "earlier_harm": "Stopped earlier, for harm",
}


@dataclass(frozen=True)
class ZoneRow:
    """Powers and the expected total are given the zone. The last two fields are those of fixed designs."""

    zone: str
    probability: float
    power: float
    expected_n: float
    power_of_planned_size: float
    power_of_same_expected_size: float


def by_zone(comparison: Comparison, chosen: ComparedDesign) -> Screen:
    """The figures are of the chosen design, given a promising result, or else given that it continues."""
    return Screen((), _figures(comparison, chosen), (zone_table(comparison),))


def zone_rows(solved: SolvedPlan) -> list[ZoneRow]:
    """Each zone, and then the whole trial, at the effect of the setting."""
    setting, design = solved.setting, solved.design
    rows = [_row(solved, zone.name, (zone.lower, zone.upper), setting.drift) for zone in design.zones]
    whole = solved.at([setting.effect])
    sizes = _planned_size(solved), float(whole.expected_n[0])
    fixed = (float(fixed_power(n, setting.z_alpha, np.array(setting.drift))) for n in sizes)
    return [
        *_earlier_stops(design, whole.stops[..., 0]),
        *rows,
        ZoneRow("all", 1.0, float(whole.power[0]), sizes[1], *fixed),
    ]


def _earlier_stops(design: Design, stops: Array) -> list[ZoneRow]:
    sizes = np.array(design.enrolled_at_looks[: design.look - 1])
    return [
        ZoneRow(name, float(chances.sum()), power, float(chances @ sizes / chances.sum()), math.nan, math.nan)
        for name, power, chances in zip(_EARLIER, (0.0, 1.0, 0.0), stops[:, : sizes.size], strict=False)
        if chances.any()
    ]


def zone_table(comparison: Comparison) -> Table:
    """A row for each zone of each design, and one for its whole trial, at the first design's effect."""
    pairs = [(compared, row) for compared in comparison.designs for row in zone_rows(compared.judged)]
    rows = [row for _, row in pairs]
    columns: Columns = {
        "Design": [compared.name for compared, _ in pairs],
        "Interim result": [
            {"all": "Any", **_EARLIER}.get(r.zone) or zone_label(c.judged.design, r.zone) for c, r in pairs
        ],
        "Chance": cells((row.probability for row in rows), percent),
        "Expected\ntotal": cells((row.expected_n for row in rows), size),
        "Power": cells((row.power for row in rows), percent),
        "Fixed design,\nplanned size": cells((row.power_of_planned_size for row in rows), percent),
        "Fixed design, same\nexpected size": cells(
            (row.power_of_same_expected_size for row in rows), percent
        ),
    }
    note = (
        f"At an effect of {comparison.designs[0].judged.setting.effect:g}. The last two columns give the "
        "power of a trial without an interim analysis whose first patients gave the same result. A design "
        "with no planned total is held against the fixed design of its target power."
    )
    return table_of("By zone", columns, note)


def _planned_size(solved: SolvedPlan) -> float:
    fixed = solved.setting.fixed_size
    return solved.design.n_planned or (fixed if math.isfinite(fixed) else math.nan)


def _row(solved: SolvedPlan, name: str, span: tuple[float, float], drift: float) -> ZoneRow:
    checkpoint()
    found = given_zone(solved.design, *span, drift)
    fixed = (
        fixed_power_given_zone(solved.design, n, solved.setting.z_alpha, span, drift)
        for n in (_planned_size(solved), found.expected_n)
    )
    return ZoneRow(name, found.probability, found.power, found.expected_n, *fixed)


def _promising(design: Design) -> tuple[str, tuple[float, float]]:
    for zone in design.zones:
        if zone.name == "promising":
            return "given a promising result", (zone.lower, zone.upper)
    return "given that it continues", (design.lower, design.efficacy)


def _figures(comparison: Comparison, chosen: ComparedDesign) -> tuple[Figure, ...]:
    solved, effects = chosen.judged, shared_effects(comparison, np.linspace(0, 1.5, 19))
    given, span = _promising(solved.design)
    rows = [_row(solved, "", span, drift) for drift in solved.drifts(effects)]
    chance, power, n, planned, same = np.array([list(vars(row).values())[1:] for row in rows]).T
    x, units = effect_axis(solved, effects), formats.words(solved.setting.endpoint)["units"]
    powers = (
        Series(chosen.name, effects, power),
        Series("Fixed, same expected size", effects, same, style=1),
        Series("Fixed, planned size", effects, planned, Shape.REFERENCE),
    )
    planned_size = Series("Planned size", effects, np.full(n.shape, _planned_size(solved)), Shape.REFERENCE)
    total = size_axis(f"Mean total {units}", *n, _planned_size(solved), solved.design.n1)
    return (
        Figure(f"Power, {given}", x, probability_axis("Chance to reject"), powers),
        Figure(f"Size, {given}", x, total, (Series(chosen.name, effects, n), planned_size)),
        Figure(
            "Chance of such a result", x, probability_axis("Chance"), (Series(chosen.name, effects, chance),)
        ),
    )
