"""Constrained minimisation by Newton steps within a trust region (Nocedal and Wright, chapter 18).

Each step is the one solution of a convex quadratic program, and depends on the point, not on the way there.
So rounding noise dies out instead of steering the search, as it does in a quasi-Newton method.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy

from ssr_desktop.core.progress import checkpoint

from .normal import Array

_LAST_STEP = 1e-6
_MIN_CURVATURE, _MIN_ACTIVE_CURVATURE = 1e-6, 1e-2
# If no step within the trust region removes the constraints' violation, these shares of it are tried in turn.
_SHARES = (1.0, 0.5, 0.2, 0.05, 0.01)


class Problem(Protocol):
    """A problem whose row 0 is the objective, of a size near 1. Every other row must be non-negative."""

    def values(self, x: Array) -> Array: ...

    def derivatives(self, x: Array) -> tuple[Array, Callable[[Array], Array]]:
        """Return the gradients by row and variable, and the Lagrangian's Hessian given the multipliers."""


@dataclass(frozen=True)
class _Step:
    move: Array
    prices: Array
    share: float


def minimised(problem: Problem, x: Array, prices: Array, stride: float, steps: int) -> tuple[Array, bool]:
    """Return a local minimum and True, or the last point and False if the search fails.

    `prices` are the first Lagrange multipliers. No variable moves further than `stride` in one step.
    """
    values, radius, penalties = problem.values(x), stride, np.zeros(prices.size)
    for _ in range(steps):
        slopes, curvature_at = problem.derivatives(x)
        try:
            program = _QuadraticProgram(slopes, *_refit_curvature(slopes, curvature_at, prices))
        except (np.linalg.LinAlgError, RuntimeError):
            break
        while True:
            checkpoint()
            step = program.step(values[1:], radius)
            if step is None or radius < 4 * _LAST_STEP:
                return x, False
            length = float(np.abs(step.move).max())
            if length < _LAST_STEP and step.share == 1:
                return x + step.move, True
            penalties = np.maximum(1.5 * step.prices, (penalties + 1.5 * step.prices) / 2)
            if taken := _try_step(problem, program, x, values, step, penalties, radius):
                break
            radius = length / 3
        (x, values), prices = taken, step.prices
        radius = min(max(radius, 2 * length), stride)
    return x, False


def _refit_curvature(
    slopes: Array, curvature_at: Callable[[Array], Array], last: Array
) -> tuple[Array, Array, Array]:
    """Return the Hessian at refitted multipliers, the variables' scales and active constraints' slopes."""
    active, prices = slopes[1:][last > 0], np.zeros(last.size)
    if active.size:
        scale = _scale(curvature_at(last), slopes)
        lengths = np.linalg.norm(active * scale, axis=1) + 1e-300
        fitted = scipy.optimize.nnls((active * scale).T / lengths, slopes[0] * scale, maxiter=2000)[0]
        prices[last > 0] = fitted / lengths
    curvature = curvature_at(prices)
    return curvature, _scale(curvature, slopes), active


def _scale(curvature: Array, slopes: Array) -> Array:
    # The objective's slope gives a scale to a variable that happens to have no curvature here.
    return 1 / np.sqrt(np.abs(np.diag(curvature)) + np.abs(slopes[0]) + 1e-7)


class _QuadraticProgram:
    """The subproblem of one step, in variables of unit curvature.

    It is made convex in a way that leaves the Newton step unchanged near a minimum.
    """

    def __init__(self, slopes: Array, curvature: Array, scale: Array, active: Array) -> None:
        curvature, active = curvature * scale * scale[:, None], active * scale
        active = active / (np.linalg.norm(active, axis=1, keepdims=True) + 1e-300)
        extents, directions = np.linalg.eigh(active.T @ active)
        along = _scale_to_unit_curvature(directions[:, extents < 1e-12], curvature, _MIN_CURVATURE)
        across = directions[:, extents >= 1e-12]
        across = _scale_to_unit_curvature(
            across - along @ (along.T @ curvature @ across), curvature, _MIN_ACTIVE_CURVATURE
        )
        self.slopes, self._stretch = slopes, scale[:, None] * np.hstack([along, across])
        self._descent = slopes[0] @ self._stretch
        rows = np.vstack([slopes[1:] @ self._stretch, self._stretch, -self._stretch])
        self._lengths = np.linalg.norm(rows, axis=1) + 1e-300
        self._rows = rows / self._lengths[:, None]

    def step(self, spare: Array, radius: float, shares: tuple[float, ...] = _SHARES) -> _Step | None:
        """Solve for a step by least distance programming (Lawson and Hanson, chapter 23).

        Return None if no step within the radius removes any of the `shares` of the constraints' violation.
        """
        size, reach = self._descent.size, 1 + np.linalg.norm(self._descent)
        # A constraint that no step within the region can break need not be looked at.
        matters = np.append(spare < radius * np.abs(self.slopes[1:]).sum(axis=1), np.ones(2 * size, bool))
        rows, lengths = self._rows[matters], self._lengths[matters]
        for share in shares:
            room = np.append(np.maximum(spare, share * spare), np.full(2 * size, radius))[matters] / lengths
            system = np.vstack([rows.T, (rows @ self._descent - room) / reach])
            try:
                weights = scipy.optimize.nnls(system, np.eye(size + 1)[-1], maxiter=2000)[0]
            except RuntimeError:
                continue
            if (rest := 1 - system[-1] @ weights) > 1e-7:
                prices, binds = np.zeros(matters.size), weights > 0
                prices[matters] = weights * reach / rest / lengths
                y = weights @ rows * reach / rest - self._descent
                # Refine from the residual, since the line above loses digits by cancellation.
                y -= np.linalg.lstsq(rows[binds], rows[binds] @ y + room[binds], rcond=1e-10)[0]
                # Noise can make a program without a solution seem to have one.
                if np.min((rows @ y + room) * lengths) > -1e-3 * radius:
                    return _Step(self._stretch @ y, prices[: spare.size], share)
        return None


def _scale_to_unit_curvature(directions: Array, curvature: Array, least: float) -> Array:
    eigenvalues, eigenvectors = np.linalg.eigh(directions.T @ curvature @ directions)
    return directions @ eigenvectors / np.sqrt(np.maximum(np.abs(eigenvalues), least))


def _try_step(
    problem: Problem,
    program: _QuadraticProgram,
    x: Array,
    at_x: Array,
    step: _Step,
    penalties: Array,
    radius: float,
) -> tuple[Array, Array] | None:
    """Return the new point and its values, or None if the penalised objective has not fallen enough."""

    def merit(values: Array) -> float:
        return float(values[0] + penalties @ np.maximum(-values[1:], 0))

    linear = program.slopes @ step.move
    # The allowance is for the error of slopes that come from differences.
    allowance = 1e-11 + 1e-7 * float(np.abs(step.move).max())
    wanted = merit(at_x) + 0.05 * min(merit(at_x + linear) - merit(at_x), 0) + allowance
    values = problem.values(x + step.move)
    if merit(values) < wanted:
        return x + step.move, values
    # The step may only have left a curved constraint: aim again, allowing for that curve.
    if again := program.step((values - linear)[1:], radius, (step.share,)):
        values = problem.values(x + again.move)
        if merit(values) < wanted:
            return x + again.move, values
    return None
