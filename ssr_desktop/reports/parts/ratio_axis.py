"""A logarithmic axis for ratios."""

import math

import numpy as np

from ssr_desktop.core.numerics.normal import Array

from .figure import Axis
from .formats import significant


def ratio_axis(label: str, lower: float, upper: float) -> Axis:
    """Return an axis between two logarithms, whose ticks and read-off values are shown as ratios."""
    ticks = tuple((math.log(ratio), f"{ratio:.4g}") for ratio in _round_ratios(lower, upper))
    return Axis(
        f"{label} (log scale)", lower, upper, lambda x: significant(math.exp(min(x, 700))), ticks=ticks
    )


def _round_ratios(lower: float, upper: float) -> Array:
    """Choose ticks between two logarithms: powers of two over a wide span, or multiples of a round step."""
    if upper - lower > 2.2:
        smallest, largest = np.clip(np.array([lower, upper]) / math.log(2), -1000, 1000)
        stride = math.ceil((largest - smallest) / 7)
        return 2.0 ** (stride * np.arange(math.ceil(smallest / stride), largest / stride))
    smallest, largest = math.exp(lower), math.exp(upper)
    unit = 10.0 ** math.floor(math.log10((largest - smallest) / 9))
    step = next(factor * unit for factor in (1, 2, 5, 10) if 9 * factor * unit >= largest - smallest)
    return step * np.arange(math.ceil(smallest / step), largest / step)
