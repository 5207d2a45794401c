"""The constrained minimisation over a sketch: its objective, its constraints and its rounded solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ssr_desktop.core.numerics import normal
from ssr_desktop.core.numerics.newton import minimised
from ssr_desktop.core.numerics.normal import Array

from .goal import Goal
from .model import Model, Term
from .sketch import Sketch, lobatto

LOWEST_BOUND, HIGHEST_BOUND = -5.0, 8.0
_NARROWEST_PIECE = 1e-3
WIDTH_PER_NODE = 0.8
# A small stage 2 makes conditional power a cliff in z1. Put between two nodes, a cliff would show the
# quadrature a power that the design does not have, so c2 may fall by this much from node to node at most.
_STEEPEST = 1.25
# The longest step of the search. A longer one could land where nodes act as stops, and get stuck there.
_STRIDE = 0.4
_STEPS = 120
# The penalty on roughness and width, per fixed sample size. It sets the shape where almost no trial arrives.
_TIE_BREAK = 1e-6


@dataclass(frozen=True)
class Solution:
    """The result of one search. The objective is in patients."""

    sketch: Sketch
    objective: float
    shortfall: float  # the largest violation of any constraint
    has_converged: bool


def optimised(goal: Goal, start: Sketch, holds_n1: bool = False, holds_sizes: bool = False) -> Solution:
    """Return the local optimum that is reached from `start`, rounded to a fixed precision."""
    holds_n1 = holds_n1 or goal.n1 is not None
    program = _Program(goal, start, holds_n1, holds_sizes)
    free, has_converged = minimised(program, program.start, program.first_prices, _STRIDE, _STEPS)
    values, sketch = program.values(free), program.model.sketch(program.variables(free))
    shortfall = -float(values[1:].min())
    sketch = sketch.settled(goal.n_min or 0, goal.greatest, start.n1 if holds_n1 else None)
    return Solution(
        replace(sketch, n2=start.n2) if holds_sizes else sketch,
        float(values[0]) * program.model.unit,
        shortfall,
        has_converged and shortfall < 1e-6,
    )


class _Program:
    """A `newton.Problem` in those of the model's variables that are not held."""

    def __init__(self, goal: Goal, start: Sketch, holds_n1: bool, holds_sizes: bool) -> None:
        self._goal, self.model = goal, Model(goal, start)
        model, setting, nodes = self.model, goal.setting, start.critical.size
        self._free = np.ones(model.criticals[-1] + 1, dtype=bool)
        self._free[0], self._free[model.sizes] = not holds_n1, not holds_sizes
        # The type I error rate and the power are scaled to their z, which is how they move the sample size.
        per_alpha = 1 / float(normal.density(setting.z_alpha))
        per_power = 1 / float(normal.density(ndtri(setting.power)))
        each, everywhere = np.eye(nodes), np.ones((1, nodes))
        each_size = each[np.unique(start.size_of_node, return_index=True)[1]]
        constraints = [
            (Term.LEVEL, -per_alpha * everywhere, setting.alpha),
            (Term.POWER, per_power * everywhere, setting.power),
            (Term.LOG_STEEPNESS, -each, math.log(_STEEPEST)),
        ]
        if goal.least_conditional_power:
            constraints.append((Term.CONDITIONAL_POWER, each, ndtri(goal.least_conditional_power)))
        if not holds_sizes:
            constraints.append((Term.LOG_SIZE, -each_size, math.log(goal.greatest / model.unit)))
            if goal.n_min:
                constraints.append((Term.LOG_SIZE, each_size, math.log(goal.n_min / model.unit)))
        self._rows = np.concatenate([np.kron(np.eye(len(Term))[term], rows) for term, rows, _ in constraints])
        self._offsets = np.concatenate(
            [rows[range(len(rows)), np.abs(rows).argmax(axis=1)] * limit for _, rows, limit in constraints]
        )
        self._linear, self._linear_offsets = self._boxes(holds_n1, holds_sizes, start.size_of_piece is None)
        differences = [
            np.diff(np.eye(self._free.size)[part], axis=0) for part in (model.edges, model.criticals)
        ]
        if start.size_of_piece is None:
            differences.append(np.diff(np.eye(self._free.size)[model.sizes], axis=0))
        self._roughness = 2 * _TIE_BREAK * sum(rows.T @ rows for rows in differences)
        self._origin = model.variables(start)
        self.start = self._origin[self._free]
        self.first_prices = np.zeros(len(self._rows) + len(self._linear))
        self.first_prices[:2] = 0.5

    def variables(self, free: Array) -> Array:
        x = self._origin.copy()
        x[self._free] = free
        return x

    def values(self, free: Array) -> Array:
        x = self.variables(free)
        terms = self.model.terms(x)
        n1, n2, n2_squared = terms[Term.N1 : Term.N2_SQUARED + 1].sum(axis=1)
        objective = n1 + n2 + self._goal.sd_weight * _sd(n2, n2_squared) + x @ self._roughness @ x / 2
        kept = self._rows @ terms.ravel() - self._offsets
        return np.concatenate([[objective], kept, self._linear @ x - self._linear_offsets])

    def derivatives(self, free: Array) -> tuple[Array, Callable[[Array], Array]]:
        x, model, weight = self.variables(free), self.model, self._goal.sd_weight
        around, moments = model.around(x), [Term.N2, Term.N2_SQUARED]
        by_term, (n2, n2_squared) = model.slopes(around), around[moments, 0].sum(axis=1)
        sd, moment_slopes = _sd(n2, n2_squared), by_term[moments].sum(axis=1)
        per_moment, per_term = np.array([-n2, 0.5]) / sd, np.zeros(len(Term))
        per_term[[Term.N1, Term.N2]] = 1
        per_term[moments] += weight * per_moment
        objective, sd_slopes = np.repeat(per_term, model.criticals.size), per_moment @ moment_slopes
        slopes = np.vstack([np.vstack([objective, self._rows]) @ by_term.reshape(-1, x.size), self._linear])
        slopes[0] += self._roughness @ x
        direct_curvature = self._roughness - weight / sd * (
            np.outer(sd_slopes, sd_slopes) + np.outer(moment_slopes[0], moment_slopes[0])
        )

        def curvature(prices: Array) -> Array:
            weights = objective - prices[: len(self._rows)] @ self._rows
            return (direct_curvature + model.curvature(around, weights.reshape(len(Term), -1)))[self._free][
                :, self._free
            ]

        return slopes[:, self._free], curvature

    def _boxes(self, holds_n1: bool, holds_sizes: bool, is_adaptive: bool) -> tuple[Array, Array]:
        """Return the linear constraints that keep the search among sensible designs."""
        model, unit = self.model, np.eye(self._free.size)
        edges = unit[model.edges]
        boxes = [
            (edges[:1], LOWEST_BOUND),
            (-edges[-1:], -HIGHEST_BOUND),
            (np.diff(edges, axis=0), _NARROWEST_PIECE),
        ]
        if not holds_n1:
            boxes += [(unit[:1], math.log(1e-5)), (-unit[:1], 0.0)]
        if not holds_sizes:
            boxes.append((unit[model.sizes], math.log(1e-4)))
        # A spike between two nodes, or too wide a piece, would fool the quadrature.
        order = model.criticals.size // (model.edges.size - 1)
        gaps = np.diff(lobatto(order)[0])[:, None]
        rises = [
            (np.diff(unit[model.criticals.reshape(-1, order)], axis=1) / gaps).reshape(-1, len(unit)) / 5
        ]
        if is_adaptive:
            rises.append(np.diff(unit[model.sizes], axis=0) / gaps / 14)
        boxes += [(sign * rise, -1.0) for rise in rises for sign in (1, -1)]
        boxes.append((-np.diff(edges, axis=0), -WIDTH_PER_NODE * order))
        offsets = np.concatenate([np.full(len(rows), limit) for rows, limit in boxes])
        return np.concatenate([rows for rows, _ in boxes]), offsets


def _sd(mean: float, mean_square: float) -> float:
    # The small added variance keeps the square root differentiable at zero.
    return math.sqrt(max(mean_square - mean**2, 0) + 1e-10)
