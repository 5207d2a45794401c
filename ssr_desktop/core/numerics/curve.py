"""Piecewise smooth functions of the interim statistic z1, which list their jumps and kinks."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from ssr_desktop.core.errors import unconverged

from .normal import Array, Numbers, clipped

# No p-value beyond this z fits a double, so curves are resolved up to here only.
Z_LIMIT = 40.0


class Curve:
    """A function that is smooth between its breaks, and takes its right-hand value at each."""

    def __init__(self, function: Callable[[Array], Array], breaks: Iterable[float] | Array = ()) -> None:
        self._function = function
        points = np.asarray(breaks, dtype=float)
        self.breaks: Array = np.unique(points[np.abs(points) < Z_LIMIT]) if points.size else points

    def __call__(self, z1: Numbers) -> Array:
        return self._function(np.asarray(z1, dtype=float))

    @property
    def outline(self) -> "Curve":
        """Return a curve that has the same integrals as this one, and no more breaks."""
        return self

    @property
    def guide(self) -> "Curve":
        """Return a curve that rises and falls where this one does, and has no more breaks."""
        return self

    def edges(self, lower: float, upper: float) -> Array:
        """Return the ends of the smooth pieces that make up an interval."""
        return np.concatenate([[lower], self.breaks[(self.breaks > lower) & (self.breaks < upper)], [upper]])


class Steps(Curve):
    """A step function: `values` holds one more element than `jumps`."""

    def __init__(self, jumps: Array, values: Array) -> None:
        super().__init__(lambda z1: values[jumps.searchsorted(z1, side="right")], jumps)
        self.jumps, self.values = jumps, values

    def from_each(self, z1: Array) -> Array:
        """Return the value just to the right of each point, which may lie exactly on a jump."""
        return self.values[self.jumps.searchsorted(z1, side="right")]


class Lines(Curve):
    """A piecewise linear curve, with a start and an end value for each piece. It is constant outside them."""

    def __init__(self, joints: Array, starts: Array, ends: Array) -> None:
        slopes = (ends - starts) / np.diff(joints)

        def function(z1: Array) -> Array:
            piece = np.searchsorted(joints[1:-1], z1, side="right")
            return starts[piece] + slopes[piece] * (clipped(z1, joints[0], joints[-1]) - joints[piece])

        super().__init__(function, joints)
        self.joints, self.starts, self.ends = joints, starts, ends


class Cubic(Curve):
    """A monotone cubic made by `through`, with the points that it interpolates."""

    def __init__(self, function: Callable[[Array], Array], x: Array, y: Array) -> None:
        super().__init__(function, x)
        self.x, self.y = x, y


def constant(value: float) -> Steps:
    """Return a constant as a step function without jumps, which a rule's rounding leaves unchanged."""
    return Steps(np.empty(0), np.array([float(value)]))


def within(curve: Curve, least: float, greatest: float) -> Curve:
    """Clip a curve to limits. No breaks are added, so clip only noise or a part that is not integrated."""
    if isinstance(curve, Steps):
        return Steps(
            curve.breaks, np.clip(curve.from_each(np.append(-Z_LIMIT, curve.breaks)), least, greatest)
        )
    return Curve(lambda z1: clipped(curve(z1), least, greatest), curve.breaks)


def joined(curves: Sequence[Curve], joints: Sequence[float]) -> Curve:
    """Return the curve that follows the first curve up to the first joint, then the second, and so on."""
    ends, places = [-np.inf, *joints, np.inf], np.array(joints)
    levels = np.array([c.values[0] if type(c) is Steps and not c.jumps.size else np.nan for c in curves])
    varying = [(index, curve) for index, curve in enumerate(curves) if np.isnan(levels[index])]

    def function(z1: Array) -> Array:
        piece = places.searchsorted(z1, side="right")
        values = np.asarray(levels[piece])
        for index, curve in varying:
            inside = piece == index
            values[inside] = curve(z1[inside])
        return values

    return Curve(function, np.concatenate([c.edges(*ends[i : i + 2]) for i, c in enumerate(curves)]))


def graded_towards(singularity: float) -> Array:
    """Return breaks that close in on a point from below, so that a square-root end integrates accurately."""
    return np.append(singularity - 0.5 ** np.arange(26), singularity)


_NODES = chebyshev.chebpts1(16)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_FIT_TOLERANCE = 1e-9
_MOST_PANELS = 2000


def tabulated(costly: Callable[[Array], Array], edges: Array, tolerance: float = _FIT_TOLERANCE) -> Curve:
    """Return a fast Chebyshev approximation of a positive function that is smooth between the edges."""
    starts, widths = edges[:-1], np.diff(edges)
    fitted: list[Array] = []
    while starts.size:
        if starts.size > _MOST_PANELS:
            raise unconverged("the recalculated sample size")
        z1 = starts[:, None] + widths[:, None] * (_NODES + 1) / 2
        coefficients = np.log(costly(z1.ravel())).reshape(z1.shape) @ _FIT.T
        good = (np.abs(coefficients[:, -2:]).max(axis=1) < tolerance) | (widths < 1e-9)
        fitted.append(np.column_stack([starts, widths, coefficients])[good])
        starts = (starts[~good, None] + widths[~good, None] * np.arange(4) / 4).ravel()
        widths = np.repeat(widths[~good] / 4, 4)
    panels = np.concatenate(fitted)
    table = panels[np.argsort(panels[:, 0])].T

    def function(z1: Array) -> Array:
        z1 = np.clip(z1, edges[0], edges[-1])
        start, width, *series = table[:, np.searchsorted(table[0], z1, side="right") - 1]
        return np.exp(chebyshev.chebval(2 * (z1 - start) / width - 1, series, tensor=False))

    return Curve(function, table[0])


def through(x: Array, y: Array) -> Cubic:
    """Return the monotone cubic through the points. It never overshoots, and is constant beyond both ends.

    Raises ValueError unless the points are finite and x increases.
    """
    cubic, least, greatest = scipy.interpolate.PchipInterpolator(x, y), y.min(), y.max()
    return Cubic(lambda z1: clipped(cubic(clipped(z1, x[0], x[-1])), least, greatest), x, y)
