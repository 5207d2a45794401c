"""From a sketch to a design whose level and power hold in the exact integration."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ..characteristics import Evaluator
from ..curve import Curve
from ..design import Design
from ..normal import Array, density
from ..roots import bracketed_roots
from ..rules.given_sizes import design_of_curves
from ..rules.rule import Look
from .goal import Goal
from .sketch import Sketch

# Both errors are aimed this far inside their limits, in z: well beyond the integration's own error.
_MARGIN = 2e-7
_PROBE = 1e-5


def calibrated(goal: Goal, sketch: Sketch, size: Curve) -> Design | None:
    """Moves the two bounds and shifts c2. Near an optimum, every small move that does so costs the same."""
    setting, shifted_c2 = goal.setting, _c2_family(goal, sketch, size)
    limits = np.array([setting.alpha, setting.power])
    per_z = np.array([-1, 1]) / density(ndtri(limits))

    def tried(knobs: Array) -> tuple[Design, Array]:
        design = design_of_curves(
            Look(setting, sketch.n1, knobs[0], knobs[1]), size, shifted_c2(knobs[2]), goal.greatest
        )
        evaluator = Evaluator(design)
        found = np.array([evaluator.level(), evaluator.expected_power(setting.planning_prior)])
        return design, (found - limits) * per_z - _MARGIN

    knobs, slopes, last = np.array([sketch.edges[0], sketch.edges[-1], 0.0]), np.empty(0), 0.0
    for _ in range(25):
        design, spare = tried(knobs)
        if (distance := np.abs(spare).max()) < _MARGIN / 2:
            return design
        if distance > last / 8:
            slopes = np.array([tried(knobs + _PROBE * unit)[1] - spare for unit in np.eye(3)]).T / _PROBE
        ease = 1 / np.sqrt(np.abs(slopes).sum(axis=0) + 1e-9)
        step = ease * np.linalg.lstsq(slopes * ease, -spare, rcond=None)[0]
        knobs, last = knobs + step * min(1, 0.3 / max(np.abs(step).max(), 1e-300)), distance
        if knobs[0] >= knobs[1]:
            break
    return None


def _c2_family(goal: Goal, sketch: Sketch, size: Curve) -> Callable[[float], Curve]:
    exact_size, critical, n1 = sketch.size(), sketch.pooled_critical_value(), sketch.n1

    def c2(z1: Array) -> Array:
        n = exact_size(z1)
        return (critical(z1) * np.sqrt(n) - math.sqrt(n1) * z1) / np.sqrt(n - n1)

    if goal.least_conditional_power is None:
        return lambda shift: Curve(lambda z1: c2(z1) + shift, critical.breaks)
    # Straight lines between many knots keep the least conditional power between the sketch's nodes too.
    grid = np.linspace(sketch.edges[0] - 0.5, sketch.edges[-1] + 0.5, 121)
    breaks = np.union1d(grid, size.edges(grid[0], grid[-1]))
    breaks = breaks[np.append(True, np.diff(breaks) > 1e-9)]
    starts, ends = breaks[:-1], breaks[1:] - 1e-11
    points = np.array([starts, (starts + ends) / 2, ends])
    first, middle, last = _highest_c2(goal, n1, points, size(points))
    sag = np.pad(np.abs((first + last) / 2 - middle), 1)
    # At a point of inflection a line's middle hides its sag, but its neighbours show it.
    sag = 1.5 * np.maximum.reduce([sag[:-2], sag[1:-1], sag[2:]]) + 1e-5
    knots, highest = points[::2].T.ravel(), np.column_stack([first - sag, last - sag]).ravel()
    free = c2(knots)
    return lambda shift: Curve(lambda z1: np.interp(z1, knots, np.minimum(free + shift, highest)), breaks)


def _highest_c2(goal: Goal, n1: float, z1: Array, n: Array) -> Array:
    prior, least = goal.setting.planning_prior.positive(), goal.least_conditional_power or 0.0

    def surplus(c2: Array, z1: Array, root_n2: Array) -> Array:
        power = prior.posterior(z1 / math.sqrt(n1), 1 / math.sqrt(n1)).chance(root_n2, c2)
        return ndtri(np.clip(power, 1e-15, 1 - 1e-15)) - ndtri(least)

    root_n2 = np.sqrt(n - n1)
    centre = prior.posterior(z1 / math.sqrt(n1), 1 / math.sqrt(n1)).expectation() * root_n2
    reach = 8 * np.sqrt(n / n1)
    return bracketed_roots(surplus, centre - reach, centre + reach, z1, root_n2)
