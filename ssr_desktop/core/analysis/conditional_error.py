"""The conditional error of a design at a look that is early, on time or late."""

import math
from dataclasses import dataclass

import numpy as np

from ssr_desktop.core.designs.design import Decision, Design
from ssr_desktop.core.designs.other_looks import ALONE, OtherLooks
from ssr_desktop.core.endpoints.priors import PointPrior, Prior
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.curve import Curve
from ssr_desktop.core.numerics.normal import Array, z_of_tail
from ssr_desktop.core.numerics.quadrature import mesh_along


@dataclass(frozen=True)
class ConditionalErrorAtLook:
    """The design's conditional error and predictive power at a look.

    Without later looks the error is the upper tail of `c2`. Sample sizes are totals, and the predictive power
    is conditional on a positive effect.
    """

    n1: float
    z1: float
    prior: Prior  # the plan's prior, on the drift
    c2: float  # the critical value for the z of all patients after this look
    predictive_power: float
    n: float | None  # None before the planned look, where the design has not yet set it
    others: OtherLooks = ALONE


def error_at_look(
    design: Design, prior: Prior, n1: float, z1: float, z_at_planned: float | None
) -> ConditionalErrorAtLook:
    """Return the conditional error given z1 on n1 patients, for a trial that the design has not stopped."""
    if is_early(design, n1):
        power = rejection_after_early_look(design, prior.positive(), n1, z1)
        return ConditionalErrorAtLook(n1, z1, prior, early_c2(design, n1, z1), power, None)
    planned_z = z_of_planned_look(design, n1, z1, z_at_planned)
    assert design.decision(planned_z) is Decision.CONTINUE
    n = float(design.n(planned_z))
    if n <= n1:
        raise refuse("n", f"The data reach the design's total of {n:g}. Run the final analysis.")
    c2 = float(c2_after_late_look(design, planned_z, n1, z1))
    posterior = prior.positive().posterior(z1 / math.sqrt(n1), 1 / math.sqrt(n1))
    return ConditionalErrorAtLook(n1, z1, prior, c2, float(posterior.chance(math.sqrt(n - n1), c2)), n)


def early_c2(design: Design, n1: float, z1: float) -> float:
    """Return a finite critical value for all patients after an early look, ignoring non-binding stops."""
    error = rejection_after_early_look(design.without_optional_stops(), PointPrior(0.0), n1, z1)
    # An error that rounds to 1 is lowered, which is on the safe side. One that rounds to 0 needs a z of 37.
    return z_of_tail(min(max(error, 1e-300), 1 - 1e-12))


def is_early(design: Design, n1: float) -> bool:
    """Say whether n1 falls short of the planned first stage by more than floating-point noise."""
    return n1 < design.n1 * (1 - 1e-9)


def is_late(design: Design, n1: float) -> bool:
    """Say whether n1 exceeds the planned first stage by more than floating-point noise."""
    return n1 > design.n1 * (1 + 1e-9)


def z_of_planned_look(design: Design, n1: float, z1: float, z_at_planned: float | None) -> float:
    """Return the z at the planned look: z1, or for a late look `z_at_planned`, which must then be given."""
    if not is_late(design, n1):
        return z1
    if z_at_planned is None:
        raise refuse(
            "z_at_planned",
            f"This look, at {n1:g}, is later than the planned {design.n1:g}. Its conditional error also "
            f"needs the z of the first {design.n1:g} (--z-at-planned).",
        )
    return z_at_planned


def c2_after_late_look(design: Design, planned_z: float, n1: float, z1: float) -> Array:
    """Return the z that the patients after this look must reach, if the trial ends at the design's total."""
    n = design.n(planned_z)
    stage_2_score_so_far = z1 * math.sqrt(n1) - planned_z * math.sqrt(design.n1)
    return (design.c2(planned_z) * np.sqrt(n - design.n1) - stage_2_score_so_far) / np.sqrt(n - n1)


def rejection_after_early_look(design: Design, prior: Prior, n1: float, z1: float) -> float:
    """Return the probability that the unchanged design rejects, integrating over its planned look's z."""
    root_n1, root_planned, root_gap = math.sqrt(n1), math.sqrt(design.n1), math.sqrt(design.n1 - n1)
    posterior = prior.posterior(z1 / root_n1, 1 / root_n1)

    def gap_z(planned_z: float | Array) -> Array:
        return np.asarray((planned_z * root_planned - z1 * root_n1) / root_gap)

    # Just before the planned look its z is almost known, so the nodes must be dense there.
    centre = float(posterior.expectation()) * root_gap
    dense_nodes = (z1 * root_n1 + root_gap * (centre + np.arange(-12, 12.1, 0.75))) / root_planned
    c2 = Curve(design.c2, np.append(design.c2.breaks, dense_nodes))
    mesh = mesh_along(design.n1, design.sizing.size, c2, design.lower, design.efficacy)
    mass = mesh.weights * posterior.z_density(gap_z(mesh.z1), root_gap) * root_planned / root_gap
    later_posterior = prior.posterior(mesh.z1 / root_planned, 1 / root_planned)
    power = later_posterior.chance(np.sqrt(np.maximum(mesh.n - design.n1, 1e-12)), mesh.c2)
    return min(
        float(posterior.chance(root_gap, gap_z(min(design.efficacy, 40.0))) + np.sum(mass * power)), 1.0
    )
