"""Rounding to whole patients in a large trial, whose sample size has too many steps to solve at each edit."""

from functools import cached_property

import numpy as np

from .curve import Curve, Steps
from .normal import Array
from .roots import bracketed_roots
from .rounding import count_crossings, monotone_grid, numbered, rounding_thresholds, snapped_up

MANY_STEPS = 1500
# With this many steps to a cell of the search grid, and this many blocks in stage 2, the steps change a
# probability by under 1e-7 from that of the curve through their middles.
_STEPS_TO_A_CELL, _BLOCKS_IN_STAGE_2 = 64, 1000


class FineSteps(Steps):
    """The step function `snapped_up(exact, allowed)`, whose jumps are solved only when they are needed."""

    def __init__(self, exact: Curve, allowed: Array, block: int, n1: float) -> None:
        self.exact, self._allowed, self._block, self._n1 = exact, allowed, block, n1
        self._thresholds = rounding_thresholds(allowed)

    def __call__(self, z1: float | Array) -> Array:
        return self._allowed[np.searchsorted(self._thresholds, self.exact(z1))]

    def coarsened(self, count: int, greatest: float) -> Steps:
        """Round the sample size up to about `count` of the allowed values, `greatest` among them.

        The distribution function of the sample size is unchanged at the values that are kept.
        """
        allowed = self._allowed
        kept = np.append(allowed[:: allowed.size // count], allowed[allowed <= greatest][-2:])
        return snapped_up(self.exact, np.union1d(kept, allowed[-1]))

    @cached_property
    def _steps(self) -> Steps:
        return snapped_up(self.exact, self._allowed)

    @property
    def jumps(self) -> Array:  # type: ignore[override]
        return self._steps.jumps

    @property
    def values(self) -> Array:  # type: ignore[override]
        return self._steps.values

    @property
    def breaks(self) -> Array:  # type: ignore[override]
        return self._steps.breaks

    @property
    def guide(self) -> Curve:
        return self.exact

    @cached_property
    def outline(self) -> Curve:
        """Return the step function, with crowded steps replaced by the curve through their midpoints."""
        grid, thresholds = monotone_grid(self.exact), self._thresholds
        rank, passed, jumps = count_crossings(self.exact, grid, thresholds)
        first, is_crowded = np.minimum(rank[:-1], rank[1:]), passed > _STEPS_TO_A_CELL
        is_crowded &= self._allowed[first] > self._n1 + _BLOCKS_IN_STAGE_2 * self._block
        # A crowded cell keeps its first and last jump, so that whole steps lie between them.
        cell, within = numbered(np.where(is_crowded, 2, passed))
        levels = thresholds[first[cell] + within * np.where(is_crowded, passed - 1, 1)[cell]]
        roots = bracketed_roots(lambda z1, level: self.exact(z1) - level, grid[cell], grid[cell + 1], levels)
        ends = np.sort(roots[is_crowded[cell]])

        def function(z1: Array) -> Array:
            is_smooth = np.searchsorted(ends, z1, side="right") % 2 == 1
            return np.where(is_smooth, self.exact(z1) + self._block / 2, self(z1))

        return Curve(function, np.append(roots, jumps))
