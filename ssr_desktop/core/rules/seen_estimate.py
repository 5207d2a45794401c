"""Rules whose limits are effects use the observed estimate, not the z that the plan expected for it."""

from dataclasses import replace

import numpy as np

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.endpoints.setting import ObservedEstimate, Setting
from ssr_desktop.core.numerics.normal import Array

from .coarsening import Coarsened
from .rule import RuleAsRun

_NOISE = 1e-9  # in standard errors


def effect_edges(design: Design) -> tuple[float, ...]:
    """Return the limits that the design's rule states as effects. A smoothed rule has none."""
    rule = design.sizing_at.rule if isinstance(design.sizing_at, RuleAsRun) else None
    return getattr(rule.rule if isinstance(rule, Coarsened) else rule, "effect_edges", ())


def with_estimate(setting: Setting, design: Design, estimate: ObservedEstimate) -> Setting:
    """Return the setting with the observed estimate if the rule uses it, and otherwise unchanged."""
    return replace(setting, seen_estimate=estimate) if effect_edges(design) else setting


def totals_by_estimate(setting: Setting, design: Design, z1: Array, benefit: Array, se: Array) -> Array:
    """Return the rule's sample size for many trials, computing the rule once for each interval of effects."""
    edges = np.unique(setting.endpoint.benefit(np.array(effect_edges(design))))
    if not edges.size:
        return design.sizing.size(z1)
    interval = np.searchsorted(edges, benefit + setting.endpoint.sign * _NOISE * se)
    inside = np.concatenate([[edges[0] - 1], (edges[:-1] + edges[1:]) / 2, [edges[-1] + 1]])
    totals = np.empty(z1.size)
    for number in np.unique(interval):
        # With a negligible standard error, every z1 counts as lying in this interval.
        in_interval = replace(setting, seen_estimate=ObservedEstimate(inside[number], 0.0, 1e-15))
        totals[interval == number] = design.sizing_at(design.n1, in_interval).size(z1[interval == number])
    return totals
