"""A table of total sample sizes by the interim result, as a protocol states it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ssr_desktop.core.designs.design import Sizing, Zone
from ssr_desktop.core.numerics.curve import Steps

from .interim_scales import Edges, z1_span
from .planned_trial import PlannedTrial
from .rule import Look


@dataclass(frozen=True)
class StatedRow:
    """The total sample size for `lower` <= value < `upper`. A limit of None is open."""

    lower: float | None
    upper: float | None
    n: float

    @property
    def edges(self) -> Edges:
        return self.lower, self.upper


@dataclass(frozen=True)
class StatedSizes:
    """Looks the sample size up in `rows`, and keeps the planned one where no row applies."""

    planned: PlannedTrial
    scale: str
    rows: list[StatedRow]

    @property
    def effect_edges(self) -> tuple[float, ...]:
        edges = (edge for row in self.rows for edge in row.edges if edge is not None)
        return tuple(edges) if self.scale == "effect" else ()

    def limits(self, look: Look) -> tuple[float, float]:
        totals = [_leave_second_stage(n, look) for n in (self.planned.n, *(row.n for row in self.rows))]
        return min(totals), max(totals)

    def sizing(self, look: Look) -> Sizing:
        spans = [(*z1_span(self.planned, look, self.scale, row.edges), row.n) for row in self.rows]
        edges = sorted({-math.inf, math.inf, *(z1 for span in spans for z1 in span[:2])})
        totals = [
            next((n for lower, upper, n in spans if lower <= start < upper), self.planned.n)
            for start in edges[:-1]
        ]
        size = Steps(
            np.array(edges[1:-1]), np.array([_leave_second_stage(n, look) for n in totals], dtype=float)
        )
        return Sizing(size, self._zones(edges, totals))

    def _zones(self, edges: list[float], totals: list[float]) -> tuple[Zone, ...]:
        """Name the zones. A single increase with the planned sample size on both sides is promising."""
        names = ["planned" if n == self.planned.n else "recalculated" for n in totals]
        if names == ["planned", "recalculated", "planned"] and totals[1] > self.planned.n:
            names = ["unfavourable", "promising", "favourable"]
        return tuple(Zone(name, *ends) for name, ends in zip(names, pairwise(edges), strict=True))


def _leave_second_stage(n: float, look: Look) -> float:
    """Return n, or the smallest total that leaves a second stage if the look has already passed n."""
    return n if n > look.n1 else look.smallest_total
