"""The chances that a design stops at each look, with every stop obeyed.

The sides are futility (`BELOW`), efficacy (`ABOVE`) and, only in a design with a bound for it, `HARM`.
"""

from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.numerics.quadrature import Mesh, mesh_along
from ssr_desktop.core.numerics.rounding import extremes


def mesh_sharpness(design: Design) -> float:
    """Return how much faster than a normal density the chances at other looks can change with z1."""
    if design.later_futility is None:
        return design.others.sharpness
    least_total = extremes(design.sizing.size, design.lower, design.efficacy)[0]
    return max(design.others.sharpness, design.later_futility.sharpness(least_total))


def mesh_between(design: Design, lower: float, upper: float) -> Mesh:
    """Return integration nodes for the trials that continue with a z1 between these limits."""
    return mesh_along(design.n1, design.sizing.size, design.c2, lower, upper, mesh_sharpness(design))


def stops_so_far(design: Design, drifts: Array) -> Array:
    """Return the chance of stopping by side, look and drift, up to the look in view."""
    harm = design.harm if design.has_harm_bound else None
    return design.others_obeyed.stops_so_far(design.n1, drifts, design.futility, design.efficacy, harm)


def later_stops(design: Design, z1: Array, totals: Array, drifts: Array) -> Array:
    """Return the chance of ending by side, later analysis, drift and trial. The last analysis is the final.

    Each trial continues from the look in view with its entry of `z1`, towards its entry of `totals`.
    """
    others, root_n2 = design.others_obeyed, (totals - design.n1) ** 0.5
    if design.later_futility is None:
        return others.later_stops(z1, drifts[:, None] * root_n2)
    return others.later_stops_with_own_futility(z1, root_n2, drifts, design.later_futility.bounds(z1, totals))
