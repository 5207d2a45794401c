"""The x that maximises a smooth function of z1 and x, as a curve in z1 with all its jumps and kinks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ssr_desktop.core.errors import unconverged

from .curve import Curve, constant, joined, tabulated
from .normal import Array
from .roots import bracketed_roots
from .settling import DECIMALS, settled

_STEP = 3e-4  # of log x, in a central difference
_PARTS = np.linspace(0, 1, 33)
_RESOLUTION = 0.5 / 10**DECIMALS
_LEAST_JUMP = 0.2  # of log x between two inner maxima. The table's own panels resolve a smaller one
_COARSE_TOLERANCE = 1e-5  # of log x. A maximum is so flat that its height is then known to ten digits
_MOST_CELLS = 200


@dataclass(frozen=True)
class Maximiser:
    """Maximises `gain(z1, x)` over x within `limits`, where x has rows of values for each z1.

    `points` is the size of the grid over log x, which must be fine enough to separate the local maxima.
    """

    gain: Callable[[Array, Array], Array]
    limits: tuple[float, float]
    points: int

    @cached_property
    def grid(self) -> Array:
        return np.linspace(np.log(self.limits[0]), np.log(self.limits[1]), self.points)

    def curve(self, scan: Array, tolerance: float) -> tuple[Curve, tuple[float, float]] | None:
        """Return the best x as a curve, and the span of z1 in which it exceeds its lower limit.

        Return None if it never does. Beyond the z1 of `scan`, x is at its lower limit. `tolerance` is
        relative.
        """
        edges = np.unique(np.concatenate([settled(scan[[0, -1]]), self._find_breaks(scan)]))
        places = self._limit_code(self.best((edges[:-1] + edges[1:]) / 2, _COARSE_TOLERANCE))
        if not places.any():
            return None
        least, greatest = map(constant, self.limits)
        pieces = [
            self._tabulate_interior(*ends, tolerance) if place == 1 else greatest if place else least
            for place, ends in zip(places, pairwise(edges), strict=True)
        ]
        first, last = np.flatnonzero(places)[[0, -1]]
        return joined([least, *pieces, least], edges.tolist()), (float(edges[first]), float(edges[last + 1]))

    def best(self, z1: Array, tolerance: float = 1e-10) -> Array:
        """Return the logarithm of the best x. All local maxima are solved, since they may lie far apart."""
        grid, every = self.grid, np.arange(z1.size)
        rises = self._slope(np.broadcast_to(grid[:, None], (grid.size, z1.size)), z1).T > 0
        rows, cells = np.nonzero(rises[:, :-1] & ~rises[:, 1:])
        peaks = bracketed_roots(self._slope, grid[cells], grid[cells + 1], z1[rows], tolerance=tolerance)
        # A rough root may be the end of its cell, and must not pass for a limit.
        peaks = np.clip(peaks, np.nextafter(grid[0], np.inf), np.nextafter(grid[-1], -np.inf))
        at_minimum, at_maximum = every[~rises[:, 0]], every[rises[:, -1]]
        rows = np.concatenate([at_minimum, rows, at_maximum])
        log_x = np.concatenate([np.full(at_minimum.size, grid[0]), peaks, np.full(at_maximum.size, grid[-1])])
        order = np.lexsort((-self.gain(z1[rows], np.exp(log_x)), rows))
        return log_x[order][np.searchsorted(rows[order], every)]

    def _slope(self, log_x: Array, z1: Array) -> Array:
        above, below = self.gain(z1, np.exp(np.stack([log_x + _STEP, log_x - _STEP])))
        return above - below

    def _limit_code(self, log_x: Array) -> Array:
        """Return 0 where x is on its lower limit, 2 where it is on its upper limit, and 1 in between."""
        return (log_x > self.grid[0]).astype(float) + (log_x >= self.grid[-1])

    def _find_breaks(self, scan: Array) -> Array:
        """Locate the z1 at which the best x reaches a limit, leaves one or jumps, by subdividing cells."""
        z1 = scan[None, :]
        while True:
            log_x = self.best(z1.ravel(), _COARSE_TOLERANCE).reshape(z1.shape)
            changes = (np.diff(self._limit_code(log_x)) != 0) | (np.abs(np.diff(log_x)) > _LEAST_JUMP)
            starts, widths = z1[:, :-1][changes], np.diff(z1)[changes]
            if starts.size > _MOST_CELLS:
                raise unconverged("the recalculated sample size")
            if not starts.size or widths.max() < _RESOLUTION:
                return settled(starts + widths / 2)
            z1 = starts[:, None] + widths[:, None] * _PARTS

    def _tabulate_interior(self, lower: float, upper: float, tolerance: float) -> Curve:
        # Rounding may have moved an edge just across its jump.
        margin = min(2 / 10**DECIMALS, (upper - lower) / 4)
        edges = np.linspace(lower + margin, upper - margin, 5)
        return tabulated(lambda z1: np.exp(self.best(z1)), edges, tolerance)
