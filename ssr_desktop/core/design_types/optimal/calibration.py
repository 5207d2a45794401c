"""Turning a sketch into a design whose type I error rate and power hold under exact integration."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from ssr_desktop.core.characteristics.power_and_size import Evaluator
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.numerics.curve import Curve, Lines
from ssr_desktop.core.numerics.normal import Array, density
from ssr_desktop.core.numerics.roots import bracketed_roots
from ssr_desktop.core.numerics.settling import settled
from ssr_desktop.core.rules.given_sizes import design_from_curves
from ssr_desktop.core.rules.rule import Look

from .goal import Goal
from .sketch import Sketch
from .sketched_c2 import SketchedC2

# Both errors are aimed this far inside their limits, in z: well beyond the integration's own error.
_MARGIN = 2e-7
_PROBE = 1e-4
_PARAMETER_DECIMALS, _LINE_DECIMALS, _SLOPE_DECIMALS = 7, 6, 6


def calibrate(goal: Goal, sketch: Sketch, size: Curve) -> Design | None:
    """Move the two bounds and shift c2 until the type I error rate and the power hold, or return None.

    Near an optimum, all small moves that achieve this cost the same. The three values are rounded to a fixed
    precision before each evaluation, so the design that is returned is the one that was integrated.
    """
    setting, shifted_c2 = goal.setting, _c2_family(goal, sketch, size)
    limits = np.array([setting.alpha, setting.power])
    per_z = np.array([-1, 1]) / density(ndtri(limits))

    def evaluate(parameters: Array) -> tuple[Design, Array]:
        futility, efficacy, shift = parameters.tolist()
        look = Look(setting, sketch.n1, futility, efficacy)
        design = design_from_curves(look, size, shifted_c2(shift), goal.greatest)
        evaluator = Evaluator(design)
        achieved = np.array([evaluator.type_one_error(), evaluator.expected_power(setting.planning_prior)])
        return design, (achieved - limits) * per_z - _MARGIN

    parameters, slopes, last_distance = np.array([sketch.edges[0], sketch.edges[-1], 0.0]), np.empty(0), 0.0
    for _ in range(25):
        design, spare = evaluate(parameters)
        if (distance := np.abs(spare).max()) < _MARGIN / 2:
            return design
        if distance > last_distance / 8:
            slopes = (
                np.array([evaluate(parameters + _PROBE * unit)[1] - spare for unit in np.eye(3)]).T / _PROBE
            )
            # Without rounding, noise in the slopes would move a bound that has almost no effect.
            slopes = settled(slopes, _SLOPE_DECIMALS)
        ease = 1 / np.sqrt(np.abs(slopes).sum(axis=0) + 1e-9)
        step = ease * np.linalg.lstsq(slopes * ease, -spare, rcond=None)[0]
        step *= min(1, 0.3 / max(np.abs(step).max(), 1e-300))
        parameters, last_distance = settled(parameters + step, _PARAMETER_DECIMALS), distance
        if parameters[0] >= parameters[1]:
            break
    return None


def _c2_family(goal: Goal, sketch: Sketch, size: Curve) -> Callable[[float], Curve]:
    n1 = sketch.n1
    c2 = partial(SketchedC2, n1, sketch.size(), sketch.edges[1:-1], sketch.pooled_critical_values())
    if goal.least_conditional_power is None:
        return c2
    # Straight lines between many knots keep the minimum conditional power between the sketch's nodes too.
    grid = settled(np.linspace(sketch.edges[0] - 0.5, sketch.edges[-1] + 0.5, 121))
    joints = np.union1d(grid, size.edges(grid[0], grid[-1]))
    starts, ends = joints[:-1], joints[1:] - 1e-11
    points = np.array([starts, (starts + ends) / 2, ends])
    first, middle, last = _highest_c2(goal, n1, points, size(points))
    sag = np.pad(np.abs((first + last) / 2 - middle), 1)
    # At a point of inflection a line's middle hides its sag, but its neighbours show it.
    sag = 1.5 * np.maximum.reduce([sag[:-2], sag[1:-1], sag[2:]]) + 1e-5
    highest, free = (
        settled(x, _LINE_DECIMALS) for x in (np.array([first, last]) - sag, c2(0.0)(points[::2]))
    )
    return lambda shift: Lines(joints, *settled(np.minimum(free + shift, highest)))


def _highest_c2(goal: Goal, n1: float, z1: Array, n: Array) -> Array:
    prior, minimum_power = goal.setting.planning_prior.positive(), goal.least_conditional_power or 0.0

    def surplus(c2: Array, z1: Array, root_n2: Array) -> Array:
        power = prior.posterior(z1 / math.sqrt(n1), 1 / math.sqrt(n1)).chance(root_n2, c2)
        return ndtri(np.clip(power, 1e-15, 1 - 1e-15)) - ndtri(minimum_power)

    root_n2 = np.sqrt(n - n1)
    centre = prior.posterior(z1 / math.sqrt(n1), 1 / math.sqrt(n1)).expectation() * root_n2
    reach = 8 * np.sqrt(n / n1)
    return bracketed_roots(surplus, centre - reach, centre + reach, z1, root_n2)
