"""A rule with only a few sample sizes, so that announcing one discloses little of the interim result."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ssr_desktop.core.characteristics.size_distribution import step_masses
from ssr_desktop.core.designs.design import Sizing, Zone
from ssr_desktop.core.numerics.curve import Z_LIMIT, Steps
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.numerics.rounding import extremes, snapped_up, whole_sizes
from ssr_desktop.core.numerics.settling import round_down_fixed, round_size_fixed

from .rule import Look, Rule

_CANDIDATES = 150
# Costs within this share of each other are tied, and the smaller sample size is taken.
_TIE = 1e-12


@dataclass(frozen=True)
class Coarsened:
    """A rule with each sample size rounded up to the next of `sizes`, so it still reaches its target."""

    rule: Rule
    sizes: tuple[float, ...]

    def limits(self, look: Look) -> tuple[float, float]:
        usable = self._usable(look)
        return float(usable[0]), float(usable[-1])

    def sizing(self, look: Look) -> Sizing:
        sizing = self.rule.sizing(look)
        zones = (Zone("recalculated", -math.inf, math.inf),) if sizing.zone_lower is None else sizing.zones
        return replace(sizing, size=snapped_up(sizing.size, self._usable(look)), zones=zones)

    def _usable(self, look: Look) -> Array:
        return np.array([n for n in self.sizes if n > look.n1] or [self.rule.limits(look)[1]])


def cheapest_sizes(rule: Rule, look: Look, count: int, kept: float | None = None) -> tuple[float, ...]:
    """Choose the `count` sample sizes, including `kept`, that add the fewest patients on average."""
    sizing, block = rule.sizing(look), look.setting.block
    lower = min(max(look.futility, sizing.futility), look.efficacy)
    minimum, maximum = extremes(sizing.size, lower, look.efficacy)
    candidates = np.linspace(minimum, maximum, _CANDIDATES)
    if isinstance(sizing.size, Steps):
        candidates = sizing.size.values[(sizing.size.values >= minimum) & (sizing.size.values <= maximum)]
    elif block:
        whole = whole_sizes(*rule.limits(look), block)
        candidates = whole[np.searchsorted(whole[:-1], candidates * (1 - 1e-11))]
    else:
        cap = round_size_fixed(rule.limits(look)[1], round_down_fixed)
        candidates = np.minimum([round_size_fixed(n) for n in candidates], cap)
    candidates = np.unique(np.append(candidates, [kept] if kept and count > 1 else []))
    fine = snapped_up(sizing.size, candidates)
    edges = fine.edges(lower, look.efficacy)
    masses = step_masses(edges, look.setting.planning_prior, look.others, look.n1)
    index = np.searchsorted(candidates, fine(np.maximum(edges[:-1], -Z_LIMIT)))
    # The small share for every candidate spreads the steps out over results that are almost impossible.
    at_most = np.cumsum(np.bincount(index, masses, candidates.size) + 1e-9)
    return _cheapest_path(candidates, at_most, count, kept if count > 1 else None)


def _cheapest_path(candidates: Array, at_most: Array, count: int, kept: float | None) -> tuple[float, ...]:
    # added[i, j]: the patients in the trials that end at candidate j, when the size below it is candidate i.
    below, above = candidates[:, None], candidates
    allowed = (below < above) & ~((below < (kept or 0)) & (above > (kept or 0)))
    added = np.where(allowed, above * (at_most - at_most[:, None]), np.inf)
    cost, links = np.where(candidates <= (kept or np.inf), candidates * at_most, np.inf), []
    for _ in range(min(count, candidates.size) - 1):
        totals = cost[:, None] + added
        cost = totals.min(axis=0)
        links.append(np.argmax(totals <= cost * (1 + _TIE), axis=0))
    path = [candidates.size - 1]
    for link in reversed(links):
        path.append(int(link[path[-1]]))
    return tuple(float(n) for n in candidates[path[::-1]])
