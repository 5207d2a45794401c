"""A design known at a few nodes: what the optimiser moves, and how it becomes a pair of curves."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..curve import Curve, Steps, joined, through
from ..normal import Array

Indices = NDArray[np.intp]


@cache
def lobatto(count: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1] that include both ends, so nothing need be extrapolated."""
    polynomial = legendre.Legendre.basis(count - 1)
    nodes = np.concatenate([[-1], np.sort(polynomial.deriv().roots().real), [1]])
    return (nodes + 1) / 2, 1 / (count * (count - 1) * polynomial(nodes) ** 2)


@dataclass(frozen=True)
class Sketch:
    n1: float
    edges: Array  # the futility bound, the joints between pieces, the efficacy bound
    n2: Array  # one for each node, or for each distinct size
    critical: Array  # of the pooled z, which varies less than c2; a row of nodes for each piece
    size_of_piece: Indices | None = None  # None where the size varies freely

    @property
    def z1(self) -> Array:
        return self.edges[:-1, None] + np.diff(self.edges)[:, None] * lobatto(self.critical.shape[1])[0]

    @property
    def size_of_node(self) -> Indices:
        if self.size_of_piece is None:
            return np.arange(self.critical.size)
        return np.repeat(self.size_of_piece, self.critical.shape[1])

    def size(self) -> Curve:
        if self.size_of_piece is not None:
            return Steps(self.edges[1:-1], self.n1 + self.n2[self.size_of_piece])
        return through(self.z1[0], self.n1 + self.n2)

    def pooled_critical_value(self) -> Curve:
        return joined(
            [through(*piece) for piece in zip(self.z1, self.critical, strict=True)], list(self.edges[1:-1])
        )
