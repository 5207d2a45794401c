"""Root finding that reports failure rather than a last guess."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from ssr_desktop.core.errors import unconverged
from ssr_desktop.core.progress import checkpoint

from .normal import Array, Numbers, Rows, clipped

TOLERANCE = 1e-12


def first_reaching(
    rising: Callable[[float], Numbers],
    target: float,
    lower: float,
    upper: float,
    tolerance: float = TOLERANCE,
) -> float:
    """Return where an increasing function reaches the target: -inf if at `lower`, inf if not by `upper`."""
    known: dict[float, float] = {}

    def excess(x: float) -> float:
        if x not in known:
            checkpoint()
            known[x] = float(rising(x)) - target
            if math.isnan(known[x]):
                raise unconverged("a bound or size")
        return known[x]

    if excess(lower) >= 0:
        return -math.inf
    if excess(upper) < 0:
        return math.inf
    # scipy loads its optimisers at this first use, so that the window opens without them.
    root, report = scipy.optimize.brentq(
        excess, lower, upper, xtol=tolerance, maxiter=200, full_output=True, disp=False
    )
    if not report.converged:
        raise unconverged("a bound or size")
    return float(root)


def reaching_near(
    rising: Callable[[float], Numbers],
    target: float,
    guess: float,
    limits: tuple[float, float],
    tolerance: float = TOLERANCE,
) -> float:
    """Solve as `first_reaching` does, by secant steps from a good guess. This suits a costly function."""
    remembered = cache(lambda x: float(rising(x)))
    lower, upper = limits
    x = min(max(guess, lower), upper)
    last = x + (1e-3 if x < (lower + upper) / 2 else -1e-3) * min(1.0, upper - lower)
    for _ in range(8):
        checkpoint()
        excess, rise = remembered(x) - target, remembered(x) - remembered(last)
        lower, upper = (x, upper) if excess < 0 else (lower, x)
        if not rise * (x - last) > 0:
            break
        last, x = x, x - excess * (x - last) / rise
        if abs(x - last) < tolerance / 2:
            return last
        if not lower < x < upper:
            break
    return first_reaching(remembered, target, lower, upper, tolerance)


def bracketed_roots(
    function: Callable[..., Array], lower: Numbers, upper: Numbers, *args: Array, tolerance: float = TOLERANCE
) -> Array:
    """Return a root of `function(x, *args)` for each element, given brackets in which it changes sign.

    This is Chandrupatla's method. scipy has it too, but its overhead of 3 ms a call would slow the live
    curves.
    """
    shape = np.broadcast_shapes(*map(np.shape, (lower, upper, *args)))
    near, far, *given = (np.broadcast_to(part, shape).astype(float).ravel() for part in (lower, upper, *args))
    f_near, f_far = function(near, *given), function(far, *given)
    if not np.all(np.sign(f_near) * np.sign(f_far) <= 0):
        raise unconverged("the recalculated sample size")
    roots, open_ = np.empty(near.size), np.arange(near.size)
    with np.errstate(divide="ignore", invalid="ignore"):
        step = np.nan_to_num(f_near / (f_near - f_far), nan=0.5)
    for _ in range(200):
        least_step = (tolerance / 2 + 4e-16 * np.abs(near)) / np.maximum(np.abs(far - near), 1e-300)
        done = (least_step > 0.5) | (f_near == 0) | (f_far == 0)
        if done.any() or not done.size:
            roots[open_[done]] = np.where(np.abs(f_near) <= np.abs(f_far), near, far)[done]
            open_, near, far, f_near, f_far, step, least_step, *given = (
                part[~done] for part in (open_, near, far, f_near, f_far, step, least_step, *given)
            )
            if not open_.size:
                return roots.reshape(shape)
        checkpoint()
        x = near + np.minimum(np.maximum(step, least_step), 1 - least_step) * (far - near)
        f = function(x, *given)
        if np.isnan(f).any():
            break
        same_side = (f > 0) == (f_near > 0)
        dropped, f_dropped = np.where(same_side, near, far), np.where(same_side, f_near, f_far)
        far, f_far = np.where(same_side, far, near), np.where(same_side, f_far, f_near)
        near, f_near = x, f
        step = _next_step((near, far, dropped), (f_near, f_far, f_dropped))
    raise unconverged("the recalculated sample size")


def rising_roots(
    rising: Callable[[Array, Rows], Array],
    centre: Array,
    scale: Array,
    limits: tuple[float, float],
    tolerance: float = 1e-9,
) -> Array:
    """Return the root of the increasing `rising(x, rows)` for each row, searching outwards from `centre`.

    A row whose function keeps one sign gets the limit on that side. The tolerance is in units of `scale`.
    """

    def scaled(distance: Array, rows: Array) -> Array:
        chosen = rows.astype(np.intp)
        return rising(clipped(centre[chosen] + scale[chosen] * distance, *limits), chosen)

    roots, ends = np.full(centre.size, np.nan), []
    for side, limit in zip((-1, 1), limits, strict=True):
        end, rows = np.full(centre.size, 3.0 * side), np.arange(centre.size)
        for _ in range(12):
            rows = rows[side * scaled(end[rows], rows.astype(float)) < 0]
            if not rows.size:
                break
            end[rows] *= 4
        roots[rows] = limit
        ends.append(end)
    rows = np.flatnonzero(np.isnan(roots))
    distances = bracketed_roots(scaled, ends[0][rows], ends[1][rows], rows.astype(float), tolerance=tolerance)
    roots[rows] = clipped(centre[rows] + scale[rows] * distances, *limits)
    return roots


def _next_step(x: tuple[Array, Array, Array], f: tuple[Array, Array, Array]) -> Array:
    """Return the step of inverse quadratic interpolation where the three points allow it, or else bisect."""
    with np.errstate(all="ignore"):
        across, rise = (x[0] - x[1]) / (x[2] - x[1]), (f[0] - f[1]) / (f[2] - f[1])
        step = (
            f[0]
            / (f[1] - f[2])
            * (f[2] / (f[1] - f[0]) - (x[2] - x[0]) / (x[1] - x[0]) * f[1] / (f[2] - f[0]))
        )
        return np.where((rise**2 < across) & ((1 - rise) ** 2 < 1 - across), step, 0.5)
