"""A design's power and expected sample size in each zone of the interim result, against fixed designs."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.characteristics.power_and_size import fixed_power
from ssr_desktop.core.characteristics.zones import fixed_power_given_zone, given_zone
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.progress import checkpoint
from ssr_desktop.study.plan.solved import SolvedPlan

EARLIER_STOPS = "earlier_futility", "earlier_efficacy", "earlier_harm"


@dataclass(frozen=True)
class ZoneRow:
    """Power and expected sample size given the zone. The last two fields are those of fixed designs."""

    zone: str
    probability: float
    power: float
    expected_n: float
    power_of_planned_size: float
    power_of_same_expected_size: float


def zone_rows(solved: SolvedPlan) -> list[ZoneRow]:
    """Return a row for each zone and then one for the whole trial, at the planning effect."""
    setting, design = solved.setting, solved.design
    rows = [zone_row(solved, zone.name, (zone.lower, zone.upper), setting.drift) for zone in design.zones]
    whole = solved.at([setting.effect])
    sizes = reference_size(solved), float(whole.expected_n[0])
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
        for name, power, chances in zip(EARLIER_STOPS, (0.0, 1.0, 0.0), stops[:, : sizes.size], strict=False)
        if chances.any()
    ]


def reference_size(solved: SolvedPlan) -> float:
    """Return the planned sample size, or else the fixed design's, or else NaN."""
    fixed = solved.setting.fixed_size
    return solved.design.n_planned or (fixed if math.isfinite(fixed) else math.nan)


def zone_row(solved: SolvedPlan, name: str, span: tuple[float, float], drift: float) -> ZoneRow:
    """Return the figures given that the interim z lies in `span`."""
    checkpoint()
    in_zone = given_zone(solved.design, *span, drift)
    fixed = (
        fixed_power_given_zone(solved.design, n, solved.setting.z_alpha, span, drift)
        for n in (reference_size(solved), in_zone.expected_n)
    )
    return ZoneRow(name, in_zone.probability, in_zone.power, in_zone.expected_n, *fixed)
