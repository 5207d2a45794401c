"""Gauss-Legendre nodes over z1 that respect a design's jumps, kinks and steep stretches."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ssr_desktop.core.errors import unconverged

from .curve import Z_LIMIT, Curve
from .normal import Array, clipped
from .rounding import numbered

# A panel's span is how far z1, c2 or the sample size moves across it, in units of a normal SD.
# Each rule below is good to about 1e-9 up to its span.
_RULES = [(span, *np.polynomial.legendre.leggauss(order)) for span, order in ((0.02, 2), (0.3, 4), (1.5, 8))]
_WIDEST_SPAN = _RULES[-1][0]
_NARROWEST_PANEL = 1e-9
_FEW_BREAKS = 500


@dataclass(frozen=True)
class Mesh:
    """Sorted quadrature nodes in z1, with the design's total sample size and critical value c2 at each."""

    z1: Array
    weights: Array
    n: Array
    c2: Array

    def between(self, lower: float, upper: float) -> "Mesh":
        kept = slice(*np.searchsorted(self.z1, [lower, upper]))
        return Mesh(self.z1[kept], self.weights[kept], self.n[kept], self.c2[kept])

    def thinned(self, width: float, edge: float) -> "Mesh":
        """Merge the nodes within each cell of this width. No cell straddles `edge`."""
        _, cell = np.unique(np.floor((self.z1 - np.nan_to_num(edge, neginf=0)) / width), return_inverse=True)
        weights = np.bincount(cell, self.weights)
        z1, n, c2 = (np.bincount(cell, self.weights * x) / weights for x in (self.z1, self.n, self.c2))
        return Mesh(z1, weights.astype(float), n, c2)


def mesh_along(n1: float, size: Curve, c2: Curve, lower: float, upper: float, sharpness: float = 1.0) -> Mesh:
    """Return quadrature nodes for z1 from `lower` to `upper`, cut off at `Z_LIMIT`.

    `size` gives the total sample size, and `c2` the critical value of stage 2. The weights include no
    density. `sharpness` is how many times faster than the normal density the integrand may change.
    """
    lower, upper = clipped(np.array([lower, upper]), -Z_LIMIT, Z_LIMIT)
    # A critical value that follows every step needs the steps themselves.
    size = size.outline if c2.breaks.size < _FEW_BREAKS else size
    edges = np.union1d(size.edges(lower, upper), c2.edges(lower, upper))
    starts, widths, spans = _subdivide_panels(
        partial(_spans, n1, size, c2, sharpness), edges[:-1], np.diff(edges)
    )
    rule_index = np.minimum(np.searchsorted([span for span, _, _ in _RULES], spans), len(_RULES) - 1)
    nodes, weights = [], []
    for index, (_, unit_nodes, unit_weights) in enumerate(_RULES):
        half_widths = widths[rule_index == index, None] / 2
        nodes.append((starts[rule_index == index, None] + half_widths * (unit_nodes + 1)).ravel())
        weights.append((half_widths * unit_weights).ravel())
    z1 = np.concatenate(nodes)
    order = np.argsort(z1, kind="stable")
    z1 = z1[order]
    return Mesh(z1, np.concatenate(weights)[order], size(z1), c2(z1))


def _subdivide_panels(spans_of: Callable[[Array, Array], Array], starts: Array, widths: Array) -> Array:
    finished = [np.empty((3, 0))]
    for _ in range(60):
        if not starts.size:
            return np.concatenate(finished, axis=1)
        spans = spans_of(starts, widths)
        small = (spans <= _WIDEST_SPAN) | (widths < _NARROWEST_PANEL)
        finished.append(np.array([starts, widths, spans])[:, small])
        # One part to spare, since the span is seldom spread evenly.
        parts = np.ceil(spans[~small] / _WIDEST_SPAN).astype(int) + 1
        panel, position = numbered(parts)
        widths = (widths[~small] / parts)[panel]
        starts = starts[~small][panel] + position * widths
    raise unconverged("the operating characteristics")


def _spans(n1: float, size: Curve, critical: Curve, sharpness: float, starts: Array, widths: Array) -> Array:
    ends = starts + np.multiply.outer([1e-3, 1 - 1e-3], widths)
    # Outside these limits of c2, conditional power is 1 or 0 for every effect that can lead there.
    c2 = clipped(critical(ends), -9.0, 200.0)
    log_n2 = np.log(np.maximum(size(ends) - n1, 1e-12))
    return np.maximum.reduce([sharpness * widths, np.abs(c2[1] - c2[0]), 4 * np.abs(log_n2[1] - log_n2[0])])
