"""A plan's smoothing and steps, whether they are its rule's or its design's."""

from ...core.rules.refinement import Refinement
from ..schema import Reading
from . import rule, sizing


def refinement_of(plan: Reading) -> Refinement:
    smoothing = plan.get(rule.SMOOTHING) or plan.get(sizing.SMOOTHING) or "none"
    steps = plan.get(rule.STEPS) or plan.get(sizing.STEPS)
    return Refinement(smoothing, int(steps) if steps else None)
