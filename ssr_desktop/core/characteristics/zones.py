"""Operating characteristics given that the interim result falls in a zone."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.designs.conditional_power import conditional_power
from ssr_desktop.core.designs.design import Design
from ssr_desktop.core.designs.other_looks import OtherLooks
from ssr_desktop.core.designs.pooled_tests import c2_of_pooled
from ssr_desktop.core.numerics import normal
from ssr_desktop.core.numerics.crossing import ABOVE
from ssr_desktop.core.numerics.curve import Z_LIMIT, constant
from ssr_desktop.core.numerics.normal import Array
from ssr_desktop.core.numerics.quadrature import Mesh, mesh_along

from .stops import later_stops, mesh_between

# Nothing is reported for a zone less probable than this, where the integration nodes are too coarse.
RAREST = 1e-12
_RAREST_AFTER_LOOKS = 1e-7


@dataclass(frozen=True)
class GivenZone:
    """The probability of a zone, and the power and expected sample size given that z1 falls in it."""

    probability: float
    power: float
    expected_n: float


def zone_chance(others: OtherLooks, n1: float, drift: float, zone: tuple[float, float]) -> float:
    """Return the probability that a trial reaches the look with a z1 in this zone."""
    if not others.earlier:
        mean = drift * math.sqrt(n1)
        return float(np.exp(normal.log_mass(zone[0] - mean, zone[1] - mean)))
    above = [others.stops_so_far(n1, np.array([drift]), -math.inf, max(z, -1e6))[ABOVE, -1, 0] for z in zone]
    return max(float(above[0] - above[1]), 0.0)


def shares(mesh: Mesh, others: OtherLooks, n1: float, drift: float, zone: tuple[float, float]) -> Array:
    """Return each node's probability given that z1 falls in the zone, or NaN if the zone is too rare."""
    chance, mean = zone_chance(others, n1, drift, zone), drift * others.root_information(n1)
    if chance < (_RAREST_AFTER_LOOKS if others.earlier else RAREST) or abs(mean) > Z_LIMIT - 8:
        return np.full(mesh.z1.shape, math.nan)
    arrival = np.ravel(others.arrival(n1, np.array([drift]), mesh.z1))
    return normal.density(mesh.z1 - mean) * arrival * mesh.weights / chance


def given_zone(design: Design, lower: float, upper: float, drift: float) -> GivenZone:
    """Return the characteristics given a zone of z1, in which all trials stop alike or all continue."""
    n1, others = design.n1, design.others_obeyed
    probability = zone_chance(others, n1, drift, (lower, upper))
    if upper <= design.lower or lower >= design.efficacy:
        return GivenZone(probability, float(lower >= design.efficacy), design.enrolled)
    mesh = mesh_between(design, lower, upper)
    if not mesh.z1.size:
        return GivenZone(probability, math.nan, math.nan)
    weights, n = shares(mesh, others, n1, drift, (lower, upper)), mesh.n
    power = conditional_power(drift, n - n1, mesh.c2)
    if others.later:
        ends = later_stops(design, mesh.z1, n, np.array([drift]))[:, :, 0]
        power = ends[ABOVE].sum(axis=0)
        n = n + (ends[:, :-1].sum(axis=0) * (design.enrolled_later(n) - n)).sum(axis=0)
    return GivenZone(probability, float(np.minimum(weights @ power, 1.0)), float(weights @ n / weights.sum()))


def fixed_power_given_zone(
    design: Design, n: float, z_alpha: float, zone: tuple[float, float], drift: float
) -> float:
    """Return the power of a fixed trial of n patients, given that its first n1 gave a z in the zone."""
    n1, others = design.n1, design.others_obeyed
    if math.isnan(n) or n <= n1 * (1 + 1e-9) or not math.isclose(design.information, n1):
        return math.nan
    mesh = mesh_along(n1, constant(n), c2_of_pooled(z_alpha, n1, constant(n)), *zone, others.sharpness)
    power = shares(mesh, others, n1, drift, zone) @ conditional_power(drift, n - n1, mesh.c2)
    return float(np.minimum(power, 1.0)) if mesh.z1.size else math.nan
