"""The constrained minimisation over a sketch: SLSQP, in variables scaled by the exact curvature."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.special import ndtri

from .. import normal
from ..normal import Array
from .goal import Goal
from .model import Model, Term
from .sketch import Sketch, lobatto

LOWEST_BOUND, HIGHEST_BOUND = -5.0, 8.0
_NARROWEST_PIECE = 1e-3
WIDTH_PER_NODE = 0.8
_STRIDE = 0.8
_ROUNDS, _STEPS_PER_ROUND = 16, 12
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Solution:
    sketch: Sketch
    objective: float
    shortfall: float  # of the constraint that is furthest from being kept
    has_converged: bool


def optimised(goal: Goal, start: Sketch, holds_n1: bool = False, holds_sizes: bool = False) -> Solution:
    holds_n1 = holds_n1 or goal.n1 is not None
    program = _Program(goal, start, holds_n1, holds_sizes)
    x, has_converged = program.model.variables(start), False
    values = program.values(x)
    for _ in range(_ROUNDS):
        try:
            x, has_converged = program.descend(x)
        except (np.linalg.LinAlgError, RuntimeError):
            break
        before, values = values, program.values(x)
        # Where almost no trial arrives the sizes keep drifting, but to no effect.
        has_converged |= bool(0 < abs(values[0] - before[0]) < 1e-6 * values[0])
        if has_converged or values[0] == before[0]:
            break
    shortfall, sketch = -float(values[1:].min()), program.model.sketch(x)
    return Solution(
        replace(sketch, n1=start.n1) if holds_n1 else sketch,
        float(values[0]) * program.model.unit,
        shortfall,
        has_converged and shortfall < 1e-6,
    )


class _Program:
    """Row 0 is the objective. Every other row must not be negative."""

    def __init__(self, goal: Goal, start: Sketch, holds_n1: bool, holds_sizes: bool) -> None:
        self._goal, self.model = goal, Model(goal, start)
        model, setting, nodes = self.model, goal.setting, start.critical.size
        self._free = np.ones(model.criticals[-1] + 1, dtype=bool)
        self._free[0], self._free[model.sizes] = not holds_n1, not holds_sizes
        # Level and power are measured by how far they move their z, which is how they move the size.
        per_level = 1 / float(normal.density(setting.z_alpha))
        per_power = 1 / float(normal.density(ndtri(setting.power)))
        each, everywhere = np.eye(nodes), np.ones((1, nodes))
        each_size = each[np.unique(start.size_of_node, return_index=True)[1]]
        wanted = [
            (Term.LEVEL, -per_level * everywhere, setting.alpha),
            (Term.POWER, per_power * everywhere, setting.power),
        ]
        if goal.least_conditional_power:
            wanted.append((Term.CONDITIONAL_POWER, each, ndtri(goal.least_conditional_power)))
        if not holds_sizes:
            wanted.append((Term.LOG_SIZE, -each_size, math.log(goal.greatest / model.unit)))
            if goal.n_min:
                wanted.append((Term.LOG_SIZE, each_size, math.log(goal.n_min / model.unit)))
        self._rows = np.concatenate([np.kron(np.eye(len(Term))[term], rows) for term, rows, _ in wanted])
        self._offsets = np.concatenate(
            [rows[range(len(rows)), np.abs(rows).argmax(axis=1)] * limit for _, rows, limit in wanted]
        )
        self._linear, self._linear_offsets = self._boxes(holds_n1, holds_sizes, start.size_of_piece is None)

    def values(self, x: Array) -> Array:
        terms = self.model.terms(x)
        n1, n2, n2_squared = terms[Term.N1 : Term.N2_SQUARED + 1].sum(axis=1)
        objective = n1 + n2 + self._goal.sd_weight * math.sqrt(max(n2_squared - n2**2, 1e-12))
        kept = self._rows @ terms.ravel() - self._offsets
        return np.concatenate([[objective], kept, self._linear @ x - self._linear_offsets])

    def slopes(self, x: Array) -> Array:
        rows = np.vstack([self._objective_row(x), self._rows])
        return np.vstack([rows @ self.model.slopes(x).reshape(-1, x.size), self._linear])

    def descend(self, origin: Array) -> tuple[Array, bool]:
        """One round, within a stride of its origin: a leap could land where nodes act as stops, and stay."""
        stretch = self._stretch(origin)
        strides = np.vstack([stretch[self._free], -stretch[self._free]]) / _STRIDE
        values = _last_remembered(lambda y: np.append(self.values(origin + stretch @ y), 1 + strides @ y))
        slopes = _last_remembered(lambda y: np.vstack([self.slopes(origin + stretch @ y) @ stretch, strides]))
        found = scipy.optimize.minimize(
            lambda y: values(y)[0],
            np.zeros(stretch.shape[1]),
            jac=lambda y: slopes(y)[0].copy(),
            constraints={"type": "ineq", "fun": lambda y: values(y)[1:], "jac": lambda y: slopes(y)[1:]},
            method="SLSQP",
            options={"maxiter": _STEPS_PER_ROUND, "ftol": _TOLERANCE},
        )
        walked = float(np.max(strides @ found.x))
        if not walked < 1.5:
            raise RuntimeError
        return origin + stretch @ found.x, bool(found.success) and walked < 0.99

    def _objective_row(self, x: Array) -> Array:
        weights = np.zeros(len(Term))
        weights[[Term.N1, Term.N2]] = 1
        if self._goal.sd_weight:
            n2, n2_squared = self.model.terms(x)[[Term.N2, Term.N2_SQUARED]].sum(axis=1)
            per_variance = self._goal.sd_weight / (2 * math.sqrt(max(n2_squared - n2**2, 1e-12)))
            weights[[Term.N2, Term.N2_SQUARED]] += per_variance * np.array([-2 * n2, 1])
        return np.repeat(weights, self.model.criticals.size)

    def _stretch(self, x: Array) -> Array:
        """Columns along which the Lagrangian has unit curvature, as SLSQP assumes at its first step."""
        values, slopes = self.values(x), self.slopes(x)[:, self._free]
        active = np.flatnonzero(values[1 : len(self._rows) + 1] < 1e-4)
        active = np.union1d(active, [0, 1])
        prices = scipy.optimize.nnls(slopes[1 + active].T, slopes[0])[0]
        prices[:2] = np.maximum(prices[:2], 0.05 * values[0])
        weights = self._objective_row(x) - prices @ self._rows[active]
        curvature = self.model.curvature(x, weights.reshape(len(Term), -1))[np.ix_(self._free, self._free)]
        curvature += values[0] * slopes[1:3].T @ slopes[1:3]
        scale = 1 / np.sqrt(np.abs(np.diag(curvature)) + 1e-7)
        bends, directions = np.linalg.eigh(curvature * scale * scale[:, None])
        stretch = np.zeros((x.size, bends.size))
        stretch[self._free] = scale[:, None] * directions / np.sqrt(np.maximum(np.abs(bends), 0.02))
        return stretch

    def _boxes(self, holds_n1: bool, holds_sizes: bool, is_adaptive: bool) -> tuple[Array, Array]:
        """Limits that keep the search among designs that make sense."""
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


def _last_remembered(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    last: dict[bytes, Array] = {}

    def remembered(y: Array) -> Array:
        if (key := y.tobytes()) not in last:
            last.clear()
            last[key] = function(y)
        return last[key]

    return remembered
