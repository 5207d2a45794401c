"""Rounding to whole patients, which turns a sample size curve into the step function that a trial follows."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .curve import Z_LIMIT, Curve, Steps
from .normal import Array, clipped
from .roots import bracketed_roots

# Floating-point noise must not round a whole sample size up by another block.
_SLACK = 1 - 1e-11
_SEARCH_GRID = np.linspace(-Z_LIMIT, Z_LIMIT, 1601)
_MANY_CROSSINGS = 3000
Counts = NDArray[np.intp]


@lru_cache
def allocation_block(ratio: float) -> int:
    """Return the fewest patients that split in this allocation ratio, or 1 if no small block does."""
    simple = Fraction(max(ratio, 1 / ratio)).limit_denominator(10)
    if not math.isclose(simple, max(ratio, 1 / ratio), rel_tol=2e-3):
        return 1
    return simple.numerator + simple.denominator


def round_up(n: float, block: int | None) -> float:
    """Round n up to whole blocks, ignoring floating-point noise. Without a block, return n unchanged."""
    return float(math.ceil(n * _SLACK / block) * block) if block else n


def whole_sizes(least: float, greatest: float, block: int) -> Array:
    """Return the minimum and maximum sample sizes as given, and every multiple of the block between them."""
    between = np.arange(round_up(least, block), greatest, block)
    last = [greatest] if greatest > least else []
    return np.concatenate([[least], between[between > least], last], dtype=float)


def rounding_thresholds(allowed: Array) -> Array:
    """Return, for each allowed sample size but the last, the largest value that is rounded up to it."""
    return allowed[:-1] / _SLACK


def snapped_up(size: Curve, allowed: Array) -> Steps:
    """Round a sample size curve up to the next allowed value, and cap it at the largest."""
    return _round_to_allowed(size, allowed, rounding_thresholds(allowed))


def snapped_to_nearest(size: Curve, allowed: Array) -> Steps:
    """Round a sample size curve to the nearest of the sorted allowed values. A tie goes to the smaller."""
    return _round_to_allowed(size, allowed, (allowed[:-1] + allowed[1:]) / 2)


def _round_to_allowed(size: Curve, allowed: Array, thresholds: Array) -> Steps:
    jumps = np.unique(crossings(size, thresholds))
    edges = np.concatenate([[-Z_LIMIT], jumps[np.abs(jumps) < Z_LIMIT], [Z_LIMIT]])
    values = allowed[np.searchsorted(thresholds, size((edges[:-1] + edges[1:]) / 2))]
    changes = np.diff(values) != 0
    return Steps(edges[1:-1][changes], values[np.append(True, changes)])


def crossings(curve: Curve, thresholds: Array) -> Array:
    """Return every z1 at which the curve passes one of the sorted thresholds, smoothly or in a jump."""
    grid = monotone_grid(curve)
    rank, passed, jumps = count_crossings(curve, grid, thresholds)
    if is_crowded := passed.sum() > _MANY_CROSSINGS:
        # A finer grid leaves each root so near a straight line that two corrections find it.
        parts = passed // 4 + 1
        cell, within_cell = numbered(parts)
        grid = np.append(grid[cell] + np.diff(grid)[cell] * (within_cell / parts[cell]), grid[-1])
        rank, passed, jumps = count_crossings(curve, grid, thresholds)
    cell, within_cell = numbered(passed)
    if not cell.size:
        return jumps
    levels = thresholds[np.minimum(rank[:-1], rank[1:])[cell] + within_cell]
    lower, upper = grid[cell], grid[cell + 1]
    roots, is_open = lower, np.ones(cell.size, dtype=bool)
    if is_crowded:
        values = curve(grid)
        run, excess = (upper - lower) / np.diff(values)[cell], values[cell] - levels
        for _ in range(3):
            roots = clipped(roots - excess * run, lower, upper)
            excess = curve(roots) - levels
        is_open = np.abs(excess * run) > 1e-11
    roots = roots.copy()
    roots[is_open] = bracketed_roots(
        lambda z1, level: curve(z1) - level, lower[is_open], upper[is_open], levels[is_open]
    )
    return np.concatenate([jumps, roots])


def numbered(counts: Counts) -> tuple[Counts, Counts]:
    """Return each item's cell and its position in that cell, given the number of items in each cell."""
    cell = np.repeat(np.arange(counts.size), counts)
    return cell, np.arange(cell.size) - (np.cumsum(counts) - counts)[cell]


def count_crossings(curve: Curve, grid: Array, thresholds: Array) -> tuple[Counts, Counts, Array]:
    """Count the thresholds below the curve at each grid point, and those passed smoothly in each cell.

    The third result holds the z1 at which the curve jumps across a threshold.
    """
    rank = np.searchsorted(thresholds, curve(grid))
    passed = np.abs(np.diff(rank))
    is_jump = grid[1:] == np.nextafter(grid[:-1], np.inf)
    return rank, np.where(is_jump, 0, passed), grid[1:][is_jump & (passed > 0)]


def monotone_grid(curve: Curve) -> Array:
    """Return points between which the curve is monotone, with both sides of each break and each extremum."""
    grid = np.unique(np.concatenate([_SEARCH_GRID, curve.breaks, np.nextafter(curve.breaks, -np.inf)]))
    if isinstance(curve, Steps):
        return grid
    values = curve(grid)
    change = np.diff(values)
    turns = np.flatnonzero((change[:-1] * change[1:] < 0) & (np.abs(change[1:]) > 1e-9 * values[1:-1]))
    if not turns.size:
        return grid
    around = np.linspace(grid[turns], grid[turns + 2], 2001, axis=1)
    peak = np.argmax(curve(around) * np.sign(change[turns])[:, None], axis=1)
    return np.union1d(grid, around[np.arange(turns.size), peak])


def extremes(curve: Curve, lower: float, upper: float) -> tuple[float, float]:
    """Return the curve's minimum and maximum from `lower` up to but not including `upper`."""
    lower, upper = np.clip([lower, upper], -Z_LIMIT, Z_LIMIT)
    grid = monotone_grid(curve.guide)
    values = curve(
        np.concatenate([[lower], grid[(grid > lower) & (grid < upper)], [np.nextafter(upper, lower)]])
    )
    return float(values.min()), float(values.max())
