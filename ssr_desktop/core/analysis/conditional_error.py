"""What a design has committed a trial to, seen from a look that is early, on time or late."""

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
    """With no later looks the error is the tail of `c2`.
    Sizes are totals, and the power is given a positive effect.
    """

    n1: float
    z1: float
    prior: Prior  # the plan's, on the drift
    c2: float  # for all patients after this look
    predictive_power: float
    n: float | None  # None before the planned look, where the design has not yet set it
    others: OtherLooks = ALONE


def error_at_look(
    design: Design, prior: Prior, n1: float, z1: float, z_at_planned: float | None
) -> ConditionalErrorAtLook:
    """For a trial that the design has not stopped."""
    if is_early(design, n1):
        power = rejection_after_early_look(design, prior.positive(), n1, z1)
        return ConditionalErrorAtLook(n1, z1, prior, early_c2(design, n1, z1), power, None)
    planned_z = z_of_planned_look(design, n1, z1, z_at_planned)
    assert design.decision(planned_z) is Decision.CONTINUE
    n = float(design.n(planned_z))
    if n <= n1:
        raise refuse("n", f"The data reach the design's total of {n:g}. Do the final test.")
    c2 = float(c2_after_late_look(design, planned_z, n1, z1))
    belief = prior.positive().posterior(z1 / math.sqrt(n1), 1 / math.sqrt(n1))
    return ConditionalErrorAtLook(n1, z1, prior, c2, float(belief.chance(math.sqrt(n - n1), c2)), n)


def early_c2(design: Design, n1: float, z1: float) -> float:
    """For all patients after an early look, with non-binding stops overruled. Always finite."""
    error = rejection_after_early_look(design.without_optional_stops(), PointPrior(0.0), n1, z1)
    # An error that rounds to 1 is lowered, which is on the safe side. One that rounds to 0 needs a z of 37.
    return z_of_tail(min(max(error, 1e-300), 1 - 1e-12))


def is_early(design: Design, n1: float) -> bool:
    """Whether n1 falls short of the planned first stage by more than floating-point noise."""
    return n1 < design.n1 * (1 - 1e-9)


def is_late(design: Design, n1: float) -> bool:
    """Whether n1 passes the planned first stage by more than floating-point noise."""
    return n1 > design.n1 * (1 + 1e-9)


def z_of_planned_look(design: Design, n1: float, z1: float, z_at_planned: float | None) -> float:
    """z1 itself, unless the look is late: then `z_at_planned`, which must be given."""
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
    """The z that the patients after this look must reach, if the trial ends at the design's total."""
    n = design.n(planned_z)
    seen_of_stage_2 = z1 * math.sqrt(n1) - planned_z * math.sqrt(design.n1)
    return (design.c2(planned_z) * np.sqrt(n - design.n1) - seen_of_stage_2) / np.sqrt(n - n1)


def rejection_after_early_look(design: Design, prior: Prior, n1: float, z1: float) -> float:
    """The chance that the design, left alone, rejects: one integral over the z of its planned look."""
    root_n1, root_planned, root_gap = math.sqrt(n1), math.sqrt(design.n1), math.sqrt(design.n1 - n1)
    belief = prior.posterior(z1 / root_n1, 1 / root_n1)

    def gap_z(planned_z: float | Array) -> Array:
        return np.asarray((planned_z * root_planned - z1 * root_n1) / root_gap)

    # Just before the planned look its z is all but known, and the nodes must crowd there.
    centre = float(belief.expectation()) * root_gap
    crowd = (z1 * root_n1 + root_gap * (centre + np.arange(-12, 12.1, 0.75))) / root_planned
    c2 = Curve(design.c2, np.append(design.c2.breaks, crowd))
    mesh = mesh_along(design.n1, design.sizing.size, c2, design.lower, design.efficacy)
    mass = mesh.weights * belief.z_density(gap_z(mesh.z1), root_gap) * root_planned / root_gap
    later = prior.posterior(mesh.z1 / root_planned, 1 / root_planned)
    power = later.chance(np.sqrt(np.maximum(mesh.n - design.n1, 1e-12)), mesh.c2)
    return min(float(belief.chance(root_gap, gap_z(min(design.efficacy, 40.0))) + np.sum(mass * power)), 1.0)
