"""A design known at a few nodes: what the optimiser moves, and how it becomes a pair of curves."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ssr_desktop.core.numerics.curve import Cubic, Curve, Steps, joined, through
from ssr_desktop.core.numerics.normal import Array, clipped
from ssr_desktop.core.numerics.settling import round_size_fixed, settled

Indices = NDArray[np.intp]
# An optimum is flat: these few digits cost nothing, and lie far above the search's noise.
_DECIMALS, _N1_DIGITS, _N2_DIGITS = 4, 5, 4


@cache
def lobatto(count: int) -> tuple[Array, Array]:
    """Return Gauss-Lobatto nodes and weights on [0, 1]. They include both ends, so none is extrapolated."""
    polynomial = legendre.Legendre.basis(count - 1)
    nodes = np.concatenate([[-1], np.sort(polynomial.deriv().roots().real), [1]])
    return (nodes + 1) / 2, 1 / (count * (count - 1) * polynomial(nodes) ** 2)


@dataclass(frozen=True)
class Sketch:
    """A design given at Lobatto nodes on pieces of z1 between its bounds. `n2` counts stage 2 alone."""

    n1: float
    edges: Array  # the futility bound, the joints between pieces, the efficacy bound
    n2: Array  # one for each node, or for each distinct sample size
    critical: Array  # of the pooled z, which varies less than c2; a row of nodes for each piece
    size_of_piece: Indices | None = None  # None where the sample size varies freely

    @property
    def z1(self) -> Array:
        positions = lobatto(self.critical.shape[1])[0]
        return settled(self.edges[:-1, None] + np.diff(self.edges)[:, None] * positions)

    @property
    def size_of_node(self) -> Indices:
        if self.size_of_piece is None:
            return np.arange(self.critical.size)
        return np.repeat(self.size_of_piece, self.critical.shape[1])

    def size(self, minimum: float = 0.0, maximum: float = math.inf) -> Steps | Cubic:
        totals = clipped(settled(self.n1 + self.n2), minimum, maximum)
        if self.size_of_piece is not None:
            return Steps(self.edges[1:-1], totals[self.size_of_piece])
        return through(self.z1[0], totals)

    def pooled_critical_values(self) -> tuple[Cubic, ...]:
        return tuple(through(*piece) for piece in zip(self.z1, self.critical, strict=True))

    def pooled_critical_value(self) -> Curve:
        return joined(self.pooled_critical_values(), list(self.edges[1:-1]))

    def settled(self, minimum: float, maximum: float, n1: float | None) -> "Sketch":
        """Round to a fixed precision, keeping a given n1. A total at a limit stays exactly on it."""
        n1 = n1 or round_size_fixed(self.n1, settled, _N1_DIGITS)
        n2 = np.array([round_size_fixed(n, settled, _N2_DIGITS) for n in self.n2])
        for limit in (minimum, maximum):
            if limit > n1:
                n2[np.abs(self.n1 + self.n2 - limit) < 1e-7 * limit] = limit - n1
        edges, critical = settled(self.edges, _DECIMALS), settled(self.critical, _DECIMALS)
        return replace(self, n1=n1, edges=edges, n2=n2, critical=critical)
