"""A sketch's type I error rate, power and sample size as smooth functions, with their derivatives.

Each node's share depends on five variables only, so differences in five directions give every derivative.
"""

import math
from dataclasses import replace
from enum import IntEnum
from itertools import combinations

import numpy as np
from scipy.special import ndtr, ndtri

from ssr_desktop.core.endpoints.priors import Prior
from ssr_desktop.core.numerics.normal import Array, clipped, density
from ssr_desktop.core.progress import checkpoint

from .goal import Goal
from .sketch import Sketch, lobatto


class Term(IntEnum):
    """The quantities computed at each node.

    The first five add up over the nodes. Sample sizes are multiples of the fixed design's.
    """

    LEVEL = 0
    POWER = 1
    N1 = 2
    N2 = 3
    N2_SQUARED = 4
    CONDITIONAL_POWER = 5  # as a normal quantile
    LOG_SIZE = 6
    LOG_STEEPNESS = 7  # how far the pooled test's c2 falls over the node's interval of z1


_UNITS = np.eye(5)
_PAIRS = np.array(list(combinations(range(5), 2))).T
_DIRECTIONS = np.concatenate([_UNITS, _UNITS[_PAIRS[0]] + _UNITS[_PAIRS[1]]])
# A long step: its bias is the same on every computer, and its rounding noise is small.
_STEP = 2e-4
_MOVES = _STEP * np.concatenate([np.zeros((1, 5)), _DIRECTIONS, -_DIRECTIONS])
_ATOMS = 18


class Model:
    """A sketch as a function of its variables: log n1, the edges, each log n2 and each critical value."""

    def __init__(self, goal: Goal, start: Sketch) -> None:
        self.unit, self._start = goal.setting.exact_fixed_size, start
        reach = 14 / math.sqrt(min(start.n1 / self.unit, 0.5) / 4)
        self._power_atoms = _few_atoms(goal.setting.planning_prior.positive(), self.unit, reach)
        self._objective_atoms = _few_atoms(goal.objective_prior, self.unit, reach)
        pieces, order = start.critical.shape
        self.edges = 1 + np.arange(pieces + 1)
        self.sizes = self.edges[-1] + 1 + np.arange(start.n2.size)
        self.criticals = self.sizes[-1] + 1 + np.arange(pieces * order)
        piece = np.repeat(self.edges[:-1], order)
        self._parents = np.stack(
            [0 * piece, piece, piece + 1, self.sizes[start.size_of_node], self.criticals]
        )
        self._scatter = np.eye(self.criticals[-1] + 1)[self._parents]
        self._position, self._weight = (np.tile(part, pieces) for part in lobatto(order))

    def variables(self, sketch: Sketch) -> Array:
        log_n1, log_n2 = np.log([sketch.n1 / self.unit]), np.log(sketch.n2 / self.unit)
        return np.concatenate([log_n1, sketch.edges, log_n2, sketch.critical.ravel()])

    def sketch(self, x: Array) -> Sketch:
        return replace(
            self._start,
            n1=self.unit * math.exp(x[0]),
            edges=x[self.edges],
            n2=self.unit * np.exp(x[self.sizes]),
            critical=x[self.criticals].reshape(self._start.critical.shape),
        )

    def terms(self, x: Array) -> Array:
        """Return the terms at the variables x, by term and node."""
        return self._at(x, np.zeros((1, 5)))[:, 0]

    def around(self, x: Array) -> Array:
        """Return the terms at x and at small moves from it, by term, move and node, for the derivatives."""
        return self._at(x, _MOVES)

    def slopes(self, around: Array) -> Array:
        """Return the first derivatives, by term, node and variable."""
        by_parent = (around[:, 1:6] - around[:, 16:21]) / (2 * _STEP)
        return (by_parent.transpose(2, 0, 1) @ self._scatter.transpose(1, 0, 2)).transpose(1, 0, 2)

    def curvature(self, around: Array, weights: Array) -> Array:
        """Return the second derivatives of the terms' weighted sum. `weights` is by term and node."""
        total = np.einsum("tn,tmn->mn", weights, around)
        second = (total[1:16] + total[16:] - 2 * total[0]) / _STEP**2
        local = _UNITS[:, :, None] * second[:5]
        mixed = (second[5:] - second[_PAIRS[0]] - second[_PAIRS[1]]) / 2
        local[_PAIRS[0], _PAIRS[1]] = local[_PAIRS[1], _PAIRS[0]] = mixed
        size = self._scatter.shape[-1]
        cells = self._parents[:, None] * size + self._parents[None]
        return np.bincount(cells.ravel(), local.ravel(), size**2).reshape(size, size).astype(float)

    def _at(self, x: Array, moves: Array) -> Array:
        checkpoint()
        log_n1, lower, upper, log_n2, critical = (
            clipped(x, -30, 30)[self._parents][:, None] + moves.T[:, :, None]
        )
        n1, n2 = np.exp(log_n1), np.exp(log_n2)
        root_n1, root_n2, width = np.sqrt(n1), np.sqrt(n2), upper - lower
        z1, weight = lower + width * self._position, width * self._weight
        c2 = (critical * np.sqrt(n1 + n2) - root_n1 * z1) / root_n2
        drifts, masses = self._power_atoms
        arrives = density(z1[..., None] - root_n1[..., None] * drifts)
        succeeds = (arrives * ndtr(root_n2[..., None] * drifts - c2[..., None])) @ masses
        costs = weight * (
            density(z1[..., None] - root_n1[..., None] * self._objective_atoms[0]) @ self._objective_atoms[1]
        )
        # A tiny weight on the null bounds the sample size at z1 that the objective's effects never reach.
        costs += 1e-7 * weight * density(z1)
        conditional_power = clipped(succeeds / (arrives @ masses + 1e-300), 1e-15, 1 - 1e-15)
        type_one_error, power, first_stage = (
            weight * density(z1) * ndtr(-c2),
            weight * succeeds,
            np.zeros(z1.shape),
        )
        # The last node lies on the efficacy bound, and also carries what the first stage contributes.
        type_one_error[:, -1] += ndtr(-upper[:, -1])
        power[:, -1] += ndtr(root_n1[:, -1:] * drifts - upper[:, -1:]) @ masses
        first_stage[:, -1] = n1[:, -1]
        steepness = np.log(np.maximum(weight, 1e-300)) + (log_n1 - log_n2) / 2
        sums = type_one_error, power, first_stage, costs * n2, costs * n2**2
        return np.array([*sums, ndtri(conditional_power), np.log(n1 + n2), steepness])


def _few_atoms(prior: Prior, unit: float, reach: float) -> tuple[Array, Array]:
    """Return a Gauss quadrature rule for the prior, on a scale that compresses very large effects."""
    drifts, masses = prior.atoms(3 / math.sqrt(unit))
    if drifts.size == 1:
        return drifts * math.sqrt(unit), masses
    stretched = np.arcsinh(np.clip(drifts * math.sqrt(unit), -reach, reach) / 3)
    basis = np.sqrt(masses)[None]
    while len(basis) < _ATOMS:
        vector = stretched * basis[-1]
        for _ in range(2):
            vector -= basis @ vector @ basis
        if (length := np.linalg.norm(vector)) < 1e-9:
            break
        basis = np.vstack([basis, vector / length])
    nodes, vectors = np.linalg.eigh(basis * stretched @ basis.T)
    return 3 * np.sinh(nodes), vectors[0] ** 2
